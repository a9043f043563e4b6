"""The soft decoder, and when a verdict shows its message."""

from itertools import islice
from random import Random

import pytest

from loromark_verifier import verify
from loromark_verifier.evidence import strands
from loromark_verifier.evidence.explaining import message
from loromark_verifier.reply import Testimony
from loromark_verifier.simulation import edits
from loromark_verifier.simulation.edits import chain, damage
from loromark_verifier.simulation.rehearsal import edited_replies
from tests.support.marks import MESSAGE, seeded_mark, seeded_probes
from tests.verifier.evidence.suspects import VARIANTS, calls_of, verify_edited


@pytest.mark.parametrize("edit", [chain(), edits.surround(1, 0), edits.surround(0, 3)])
@pytest.mark.parametrize(("behaviors", "covering"), [(2, 13), (3, 13), (10, 5), (16, 4), (64, 3)])
def test_it_is_read_from_the_first_probes_that_cover_it(behaviors, covering, edit):
    mark = seeded_mark(behaviors)
    assert verify_edited(mark, edit, covering).message == MESSAGE
    assert verify_edited(mark, edit, covering - 1).message is None


@pytest.mark.parametrize(("text", "repeats"), [("A", 1), ("© Ünï 字", 3), ("x" * 64, 5)])
def test_any_message(text, repeats):
    mark = seeded_mark(40, message=text, repeats=repeats)
    assert verify_edited(mark, chain(), 2, steps=60).message == text


@pytest.mark.parametrize(
    ("behaviors", "edit", "probes", "steps"),
    [
        pytest.param(64, damage(deleted=0.1), 1, 52, id="deleted"),
        pytest.param(16, damage(deleted=0.125), 12, 8, id="one deleted in each probe"),
        pytest.param(64, damage(inserted=1), 2, 52, id="decoys"),
        pytest.param(64, edits.surround(3, 3), 1, 52, id="own work around"),
        pytest.param(16, edits.reverse, 4, 8, id="reversed"),
        pytest.param(64, edits.shuffle(), 6, 52, id="shuffled"),
        pytest.param(VARIANTS, edits.hide_arguments, 10, 52, id="arguments hidden"),
    ],
)
def test_it_survives_where_the_information_is_left(behaviors, edit, probes, steps):
    assert verify_edited(seeded_mark(behaviors), edit, probes, steps).message == MESSAGE


def test_later_probes_make_up_for_a_useless_one():
    mark = seeded_mark(16)
    replies = [(probe, mark.route(probe)) for probe in seeded_probes(mark, 9)]
    replies[1] = (replies[1][0], Random(0).choices(mark.catalogue, k=8))
    assert verify(mark, replies).message == MESSAGE


def test_the_decoder_reads_what_the_trace_holds_and_not_what_is_claimed():
    claimed, other = seeded_mark(scheme=1), seeded_mark(message="(c) Acne 2026", scheme=1)
    replies = list(islice(edited_replies(other, damage(replaced=0.3), 52, 0), 5))
    trials = [(p, strands.read(claimed, p, Testimony(tuple(calls))).route) for p, calls in replies]
    sheets = [message.sheet(claimed.router(p), trial.readings[0]) for p, trial in trials]
    assert set(message.guesses(sheets, 104)) == {b"(c) Acne 2026"}
    verdict = verify(claimed, replies)
    assert (verdict.verified, verdict.message) == (True, None)


def test_a_single_copy_with_a_replaced_step_gives_no_message_rather_than_a_wrong_one():
    verdict = verify_edited(seeded_mark(64), damage(replaced=1 / 18), steps=18, seed=1)
    assert (verdict.verified, verdict.message) == (True, None)


def test_it_is_not_read_through_aliases_and_the_verdict_says_why():
    verdict = verify_edited(seeded_mark(16), edits.rename(), 8)
    assert (verdict.verified, verdict.message) == (True, None)
    assert "aliases" in verdict.notes[0]


def test_the_decoder_does_not_guess_at_a_bit_that_nothing_shows():
    mark = seeded_mark(64)
    [probe] = seeded_probes(mark, steps=18)
    calls = calls_of(mark.route(probe))
    calls[5] = calls[5]._replace(tool="redacted")
    shown = strands.read(mark, probe, Testimony(tuple(calls))).route.readings[0]
    assert list(message.guesses([message.sheet(mark.router(probe), shown)], 104)) == []
