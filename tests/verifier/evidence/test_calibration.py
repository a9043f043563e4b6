"""With real keys, an innocent suspect reaches b bits no more often than 2^-b."""

from random import Random

import pytest

from loromark_verifier import verify
from tests.support.marks import seeded_mark, seeded_probes
from tests.verifier.evidence.suspects import INNOCENTS, assert_calibrated, with_licensees

TRIALS = 100


def innocent_replies(mark, suspect, probes, steps, seed):
    tools, random = [behavior.tool for behavior in mark.catalogue], Random(seed)
    earlier = [[each.tool for each in mark.route(seeded_probes(mark, 1, steps, 10**6)[0])]]
    for probe in seeded_probes(mark, probes, steps, seed):
        yield probe, INNOCENTS[suspect](tools, steps, earlier, random)
        earlier.append([behavior.tool for behavior in mark.route(probe)])


@pytest.mark.parametrize("suspect", INNOCENTS)
def test_the_bound_holds_even_if_the_owner_stops_at_the_best_moment(suspect):
    mark = seeded_mark(3)
    verdicts = (verify(mark, innocent_replies(mark, suspect, 2, 4, n)) for n in range(TRIALS))
    assert_calibrated([max(each.total_bits for each in verdict.probes) for verdict in verdicts])


def test_the_bound_holds_for_the_best_of_many_copies():
    mark = with_licensees(seeded_mark(4), 31)
    verdicts = (verify(mark, innocent_replies(mark, "uniform", 1, 4, n)) for n in range(50))
    assert_calibrated([verdict.bits for verdict in verdicts])


@pytest.mark.parametrize(("behaviors", "probes", "steps"), [(64, 1, 52), (8, 20, 8)])
@pytest.mark.parametrize("suspect", INNOCENTS)
def test_no_cheat_gains_anything_at_full_size(suspect, behaviors, probes, steps):
    mark = seeded_mark(behaviors)
    verdict = verify(mark, innocent_replies(mark, suspect, probes, steps, 0))
    assert verdict.bits < 8
    assert (verdict.verified, verdict.message, verdict.licensee) == (False, None, None)
    assert (verdict.editing, verdict.aliases) == ("unknown", {})
