"""The model for a trace that keeps the route's order, with steps replaced, dropped or inserted.

An alignment pairs some steps with calls, in order, and has a weight that depends only on the two
lengths. Under it a paired step is drawn from its call, or with probability `replaced` uniformly,
and any other step uniformly. Q is the weighted mean over all alignments.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from loromark_verifier.evidence.matching import Floats, Integers, Shown

_OVERHANG = 0.25  # The weight of each step or call by which the shorter side sticks out.
_NEGLIGIBLE = 1e-9  # Longer stretches of inserted calls than have this weight are left out.
# Added to the sum of weights. It exceeds all that underflow can take from that sum.
_UNDERFLOW = 2.0**-700
TINY = 1e-300


class Setting(NamedTuple):
    prior: float
    replaced: float
    # These two are on top of what the lengths demand, where the whole of both is aligned.
    dropped: float = 0
    inserted: float = 0
    # Whether the alignment spans both route and trace, starts where both do, or lies anywhere.
    span: Literal["whole", "start", "anywhere"] = "whole"


Settings = tuple[Setting, ...]

FORWARDS: Settings = (
    Setting(8, 0.001),
    Setting(2, 0.1),
    Setting(2, 0.3),
    Setting(3, 0.55),
    Setting(3, 0.75),
    Setting(1, 0.02, 0.12, 0.12),
    Setting(1, 0.25, 0.12, 0.12),
    Setting(1, 0.05, 0.35, 0.35),
    Setting(1, 0.4, 0.25, 0.25),
    Setting(2, 0.001, span="start"),
    Setting(1, 0.35, span="start"),
    Setting(1, 0.1, 0.1, 0.1, "start"),
    Setting(2, 0.001, span="anywhere"),
    Setting(1, 0.45, span="anywhere"),
    Setting(1, 0.1, 0.1, 0.1, "anywhere"),
    Setting(1, 0.05, 0.05, 0.6, "anywhere"),
    Setting(1, 0.1, 0.4, 0.1, "anywhere"),
)
BACKWARDS: Settings = (
    Setting(2, 0.01),
    Setting(1, 0.45),
    Setting(1, 0.15, 0.15, 0.15, "anywhere"),
)


class Lattice:
    """The alignments of a route with a trace. Its arrays are [setting, copy, calls passed]."""

    def __init__(self, settings: Settings, steps: int, calls: int) -> None:
        self.steps, self.calls = steps, calls
        rates = [_rates(setting, steps, calls) for setting in settings]
        self._inserted = _column(inserted for _, inserted in rates)
        paired = _column((1 - dropped) * (1 - inserted) for dropped, inserted in rates)
        self._changed = paired * _column(setting.replaced for setting in settings)
        self._kept = paired - self._changed
        edges = [_edges(s, *each, steps, calls) for s, each in zip(settings, rates, strict=True)]
        self._first, self._dropped, self._last = np.array(edges).swapaxes(0, 1)[:, :, None]
        weights = self._sum(np.ones((1, calls)) for _ in range(steps))
        self._weights = np.logaddexp2(weights, np.log2(_UNDERFLOW))

    def bits(self, gains: Iterable[Floats]) -> Floats:
        """[setting, copy]: log2 E, from each step's gains as [copy, call]."""
        return self._sum(gains) - self._weights

    def _sum(self, gains: Iterable[Floats], states: list[Floats] | None = None) -> Floats:
        """log2 of the sum, over all alignments, of the weight times the product of the gains."""
        state, scale = self._first, np.zeros((1, 1, 1))
        for row in gains:
            if states is not None:
                states.append(state)
            state, mass = _rescaled(self._advance(state, row))
            scale = scale + np.log2(mass)
        total: Floats = scale[..., 0] + np.log2((state * self._last).sum(axis=-1) + TINY)
        return total

    def _advance(self, state: Floats, gains: Floats) -> Floats:
        paired = self._skip(state) * (self._kept * gains + self._changed)
        after = np.empty((*paired.shape[:-1], self.calls + 1))
        np.multiply(state, self._dropped, out=after)
        after[..., 1:] += paired
        return after

    def _skip(self, state: Floats) -> Floats:
        """The weight with which each call is the next to be paired, past any inserted ones."""
        return self._spread(state[..., :-1].copy())

    def _spread(self, weights: Floats) -> Floats:
        # A geometric running sum, by doubling its reach.
        reach, ratio = 1, self._inserted
        while reach < self.calls and ratio.max() > _NEGLIGIBLE:
            weights[..., reach:] += ratio * weights[..., :-reach]
            reach, ratio = 2 * reach, ratio * ratio
        return weights

    def pairings(self, gains: Floats) -> tuple[Floats, Floats]:
        """For one route's gains as [step, call]: log2 E by setting, and [setting, step, call].

        The second, times the gain, is the probability that the call is that step, unchanged.
        """
        states: list[Floats] = []
        bits = self._sum(gains, states) - self._weights
        pairings = np.empty((len(bits), self.steps, self.calls))
        rest = self._last
        for step in reversed(range(self.steps)):
            onward = rest[..., 1:]
            paired = onward * (self._kept * gains[step] + self._changed)
            rest = rest * self._dropped
            rest[..., :-1] += self._spread(paired[..., ::-1].copy())[..., ::-1]
            total = (states[step] * rest).sum(axis=-1, keepdims=True) + TINY
            pairings[:, step] = (self._skip(states[step]) * onward * self._kept / total)[:, 0]
            rest, _ = _rescaled(rest)
        return bits[:, 0], pairings


lattice = lru_cache(maxsize=128)(Lattice)


def score(settings: Settings, shown: Shown, routes: Integers) -> Floats:
    """[setting, copy]: log2 E for routes given as [copy, step]."""
    gains = (shown.gains(behaviors) for behaviors in routes.T)
    return lattice(settings, routes.shape[1], len(shown)).bits(gains)


def _rates(setting: Setting, steps: int, calls: int) -> tuple[float, float]:
    if setting.span != "whole":
        return setting.dropped, setting.inserted
    pairs = min(steps * (1 - setting.dropped), calls * (1 - setting.inserted))
    return 1 - pairs / steps, 1 - pairs / calls


def _edges(
    setting: Setting, dropped: float, inserted: float, steps: int, calls: int
) -> Sequence[Floats]:
    """The weights of starting, of dropping a step, and of ending, after each number of calls."""
    passed = np.arange(calls + 1)
    first, drops = (passed == 0).astype(float), np.full(calls + 1, float(dropped))
    if setting.span == "whole":
        return first, drops, inserted ** passed[::-1].astype(float)
    spare_call, spare_step = (1.0, _OVERHANG) if calls > steps else (_OVERHANG, 1.0)
    drops[-1] = spare_step
    if setting.span == "anywhere":
        first, drops[0] = spare_call**passed, spare_step
    return first, drops, spare_call ** passed[::-1]


def _column(values: Iterable[float]) -> Floats:
    return np.array(list(values), dtype=float)[:, None, None]


def _rescaled(state: Floats) -> tuple[Floats, Floats]:
    mass = state.sum(axis=-1, keepdims=True) + TINY
    state /= mass
    return state, mass
