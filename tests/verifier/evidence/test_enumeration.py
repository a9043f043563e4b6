"""Over every possible route, the mean of E is at most 1: for each model, and for the mixture."""

from itertools import product

import numpy as np
import pytest

from loromark import Behavior, Call
from loromark_verifier import verify
from loromark_verifier.evidence import weighing
from loromark_verifier.evidence.arrays import column, geometric_sum
from loromark_verifier.evidence.matching.calls import Matcher
from loromark_verifier.evidence.models import by_alias, by_name, ordered, windows
from tests.support.marks import seeded_mark, seeded_probes

CATALOGUE = (Behavior("ant"), Behavior("bee", {"n": 1}), Behavior("bee", {"n": 2}))
ANT, BEE_1, BEE_2 = (Call(each.tool, each.arguments) for each in CATALOGUE)
BEE, ZIP, ZAP = Call("bee"), Call("zip"), Call("zap")

TRACES = {
    "as long as the route": [ANT, BEE_1, BEE_2, ANT],
    "one call": [BEE_2],
    "shorter": [BEE_1, ANT],
    "one tool": [ANT] * 4,
    "arguments hidden": [BEE, ANT, BEE, BEE],
    "foreign names": [ZIP, ANT, ZAP, ZIP, BEE_1],
    "all foreign": [ZIP, ZAP, ZIP, ZIP],
    "fresh arguments": [Call("zip", {"id": number % 3 + 7}) for number in range(4)],
    "edited arguments": [Call("bee", {"m": 1}), ANT, Call("bee", {"n": 2, "id": 7})],
    "every tool many times": [ANT, BEE_1, BEE_2] * 40,
}


def show(calls):
    return Matcher(CATALOGUE).read(calls, "no token")


def every_route(steps, size=3):
    return np.array(list(product(range(size), repeat=steps)))


def mean_e(bits, axis=0):
    return np.exp2(bits).mean(axis=axis)


@pytest.mark.parametrize("steps", [1, 4, 6])
@pytest.mark.parametrize("trace", TRACES)
def test_each_model_that_trusts_names_is_a_distribution(trace, steps):
    bits = by_name.score(show(TRACES[trace]), every_route(steps))
    assert len(bits) == len(by_name.MODELS)
    assert mean_e(bits, axis=1) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("blocks", [3, 6])
def test_choosing_a_long_traces_window_by_the_route_is_paid_for(monkeypatch, blocks):
    monkeypatch.setattr(windows, "LONGEST_WHOLE", 4)
    monkeypatch.setattr(windows, "BLOCK", 2)
    shown = show(
        [ANT, ANT, BEE_1, BEE_2, BEE_2, BEE_1, ANT, BEE_2, BEE_1, BEE_1, BEE_2, ANT][: 2 * blocks]
    )
    means = mean_e([by_name.score(shown, route[None])[:, 0] for route in every_route(4)])
    assert 0.5 < means.max() <= 1 + 1e-9


@pytest.mark.parametrize("trace", TRACES)
def test_each_model_that_learns_aliases_is_a_distribution_after_any_past(trace):
    traces = [show([ZIP, ZAP, ANT, ZIP]), show(TRACES[trace])]
    labels = by_alias.number_labels(traces, by_arguments=True)
    for past in ([0, 1, 2, 0], [1, 1, 0, 2]):
        bits = [
            by_alias.score(traces, labels, [np.array(past), route])[1].bits
            for route in every_route(3)
        ]
        assert mean_e(bits) == pytest.approx(np.ones(len(by_alias.MODELS)), abs=1e-9)
        assert np.ptp(bits, axis=0).min() > 0 or trace == "one call", "a model bet nothing"


@pytest.mark.parametrize(
    "replies",
    [
        [([ANT, BEE_1], [ANT, BEE_1]), ([BEE_2, BEE_2, ANT], [BEE])],
        [([ZIP, ZAP], [ANT, ANT]), ([ZAP, ZIP], [ZIP, ZIP])],
    ],
)
def test_the_whole_mixture_over_two_probes(replies):
    trials = [weighing.Trial(1, 2, (show(calls), show(answer))) for calls, answer in replies]
    totals = [weighing.weigh(trials, route.reshape(2, 2)).totals for route in every_route(4)]
    # Where no alias is looked for, that eighth of the stake is lost.
    assert np.all((mean_e(totals) >= 7 / 8) & (mean_e(totals) <= 1 + 1e-9))


def test_the_whole_mixture_when_the_suspect_replays_each_route():
    finals = []
    for route in every_route(4):
        routes = [route[:1], route[1:2], route[2:]]
        replies = [[ZIP], *([(ANT, BEE_1, BEE_2)[step] for step in each] for each in routes[:2])]
        trials = [
            weighing.Trial(1, len(each), (show(calls),) * 2)
            for each, calls in zip(routes, replies, strict=True)
        ]
        finals.append(weighing.weigh(trials, routes).totals[-1])
    assert 7 / 8 <= mean_e(finals) <= 1 + 1e-9


@pytest.mark.parametrize("trace", ["as long as the route", "shorter", "foreign names"])
def test_the_verdicts_own_bits_with_a_real_probe_for_every_route(trace):
    mark = seeded_mark(CATALOGUE)
    by_route = {tuple(mark.route(probe)): probe for probe in seeded_probes(mark, 200, steps=3)}
    assert len(by_route) == 3**3
    bits = [verify(mark, [(probe, TRACES[trace])]).bits for probe in by_route.values()]
    assert 7 / 8 <= mean_e(bits) <= 1 + 1e-9


def test_later_probes_do_not_change_the_evidence_of_earlier_ones():
    """Stopping whenever one likes is safe only if this holds."""
    replies = [[ZIP, ZAP, ZIP], [ANT, ZAP], [], [Call("new"), ZIP, BEE]]
    trials = [weighing.Trial(1, 3, (show(calls),) * 2) for calls in replies]
    routes = np.array([[0, 1, 0], [0, 1, 2], [2, 2, 2], [1, 0, 1]])
    whole = weighing.weigh(trials, routes).totals
    prefixes = [weighing.weigh(trials[:n], routes[:n]).totals[-1] for n in range(1, 5)]
    assert prefixes == pytest.approx(whole)


@pytest.mark.parametrize(("steps", "calls"), [(255, 1), (255, 255), (255, 600), (40, 3000)])
def test_long_alignments_stay_normalised(steps, calls):
    """Too many routes to list. But if every gain is 2, each pair is worth one bit at most."""
    doubling = (np.full((1, calls), 2.0) for _ in range(steps))
    bits = ordered.score(ordered.FORWARDS, doubling, steps, calls)
    assert np.all((bits > -1e-9) & (bits <= min(steps, calls) + 1e-9))


@pytest.mark.parametrize("length", [1, 96, 97, 1500])
def test_the_quick_running_sum_equals_the_plain_one(length):
    ratios = [0, 1e-4, 0.1, 0.6, 0.999]
    weights = np.random.default_rng(0).random((len(ratios), 2, length))
    expected = weights.copy()
    for place in range(1, length):
        expected[..., place] += column(ratios)[..., 0] * expected[..., place - 1]
    assert np.allclose(geometric_sum(column(ratios), length)(weights), expected, rtol=1e-12)


def test_the_longest_route_neither_overflows_nor_gains_more_than_it_holds():
    steps = 255
    bits = ordered.score(
        ordered.FORWARDS, (row[None] for row in 1024 * np.eye(steps)), steps, steps
    )
    assert 9.9 * steps < bits.max() <= 10 * steps
