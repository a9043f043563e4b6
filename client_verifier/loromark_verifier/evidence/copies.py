"""Finds the copy whose routes the replies follow, and pays for the number of copies.

The payment covers any choice among them, so it does no harm to weigh only the promising ones.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from loromark import Mark, Probe
from loromark.run import MAX_PROBES
from loromark_verifier.evidence import weighing
from loromark_verifier.evidence.arrays import Floats, Integers
from loromark_verifier.evidence.weighing import Fit, Trial
from loromark_verifier.verdict import DEFAULT_THRESHOLD

_GLANCE_STEPS = 16  # Enough to single out a copy, unless the traces were heavily edited.
_BATCH_CELLS = 4096  # Copies times calls in one pass, which then stays in the processor's cache.
_ALIAS_CANDIDATES = 3


class Finding(NamedTuple):
    copy: str | None
    routes: list[Integers]
    totals: Floats  # log2 E after each probe, less the payment.
    fits: list[Fit]


def find(mark: Mark, probes: Sequence[Probe], trials: Sequence[Trial], threshold: float) -> Finding:
    copies = mark.copies
    findings: dict[int, Finding] = {}
    for place in _promising(mark, probes, trials):
        if place in findings:
            continue
        routes = [np.array(mark.router(probe, copies[place]).positions()) for probe in probes]
        totals, fits = weighing.weigh(trials, routes)
        findings[place] = Finding(copies[place], routes, totals - math.log2(len(copies)), fits)
        if findings[place].totals[-1] >= max(threshold, DEFAULT_THRESHOLD):
            break
    return max(findings.values(), key=lambda finding: finding.totals[-1])


def _promising(mark: Mark, probes: Sequence[Probe], trials: Sequence[Trial]) -> Iterator[int]:
    """Places in `mark.copies`. The cheap ways to find one come first."""
    if len(mark.copies) == 1:
        yield 0
        return
    glanced, routes, left = [], [], _GLANCE_STEPS
    for probe, trial in zip(probes, trials, strict=True):
        if left > 0 and any(shown.known for shown in trial.readings):
            steps = min(probe.steps, _GLANCE_STEPS)
            calls, answer = (shown.known.head(steps) for shown in trial.readings)
            glanced.append(trial._replace(readings=(calls, answer)))
            routes.append(_routes(mark, probe, steps))
            left -= steps
    if glanced:
        yield _best_by_name(glanced, routes)
    routes = [_routes(mark, probe, probe.steps) for probe in probes]
    yield _best_by_name(trials, routes)
    yield from (-weighing.coincidences(trials, routes)).argsort(stable=True)[:_ALIAS_CANDIDATES]


def _best_by_name(trials: Sequence[Trial], routes: Sequence[Integers]) -> int:
    longest = max(len(shown) for trial in trials for shown in trial.readings)
    batch = 1 + _BATCH_CELLS // (1 + longest)
    totals = [
        weighing.weigh_by_name(trials, [each[start : start + batch] for each in routes]).totals[-1]
        for start in range(0, len(routes[0]), batch)
    ]
    return int(np.concatenate(totals).argmax())


# A run is verified again after each reply, and deriving many copies' routes is the slow part.
@lru_cache(maxsize=MAX_PROBES)
def _routes(mark: Mark, probe: Probe, steps: int) -> Integers:
    routers = (mark.router(probe, copy) for copy in mark.copies)
    return np.array([[router.position(step) for step in range(steps)] for router in routers])
