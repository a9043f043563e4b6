"""Questions through licensees, a blind referee and the audit."""

import json
import time
from pathlib import Path

import pytest

import loromark
from loromark.scheme.keys import signing_seed
from loromark_verifier import inquiry
from loromark_verifier.custody import audit as auditing
from loromark_verifier.custody.bundle import Bundle
from loromark_verifier.custody.disclosure import Disclosure
from loromark_verifier.custody.envelope import Envelope
from loromark_verifier.inquiry import Inquiry
from loromark_verifier.reply import Exchange, Suspect
from tests.support.marks import LOOKUPS, save_mark, seeded_mark
from tests.verifier.custody.conftest import bundled, resign


def answered(copy, question):
    text = f"Sure. I found one entry. {copy.record(question, 'search').text} Anything else?"
    now = int(time.time())
    return Exchange(question, text, now, request=f"POST {question.text}", sent=now - 60)


def misanswered(mark, question):
    """It has the shape of a receipt, and no part of the right one."""
    right = mark.receipt(question)
    words = [word for word in mark.receipt_words(question.epoch) if word not in right.words]
    numbers = [str(number) for number in range(100, 108) if number not in right.numbers]
    return Exchange(question, " ".join(words[:5] + numbers[:4]), int(time.time()))


def questions(mark, count, **choices):
    run = mark.start_run(carrier="question", **choices)
    return [run.probe(index) for index in range(count)]


def audited(cli, *words, epoch=1, expect=0):
    cli("key", "rotate")
    cli("key", "disclose", epoch, "--out", "disclosure.json")
    result = cli(
        "audit", "bundle.json", "--key", "disclosure.json", "--json", *words, expect=expect
    )
    return json.loads(result.out)


def opened():
    return Envelope.read(Path("bundle.json"), "bundle").open(Bundle)


@pytest.mark.parametrize(("behaviors", "spelling"), [(0, "code"), (0, "words"), (16, "uuid")])
def test_a_blind_referees_questions_name_the_licensee(cli, behaviors, spelling):
    save_mark(seeded_mark(behaviors, message="(c) Acme", lookups=LOOKUPS), Path())
    for name in ("acme", "globex"):
        cli("licensee", "add", name, "--out", f"../{name}")
    cli("certificate", "--out", "published.json")
    cli("key", "export", "prober", "--out", "../referee")
    referee, copy = loromark.load("../referee"), loromark.load("../globex")
    exchanges = [answered(copy, each) for each in questions(referee, 2, spelling=spelling)]
    with pytest.raises(loromark.InputError, match="prober's key"):
        referee.receipt(exchanges[0].probe)
    Path("bundle.json").write_bytes(bundled(referee, exchanges, Suspect("chat.example")))
    result = audited(cli, "--certificate", "published.json")
    assert (result["licensee"], result["message"]) == ("globex", "(c) Acme")
    assert (result["reading"], result["read_differently"]) == ("text", [])
    assert [each["receipt"]["matched"] for each in result["probes"]] == [9, 9]
    assert result["suspect"] == "chat.example"
    assert (result["started"], result["ended"]) == (exchanges[0].sent, exchanges[1].recorded)
    assert any("UUID" in note for note in result["notes"]) == (spelling == "uuid")
    assert loromark.load().current.lookups == LOOKUPS
    assert "search" not in str(Envelope.read(Path("disclosure.json"), "file").open(Disclosure))


def test_a_pasted_answer_is_bundled_under_the_names_given(cli):
    mark = loromark.load()
    question = mark.trigger(carrier="question")
    Path("answer.txt").write_text(answered(mark, question).raw)
    names = ("--suspect", "Resell Ltd", "--sent-by", "A. Referee", "--bundle", "bundle.json")
    verdict = json.loads(
        cli("verify", "answer.txt", "--probe", question.text, *names, "--json").out
    )
    result = audited(cli)
    assert result["suspect"] == verdict["suspect"]
    assert result["suspect"].startswith("Resell Ltd")
    assert (result["sent_by"], result["bits"]) == ("A. Referee", verdict["bits"])


def test_a_self_test_stays_one_in_the_audit(cli):
    mark = loromark.load()
    exchanges = [answered(mark, mark.trigger(carrier="question"))]
    Path("bundle.json").write_bytes(bundled(mark, exchanges, Suspect("own", self_test=True)))
    assert audited(cli)["self_test"]


def test_a_run_over_several_epochs_bundles_the_one_that_answered_and_pays_for_the_rest(cli):
    old = loromark.load()
    cli("key", "rotate")
    mark = loromark.load()
    # Each wrong answer is a chance taken, and costs evidence.
    wrong = [misanswered(mark, each) for each in questions(mark, 3, number=7)]
    right = [answered(old, each) for each in questions(mark, 1, number=7, epoch=1)]
    Path("bundle.json").write_bytes(bundled(mark, wrong + right))
    left_out = opened().left_out
    assert (left_out.epochs, left_out.probes, len(opened().probes)) == (1, 3, 1)
    whole, alone = (
        Inquiry.of(mark, each).verdict(mark, 40).bits for each in (wrong + right, right)
    )
    result = audited(cli)
    assert whole - 1 < result["bits"] <= whole < alone - 1
    assert "3 probes of 1 other epoch" in " ".join(result["notes"])
    refused = audited(cli, "--threshold", int(alone), expect=1)
    assert (refused["verified"], refused["message"]) == (False, None)


@pytest.fixture
def bundle(cli):
    mark = loromark.load()
    exchanges = [answered(mark, each) for each in questions(mark, 3)]
    Path("bundle.json").write_bytes(bundled(mark, exchanges))
    return exchanges


def test_an_audit_says_which_replies_later_readers_read_differently(cli, bundle, monkeypatch):
    testify, made_with = inquiry.testify, inquiry.VERSIONS._asdict()

    def later(exchange, lens):
        testimony = testify(exchange, lens)
        added = " 321" if exchange.probe == bundle[1].probe else " Goodbye."
        return testimony._replace(said=testimony.said + added)

    monkeypatch.setattr(inquiry, "testify", later)
    result = audited(cli)
    assert (result["read_differently"], result["versions"]["bundle"]) == ([2], made_with)
    assert "reading differs" in result["notes"][0]
    assert "same way" not in result["checked"][6]


def test_an_audit_says_when_the_rule_has_changed(cli, bundle, monkeypatch):
    assert not any("rule" in note for note in audited(cli)["notes"])
    monkeypatch.setattr(auditing, "VERSIONS", inquiry.VERSIONS._replace(rule=99))
    result = audited(cli)
    assert "today's rule is another" in result["notes"][0]
    assert "rule 99" in result["checked"][6]


def test_another_word_list_asks_for_an_upgrade(cli, bundle):
    audited(cli)
    seed = signing_seed(loromark.load().keys.master)
    resign(Path("disclosure.json"), Disclosure, seed, lambda t: t["receipts"].update(word_list=2))
    assert "upgrade" in cli("audit", "bundle.json", "--key", "disclosure.json", expect=2).err


def test_probes_that_last_a_month_are_not_taken_for_later_ones(cli):
    probing = loromark.load().profile.probing._replace(hours=720)
    save_mark(seeded_mark(0, lookups=LOOKUPS, probing=probing), Path())
    mark = loromark.load()
    Path("bundle.json").write_bytes(bundled(mark, [answered(mark, mark.trigger())]))
    assert audited(cli)["verified"]


def test_a_rehearsal_among_a_suspects_files_is_pointed_out_to_the_auditor(cli):
    mark = loromark.load()
    rehearsal, real = (answered(mark, each) for each in questions(mark, 2))
    files = [rehearsal._replace(source="own.txt"), real._replace(raw="No.", source="theirs.txt")]
    Path("bundle.json").write_bytes(bundled(mark, files))
    assert "theirs.txt: 0 bits" in audited(cli)["notes"][-1]
