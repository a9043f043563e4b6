import dataclasses
import io
import json

import pytest
from rich.console import Console

from loromark import Call
from loromark_verifier.report import phrases
from loromark_verifier.report.summary import summary
from loromark_verifier.report.terminal import print_verdict
from tests.report.verdicts import hostile_verdict, innocent_verdict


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
    for verdict in (hostile_verdict(), innocent_verdict()):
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
