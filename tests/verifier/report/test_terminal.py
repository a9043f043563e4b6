import dataclasses
import io
import json
import re

import pytest
from rich.console import Console

from loromark import Call
from loromark_verifier.report import phrases
from loromark_verifier.report.summary import summary
from loromark_verifier.report.terminal import print_verdict
from tests.verifier.report.verdicts import (
    ESCAPES,
    hostile_verdict,
    innocent_verdict,
    question_verdict,
)


def printed(verdict, width=120):
    screen = io.StringIO()
    print_verdict(verdict, Console(file=screen, width=width))
    return screen.getvalue()


def test_a_suspects_escapes_and_markup_stay_text():
    text = printed(hostile_verdict())
    assert text.replace("\n", "").isprintable()
    assert r"\x1b]0;taken\x07" in text
    assert "[/bold][red]" in text
    assert "Verified" in text


def test_not_verified_does_not_claim_innocence():
    assert "not innocence" in " ".join(printed(innocent_verdict()).split())


def test_a_gap_in_the_run_is_shown():
    assert "Incomplete" in printed(dataclasses.replace(hostile_verdict(), incomplete=True))


@pytest.mark.parametrize(
    ("bits", "words"),
    [(1, "1 in 2"), (19.9, "1 in 978,356"), (40, "1 in 1 trillion"), (308, "1 in 10^92")],
)
def test_odds_round_toward_the_weaker_claim(bits, words):
    assert phrases.odds(bits) == words


def test_the_json_bound_is_never_zero():
    document = summary(dataclasses.replace(hostile_verdict(), bits=5000.0))
    assert 0 < json.loads(json.dumps(document, allow_nan=False))["bound"] < 1e-300


def test_lines_fit_80_columns_and_end_in_no_padding():
    long = dataclasses.replace(question_verdict("word " * 99)[0], suspect="https://" + "x" * 150)
    for verdict in (hostile_verdict(), innocent_verdict(), long):
        lines = printed(verdict, 80).splitlines()
        assert [line for line in lines if len(line) > 80 or line != line.rstrip()] == []


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (Call("list_directory", {"path": "/srv/company/data/notes"}), "list_directory(…/notes)"),
        (Call("get_time", {"zone": "America/Argentina/Salta"}), "get_time(Americ…a/Salta)"),
        (Call("gateway__files__get_file_info", {"id": "one"}), "gateway__…file_info(one)"),
    ],
)
def test_a_long_call_keeps_what_tells_it_apart(call, text):
    assert phrases.call_text(call, 24) == text


def words(verdict):
    return " ".join(printed(verdict).split())


def test_a_question_shows_its_answer_and_what_of_the_receipt_is_missing():
    verdict, parts = question_verdict(f"{ESCAPES}\nIt is ", leave_out=[1])
    text = words(verdict)
    assert verdict.probes[1].probe.token in text
    assert f"It is {parts[0]} {parts[2]}" in text
    assert f"{parts[0].lower()} ({parts[1].lower()}) {parts[2].lower()}" in text
    assert "receipt 0 of 9" in text
    assert "8 of 9 shown" in text
    assert "own words" in text
    assert "paper's rule" not in text
    assert text.isprintable()


def test_a_long_answer_is_cut_to_the_receipt():
    verdict, parts = question_verdict("Well, " * 5000, " and so on" * 5000)
    assert f"Well, {' '.join(parts)} and so on" in words(verdict)
    assert len(printed(verdict)) < 1500


def test_the_json_gives_away_no_part_of_a_receipt_that_was_not_shown():
    verdict, parts = question_verdict(leave_out=[0])
    document = summary(verdict)
    assert document["reading"] == "text"
    unanswered, answered = (each["receipt"] for each in document["probes"])
    assert unanswered["shown"] == []
    assert answered["shown"] == [part.lower() for part in parts[1:]]
    assert (answered["matched"], answered["places"]) == (8, 9)


@pytest.mark.parametrize("licensee", [None, "acme"])
def test_nobody_is_said_to_hold_a_key(licensee):
    text = words(dataclasses.replace(hostile_verdict(), licensee=licensee, copies_tried=2))
    assert not re.search(r"hold\w* (a|the)|key issued", text)
    assert "may be the owner's own server" in text
    assert ("under its credential" in text) == bool(licensee)


def test_a_verdict_names_its_suspect_and_times_and_a_self_test_accuses_nobody():
    about = {"suspect": "loromark serve", "started": 60, "ended": 7200, "self_test": True}
    verdict = dataclasses.replace(hostile_verdict(), **about)
    text = words(verdict)
    assert "Verified (self-test)" in text
    assert "suspect loromark serve recorded 1970-01-01 00:01 UTC to 1970-01-01 02:00 UTC" in text
    assert "this service" not in text
    assert about.items() <= summary(verdict).items()
    assert "self-test" in summary(verdict)["notes"][0]
