"""Lines a route up with a trace for a person to look at. Nothing here is scored."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from loromark import Behavior, Call
from loromark_verifier.verdict import Step

Fits = NDArray[np.bool_]  # [step, call]: whether the call may be that step.
Pairs = list[tuple[int, int]]  # Steps and their calls.

_MATCH, _REPLACEMENT = 3, 1  # A match is worth more than the two replacements that it may undo.


def by_position(route: Sequence[Behavior], calls: Sequence[Call], fits: Fits) -> tuple[Step, ...]:
    """Step against call with no search, which would find chance matches in any trace."""
    return tuple(_columns(route, calls, fits, [(n, n) for n in range(min(fits.shape))]))


def in_order(route: Sequence[Behavior], calls: Sequence[Call], fits: Fits) -> tuple[Step, ...]:
    """The best alignment that keeps the order."""
    worth = np.where(fits, _MATCH, _REPLACEMENT).astype(np.int16)
    best = np.zeros((len(route) + 1, len(calls) + 1), dtype=np.int16)
    for step, row in enumerate(worth):
        best[step + 1, 1:] = np.maximum.accumulate(
            np.maximum(best[step, :-1] + row, best[step, 1:])
        )
    pairs: Pairs = []
    step, call = fits.shape
    while step and call:
        # Among equals: keep a stretch of matches whole, and otherwise pair as early as possible.
        can_pair = best[step, call] == best[step - 1, call - 1] + worth[step - 1, call - 1]
        continues = pairs[-1:] == [(step, call)] and fits[step - 1, call - 1]
        if not (can_pair and continues) and best[step, call] == best[step, call - 1]:
            call -= 1
        elif not (can_pair and continues) and best[step, call] == best[step - 1, call]:
            step -= 1
        else:
            step, call = step - 1, call - 1
            pairs.append((step, call))
    return tuple(_columns(route, calls, fits, pairs[::-1]))


def in_any_order(route: Sequence[Behavior], calls: Sequence[Call], fits: Fits) -> tuple[Step, ...]:
    """Each step beside a call that fits it, wherever that was shown. Spare calls come last."""
    unused = np.ones(len(calls), dtype=bool)
    steps = []
    for behavior, row in zip(route, fits, strict=True):
        free = np.flatnonzero(row & unused)[:1]
        unused[free] = False
        shown = calls[free[0]] if free.size else None
        steps.append(Step("dropped" if shown is None else "matched", behavior, shown))
    return (*steps, *(Step("inserted", None, calls[place]) for place in np.flatnonzero(unused)))


def _columns(
    route: Sequence[Behavior], calls: Sequence[Call], fits: Fits, pairs: Pairs
) -> Iterator[Step]:
    next_step = next_call = 0
    for step, call in [*pairs, fits.shape]:
        yield from (Step("dropped", behavior, None) for behavior in route[next_step:step])
        yield from (Step("inserted", None, shown) for shown in calls[next_call:call])
        if step < len(route):
            yield Step("matched" if fits[step, call] else "replaced", route[step], calls[call])
        next_step, next_call = step + 1, call + 1
