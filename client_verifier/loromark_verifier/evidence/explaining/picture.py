"""Lines a route up with a trace for a person to look at. Nothing here is scored."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import starmap, zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from loromark import Behavior, Call
from loromark_verifier.evidence.arrays import TINY, Floats
from loromark_verifier.evidence.models.ordered import Setting, lattice
from loromark_verifier.verdict import Step

Pairs = list[tuple[int, int]]  # Steps and their calls, in order.

_TIE = 1e-6  # Among equally likely alignments, the one that pairs earliest wins by this much.


class Picture(NamedTuple):
    route: Sequence[Behavior]
    calls: Sequence[Call]
    agrees: NDArray[np.bool_]  # [step, call]: whether the call may be that step.

    def by_position(self) -> tuple[Step, ...]:
        """Step against call with no search, which would find chance matches in any trace."""
        return self.in_order([])

    def in_order(self, pairs: Pairs) -> tuple[Step, ...]:
        return tuple(self._columns(pairs))

    def in_any_order(self) -> tuple[Step, ...]:
        """Each step beside a call that agrees with it, wherever that was. Spare calls come last."""
        unused = np.ones(len(self.calls), dtype=bool)
        partners = {}
        for step in np.argsort(self.agrees.sum(axis=1), stable=True).tolist():  # Choosiest first.
            for call in np.flatnonzero(self.agrees[step] & unused)[:1].tolist():
                partners[step], unused[call] = call, False
        return (
            *(self._column(step, partners.get(step)) for step in range(len(self.route))),
            *(self._column(None, call) for call in np.flatnonzero(unused).tolist()),
        )

    def _columns(self, pairs: Pairs) -> Iterator[Step]:
        last_step = last_call = -1
        for step, call in [*pairs, (len(self.route), len(self.calls))]:
            # To a person, a dropped step beside an inserted call is a replaced step.
            gap = zip_longest(range(last_step + 1, step), range(last_call + 1, call))
            yield from starmap(self._column, gap)
            if step < len(self.route):
                yield self._column(step, call)
            last_step, last_call = step, call

    def _column(self, step: int | None, call: int | None) -> Step:
        expected = None if step is None else self.route[step]
        shown = None if call is None else self.calls[call]
        if step is None or call is None:
            return Step("inserted" if step is None else "dropped", expected, shown)
        return Step("matched" if self.agrees[step, call] else "replaced", expected, shown)


def likeliest_pairs(setting: Setting, gains: Floats) -> Pairs:
    """The one alignment that adds most to this setting's Q, given gains as [step, call]."""
    steps, calls = gains.shape
    weights = lattice((setting,), steps, calls)
    first, dropped, last, inserted = (
        np.log(each[0, 0] + TINY)
        for each in (weights.first, weights.dropped, weights.last, weights.inserted)
    )
    paired = np.log(weights.kept[0] * gains + weights.changed[0])
    paired -= _TIE * (np.arange(steps)[:, None] + np.arange(calls)) / (steps + calls)
    skipped = inserted * np.arange(calls)

    best = np.empty((steps + 1, calls + 1))
    best[0] = first
    for step in range(steps):
        reached = np.maximum.accumulate(best[step, :-1] - skipped) + skipped
        best[step + 1] = best[step] + dropped
        np.maximum(best[step + 1, 1:], reached + paired[step], out=best[step + 1, 1:])

    pairs, passed = [], int((best[-1] + last).argmax())
    for step in reversed(range(steps)):
        if best[step + 1, passed] > best[step, passed] + dropped[passed]:
            pairs.append((step, passed - 1))
            passed = int((best[step, :passed] - skipped[:passed]).argmax())
    return pairs[::-1]
