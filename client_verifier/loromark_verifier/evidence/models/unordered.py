"""The models for a trace whose order was destroyed, or whose repeats were collapsed.

Each predicts one step at a time, as a weighted mean of the shown calls and the uniform
distribution. The weights sum to 1 and depend only on earlier steps.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from loromark_verifier.evidence.arrays import TINY, Floats, total


class Bag(NamedTuple):
    prior: float
    replaced: float
    # A call's weight falls by this factor for each place that it lies ahead of the step.
    nearness: float = 1
    # Whether a step that no call is left for repeats one that was used.
    repeats: bool = False


# A shuffle at three rates of replacement; parallel calls in small and large batches; lost repeats.
BAGS = (
    Bag(4, 0.002),
    Bag(1, 0.15),
    Bag(1, 0.45),
    Bag(1, 0.01, nearness=0.4),
    Bag(1, 0.05, nearness=0.75),
    Bag(1, 0.01, repeats=True),
)
COLLAPSES = (1, 1)  # The priors of: repeats in a row are shown once; all repeats are.
_COLLAPSE_NOISE = 0.02  # The share of replaced steps. A wrong one then costs 5.6 bits, and not all.
# These two shape only later learning and the decoding, which need no exact balance.
_BALANCING_ROUNDS = 8
_UNPAIRED = 0.05  # The weight of a step's having no call, as `replaced` is in a light edit.
_FARTHEST = 64  # Calls further ahead than this all weigh the same, so that none underflows.


def score_bag(bags: Sequence[Bag], gains: Iterable[Floats], steps: int, calls: int) -> Floats:
    """[setting, copy]: log2 E, predicting each step from the calls that are not used up."""
    _, replaced, nearness, repeats = np.array(bags, dtype=float).T[:, :, None, None]
    kept = 1 - replaced
    falling = nearness ** np.arange(-calls, calls).clip(0, _FARTHEST)
    unused = np.ones((len(bags), 1, calls))
    won = []
    for step, row in enumerate(gains):
        start = calls - step * calls // steps
        weights = unused * falling[..., start : start + calls]
        fresh = np.minimum(total(unused) / (steps - step), 1) * kept
        again = (kept - fresh) * repeats
        drawn = weights * row * (fresh / (total(weights) + TINY))
        won.append(total(drawn) + again * (total(row) / calls - 1) + (1 - fresh))
        unused = np.maximum(unused - drawn / won[-1], 0)
    bits: Floats = np.log2(won).sum(axis=0)[..., 0]
    return bits


def pairings(gains: Floats) -> Floats:
    """Times its gain, about the probability that a call is a step. Arrays are [step, ..., call]."""
    weights = np.full_like(gains, 1 / max(len(gains), gains.shape[-1]))
    for _ in range(_BALANCING_ROUNDS):  # A call is one step at most, and a step one call.
        weights /= np.maximum((weights * gains).sum(axis=0), 1)
        weights /= total(weights * gains) + _UNPAIRED
    return weights


def score_collapsed(gains: Iterable[Floats], steps: int, calls: int) -> Floats:
    """[setting, copy]: log2 E, where each step is the next call or repeats an earlier one."""
    calls = min(calls, steps)
    passed = np.arange(1, calls + 1)
    fresh = np.minimum((calls - passed) / np.arange(steps, 0, -1)[:, None], 1)
    rows = ((1 - _COLLAPSE_NOISE) * row[:, :calls] + _COLLAPSE_NOISE for row in gains)
    state = np.stack([next(rows) * (passed == 1)] * len(COLLAPSES))
    won = [total(state)]
    for row, new in zip(rows, fresh[1:], strict=True):
        before = state / won[-1]
        moving = before * new
        state = (before - moving) * np.array([row, row.cumsum(axis=-1) / passed])
        state[..., 1:] += moving[..., :-1] * row[:, 1:]
        won.append(total(state))
    bits: Floats = np.log2(won).sum(axis=0)[..., 0]
    return bits
