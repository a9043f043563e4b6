"""Files that a release wrote must open in every later one. Never regenerate these fixtures."""

import json
import shutil

import loromark
import loromark_verifier
from tests.support import programs

FORMAT_1 = programs.ROOT / "tests" / "fixtures" / "format1"
FORMAT_2 = FORMAT_1.with_name("format2")


def test_a_first_profile_key_and_probes_still_verify_after_a_rotation(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    assert programs.loromark("key", "rotate", cwd=tmp_path).returncode == 0
    for folder in (FORMAT_1, tmp_path):
        mark = loromark.load(folder)
        for sent in json.loads((FORMAT_1 / "probes.json").read_text()):
            trace = [mark.catalogue[position] for position in sent["route"]]
            verdict = loromark_verifier.verify(mark, [(sent["text"], trace)])
            assert (verdict.verified, verdict.message) == (True, "(c) Acme")


def test_a_second_profile_key_and_questions_still_verify_after_a_rotation(tmp_path):
    shutil.copytree(FORMAT_2, tmp_path, dirs_exist_ok=True)
    assert programs.loromark("key", "rotate", cwd=tmp_path).returncode == 0
    for folder in (FORMAT_2, tmp_path):
        mark = loromark.load(folder)
        assert mark.current.lookups[0].wordings == ("Where is order {token} now?",)
        for sent in json.loads((FORMAT_2 / "questions.json").read_text()):
            verdict = loromark_verifier.verify(mark, [(sent["text"], sent["answer"])])
            assert (verdict.verified, verdict.message) == (True, "(c) Acme")


def test_create_leaves_a_first_profile_as_it_is_unless_asked_for_questions(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    profile, catalogue = tmp_path / "loromark.toml", loromark.load(tmp_path).catalogue
    loromark.create(catalogue, "(c) Acme", profile=profile)
    assert profile.read_bytes() == (FORMAT_1 / "loromark.toml").read_bytes()
    for _ in range(2):
        mark = loromark.create(catalogue, "(c) Acme", lookups=[("find", "id")], profile=profile)
        assert (list(mark.epochs), mark.trigger(carrier="question").epoch) == ([2, 1], 2)


def test_a_verdict_from_a_first_form_says_what_it_cannot_rule_out():
    mark = loromark.load(FORMAT_1)
    doubts = ("share their probes", "repeats a reply")
    for sent, doubt in zip(json.loads((FORMAT_1 / "probes.json").read_text()), doubts, strict=True):
        trace = [mark.catalogue[position] for position in sent["route"]]
        notes = " ".join(loromark_verifier.verify(mark, [(sent["text"], trace)]).notes)
        assert [each in notes for each in doubts] == [each == doubt for each in doubts]
        assert "chose the message" in notes
    newer = loromark.load(FORMAT_2)
    sent = json.loads((FORMAT_2 / "questions.json").read_text())[0]
    notes = loromark_verifier.verify(newer, [(sent["text"], sent["answer"])]).notes
    assert not [note for note in notes if "rule out" in note or "share" in note]
