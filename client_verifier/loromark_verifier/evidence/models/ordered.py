"""The model for a trace that keeps the route's order, with steps replaced, dropped or inserted.

An alignment pairs some steps with calls, in order, and has a weight that depends only on the two
lengths. Under it a paired step is drawn from its call, or with probability `replaced` uniformly,
and any other step uniformly. Q is the weighted mean over all alignments.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from loromark_verifier.evidence.arrays import TINY, Floats, column, geometric_sum, total

# The weight of each step or call by which the shorter side sticks out. Each costs two bits.
_OVERHANG = 0.25
# Added to the sum of weights. It exceeds all that underflow can take from that sum.
_UNDERFLOW = 2.0**-700
_CACHED_CELLS = 1 << 14  # A larger lattice would hold megabytes after its verdict.
_RESCALE_STEPS = 16  # So few gains cannot overflow.


class Setting(NamedTuple):
    prior: float
    replaced: float
    # These two are on top of what the lengths demand, where the whole of both is aligned.
    dropped: float = 0
    inserted: float = 0
    # Whether the alignment spans both route and trace, starts where both do, or lies anywhere.
    span: Literal["whole", "start", "anywhere"] = "whole"


Settings = tuple[Setting, ...]

# A coarse grid over the rates, from none to three steps in four replaced, with most weight on an
# untouched trace. A rate between two points loses little, and each point costs time.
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
# A reversal is rare, so one light, one heavy and one mixed edit must do.
BACKWARDS: Settings = (
    Setting(2, 0.01),
    Setting(1, 0.45),
    Setting(1, 0.15, 0.15, 0.15, "anywhere"),
)


class Lattice:
    """The weights of the alignments of a route with a trace, which depend only on the lengths.

    A state is an array [setting, copy, calls passed].
    """

    def __init__(self, settings: Settings, steps: int, calls: int) -> None:
        self.steps, self.calls = steps, calls
        rates = [_rates(setting, steps, calls) for setting in settings]
        paired = column((1 - dropped) * (1 - inserted) for dropped, inserted in rates)
        self.changed = paired * column(setting.replaced for setting in settings)
        self.kept = paired - self.changed
        edges = [_edges(s, *each, steps, calls) for s, each in zip(settings, rates, strict=True)]
        self.first, self.dropped, self.last = np.array(edges).swapaxes(0, 1)[:, :, None]
        self.inserted = column(inserted for _, inserted in rates)
        self.skip = geometric_sum(self.inserted, calls)  # Passes over inserted calls.
        walk = Walk(self)
        for _ in range(steps):
            walk.step(np.ones(calls))
        self.log_weight = np.logaddexp2(walk.log_sum(), np.log2(_UNDERFLOW))

    def futures(self, gains: Floats) -> Floats:
        """For each step, the weight of all later steps from each state, up to a common factor."""
        paired = self.kept * gains + self.changed
        futures = np.empty((self.steps, *self.last.shape))
        futures[-1] = self.last
        for step in range(self.steps - 1, 0, -1):
            future = np.multiply(futures[step], self.dropped, out=futures[step - 1])
            onward = futures[step, ..., 1:] * paired[step]
            future[..., :-1] += self.skip(onward[..., ::-1])[..., ::-1]
            if step % _RESCALE_STEPS == 0:
                future /= total(future) + TINY
        return futures

    @cached_property
    def blind_futures(self) -> Floats:
        """The futures before any later step is known."""
        return self.futures(np.ones((self.steps, 1, 1, 1)))


_small_lattice = lru_cache(maxsize=128)(Lattice)


def lattice(settings: Settings, steps: int, calls: int) -> Lattice:
    return (_small_lattice if steps * calls <= _CACHED_CELLS else Lattice)(settings, steps, calls)


class Walk:
    """Sums over a lattice's alignments, a step at a time."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._steps = 0
        self._log_scale = np.zeros((1, 1, 1))
        self._state = lattice.first

    def step(self, gains: Floats) -> tuple[Floats, Floats]:
        """Take a step's gain from each call. Returns the weight of pairing each, and the state."""
        lattice, state = self._lattice, self._state
        self._steps += 1
        if self._steps % _RESCALE_STEPS == 0:
            mass = total(state) + TINY
            state, self._log_scale = state / mass, self._log_scale + np.log2(mass)
        reached = lattice.skip(state[..., :-1])
        paired = reached * (lattice.kept * gains + lattice.changed)
        self._state = np.empty((*paired.shape[:-1], lattice.calls + 1))
        np.multiply(state, lattice.dropped, out=self._state)
        self._state[..., 1:] += paired
        return reached, self._state

    def log_sum(self) -> Floats:
        """[setting, copy]: log2 of the sum of each alignment's weight times its gains."""
        log_sum: Floats = self._log_scale + np.log2(total(self._state * self._lattice.last) + TINY)
        return log_sum[..., 0]

    def bits(self) -> Floats:
        return self.log_sum() - self._lattice.log_weight

    def pairings(self, reached: Floats, state: Floats, future: Floats) -> Floats:
        """Times its gain, this is the probability that a call is the step, unchanged."""
        return reached * future[..., 1:] * (self._lattice.kept / (total(state * future) + TINY))


def score(settings: Settings, gains: Iterable[Floats], steps: int, calls: int) -> Floats:
    """[setting, copy]: log2 E, from each step's gains as [copy, call]."""
    walk = Walk(lattice(settings, steps, calls))
    for row in gains:
        walk.step(row)
    return walk.bits()


def _rates(setting: Setting, steps: int, calls: int) -> tuple[float, float]:
    if setting.span != "whole":
        return setting.dropped, setting.inserted
    pairs = min(steps * (1 - setting.dropped), calls * (1 - setting.inserted))
    return 1 - pairs / steps, 1 - pairs / calls


def _edges(
    setting: Setting, dropped: float, inserted: float, steps: int, calls: int
) -> Sequence[Floats]:
    """The weights of starting, of dropping a step, and of ending, after each number of calls."""
    passed = np.arange(calls + 1, dtype=float)
    first, drops = (passed == 0).astype(float), np.full(calls + 1, float(dropped))
    if setting.span == "whole":
        return first, drops, np.power(inserted, passed[::-1])
    spare_call, spare_step = (1.0, _OVERHANG) if calls > steps else (_OVERHANG, 1.0)
    drops[-1] = spare_step
    if setting.span == "anywhere":
        first, drops[0] = np.power(spare_call, passed), spare_step
    return first, drops, np.power(spare_call, passed[::-1])
