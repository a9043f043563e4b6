import dataclasses
import io
import json

import pytest
from rich.console import Console

from loromark_verifier.report import phrases
from loromark_verifier.report.summary import summary
from loromark_verifier.report.terminal import print_verdict
from tests.report.verdicts import hostile_verdict, innocent_verdict


def printed(verdict):
    screen = io.StringIO()
    print_verdict(verdict, Console(file=screen, width=120))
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
