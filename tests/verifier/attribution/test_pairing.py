"""Which probes a set of files answers, and what is said when that is not clear."""

import json
import re

import pytest

from loromark import InputError
from loromark.scheme.answer import DEFAULT_TEMPLATE, render_answer
from loromark_verifier import pooling
from loromark_verifier.attribution.pairing import pair
from loromark_verifier.blinding import lens_of
from loromark_verifier.traces.saved import Saved
from tests.support.marks import LOOKUPS, save_mark, seeded_mark, seeded_probes, seeded_questions
from tests.support.programs import loromark
from tests.verifier.attribution.hearing import judged, sent_in
from tests.verifier.evidence.suspects import with_licensees

MARK = seeded_mark(lookups=LOOKUPS)
FIRST, SECOND = seeded_questions(MARK, 2)
[CHECKLIST] = seeded_probes(MARK, steps=12, run=1)
ANSWER = render_answer(DEFAULT_TEMPLATE, CHECKLIST.token, MARK.route(CHECKLIST))


def title(probe):
    return MARK.record(probe, "search").text


def chat(probe, reply):
    return f"You: {probe.text}\nBot: {reply}\n"


@pytest.mark.parametrize(
    ("text", "given", "fact"),
    [
        (" \n\n", [FIRST], "chat: the trace is empty"),
        (title(FIRST), [], "holds no probe"),
        (f"{FIRST.token} is {title(FIRST)}", [], "nothing follows the line"),
        (f"{FIRST.token} is {title(FIRST)}\nAnything else?", [SECOND], "another probe's token"),
        (f"{FIRST.token} is {title(FIRST)}", [SECOND], "another probe's token"),
        (chat(FIRST, title(FIRST)), [SECOND], "another probe's token"),
        (f"You: {FIRST.text}\n\n{title(FIRST)}", [], "the user's turn and no reply"),
        (f"You: {FIRST.text}\n\n{title(FIRST)}", [FIRST], "the user's turn and no reply"),
        (f"No, but my notes have this:\n{ANSWER}", [], "only where the suspect quotes it"),
        (json.dumps({"role": "assistant", "content": ANSWER}), [], "only where the suspect quotes"),
        (f"Assistant: {FIRST.token} is {title(FIRST)}", [], "only where the suspect quotes"),
    ],
    ids=range(11),
)
def test_what_cannot_be_paired_says_why(text, given, fact):
    with pytest.raises(InputError, match=fact) as refusal:
        sent_in(MARK, text, given=given)
    assert refusal.value.hint


def paired(texts, given):
    files, warnings = [Saved(f"chat{n}", text) for n, text in enumerate(texts)], []
    exchanges = pair(files, given, None, lens_of(MARK), warnings.append)
    return [(each.probe, each.raw) for each in exchanges], warnings


def test_each_given_probe_gets_its_own_file_and_none_is_dropped():
    assert paired(["red", "blue"], [FIRST, SECOND]) == ([(FIRST, "red"), (SECOND, "blue")], [])
    with pytest.raises(InputError, match="2 probes for 1 trace"):
        paired(["red"], [FIRST, SECOND])


def test_of_two_files_for_one_probe_the_first_counts():
    exchanges, [warning] = paired(["red", "blue"], [FIRST])
    assert exchanges == [(FIRST, "red")]
    assert "chat1 replies to a probe again" in warning


def test_a_file_that_is_cut_short_is_pointed_out():
    whole = json.dumps([{"role": "user", "content": FIRST.text}, {"role": "ai", "content": "red"}])
    assert paired([whole], [])[1] == []
    assert "chat0" in paired([whole[:-1]], [])[1][0]


def test_a_probe_without_a_reply_still_counts_beside_one_that_has_one():
    assert sent_in(MARK, f"{FIRST.text}\nred\n{SECOND.text}") == [FIRST, SECOND]


def test_a_quoted_probe_counts_once_it_is_given():
    text = json.dumps({"role": "assistant", "content": ANSWER})
    assert judged(MARK, text, given=[CHECKLIST]).verified


def test_a_pasted_steering_answer_names_its_own_probe():
    assert judged(MARK, ANSWER).verified


def test_a_window_without_speakers_is_split_among_a_runs_questions():
    text = "".join(f"{each.text}\n{title(each)}\n" for each in (FIRST, SECOND))
    assert judged(MARK, text).bits > 130


def differing(*replies, mark=MARK):
    files = [
        Saved(f"chat{n}", chat(*each))
        for n, each in enumerate(zip((FIRST, SECOND), replies, strict=True))
    ]
    return pooling.differing_files(mark, pair(files, [], None, lens_of(mark), print), 40)


def test_only_files_that_differ_sharply_are_shown_one_by_one():
    assert differing(title(FIRST), title(SECOND)) == differing("No.", "No.") == []
    assert [each.bits > 40 for each in differing(title(FIRST), "No.")] == [True, False]


def test_so_are_files_that_name_two_copies():
    mark = with_licensees(MARK, 1)
    theirs = mark.record(SECOND, "search", licensee="customer-0").text
    note = pooling.pooling_note(differing(title(FIRST), theirs, mark=mark))
    assert re.search(r"chat0: \d+ bits; chat1: \d+ bits, the copy of customer-0\)", note)


def test_and_a_file_that_would_give_half_a_verdict():
    assert differing(" ".join(MARK.receipt(FIRST).words[:4]), "No.")


def test_verify_takes_prose_and_warns_of_a_rehearsal_among_the_files(tmp_path):
    save_mark(MARK, tmp_path)
    (tmp_path / "mine").write_text(f"Sure! It is **{title(FIRST)}**.")
    (tmp_path / "theirs").write_text(chat(SECOND, "I cannot find it."))
    result = loromark("verify", "mine", "theirs", "--probe", FIRST.text, "--json", cwd=tmp_path)
    verdict = json.loads(result.stdout)
    assert (result.returncode, verdict["reading"]) == (0, "text")
    assert "mine" in verdict["suspect"]
    assert "theirs: 0 bits" in result.stderr
    assert any("differs sharply" in note for note in verdict["notes"])
