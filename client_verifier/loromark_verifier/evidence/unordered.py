"""The models for a trace whose order was destroyed, or whose repeats were collapsed.

Each predicts one step at a time, as a weighted mean of the shown calls and the uniform
distribution. The weights sum to 1 and depend only on earlier steps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from loromark_verifier.evidence.matching import Floats, Integers, Shown
from loromark_verifier.evidence.ordered import TINY


class Bag(NamedTuple):
    prior: float
    replaced: float
    # A call's weight falls by this factor for each place that it lies ahead of the step.
    nearness: float = 1
    # Whether a step that no call is left for repeats one that was used.
    repeats: bool = False


BAGS = (
    Bag(4, 0.002),
    Bag(1, 0.15),
    Bag(1, 0.45),
    Bag(1, 0.01, nearness=0.4),
    Bag(1, 0.05, nearness=0.75),
    Bag(1, 0.01, repeats=True),
)
COLLAPSES = (1, 1)  # The priors of: repeats in a row are shown once; all repeats are.
_COLLAPSE_NOISE = 0.02
_FARTHEST = 64  # Calls further ahead than this all weigh the same, so that none underflows.


def score_bag(shown: Shown, routes: Integers) -> Floats:
    """[setting, copy]: log2 E, predicting each step from the calls that are not used up."""
    _, replaced, nearness, repeats = np.array(BAGS, dtype=float).T[:, :, None, None]
    copies, steps = routes.shape
    places = np.arange(len(shown))
    falling = nearness ** np.arange(_FARTHEST + 1)
    unused = np.ones((len(BAGS), copies, len(shown)))
    bits = np.zeros((len(BAGS), copies))
    for step, behaviors in enumerate(routes.T):
        gains = shown.gains(behaviors)
        ahead = np.clip(places - step * len(shown) // steps, 0, _FARTHEST)
        fresh = np.minimum(_sum(unused) / (steps - step), 1) * (1 - replaced)
        again = (1 - replaced - fresh) * repeats
        weights = unused * falling[..., ahead]
        drawn = weights * gains * (fresh / (_sum(weights) + TINY))
        gain = _sum(drawn) + again * gains.mean(axis=-1, keepdims=True) + (1 - fresh - again)
        bits += np.log2(gain[..., 0])
        unused = np.maximum(unused - drawn / gain, 0)
    return bits


def score_collapsed(shown: Shown, routes: Integers) -> Floats:
    """[setting, copy]: log2 E, where each step is the next call or repeats an earlier one."""
    copies, steps = routes.shape
    calls = min(len(shown), steps)
    passed = np.arange(1, calls + 1)
    state = np.zeros((len(COLLAPSES), copies, calls + 1))
    state[..., 0] = 1
    bits = np.zeros((len(COLLAPSES), copies))
    for step, behaviors in enumerate(routes.T):
        gains = (1 - _COLLAPSE_NOISE) * shown.gains(behaviors)[:, :calls] + _COLLAPSE_NOISE
        fresh = np.minimum((calls - np.arange(calls + 1)) / (steps - step), 1)
        fresh[0] = 1
        repeated = np.array([gains, gains.cumsum(axis=-1) / passed])
        after = (state * fresh)[..., :-1] * gains + (state * (1 - fresh))[..., 1:] * repeated
        gain = _sum(after)
        bits += np.log2(gain[..., 0])
        state[..., 0], state[..., 1:] = 0, after / gain
    return bits


def _sum(weights: Floats) -> Floats:
    total: Floats = weights.sum(axis=-1, keepdims=True)
    return total
