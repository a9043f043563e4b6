"""Finds the copy whose routes the replies follow, and pays for the number of copies.

The payment covers any choice among them, so it does no harm to weigh only the promising ones.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from loromark import Mark
from loromark_verifier.evidence import weighing
from loromark_verifier.evidence.arrays import Floats, Integers
from loromark_verifier.evidence.strands import Strand, all_secrets
from loromark_verifier.evidence.weighing import Fit, Trial
from loromark_verifier.verdict import DEFAULT_THRESHOLD

_GLANCE_STEPS = 16  # Enough to single out a copy, unless the traces were heavily edited.
_BATCH_CELLS = 4096  # Copies times calls in one pass, which then stays in the processor's cache.
_ALIAS_CANDIDATES = 3  # Each costs a whole weighing, and `coincidences` ranks them only roughly.


class Finding(NamedTuple):
    copy: str | None
    totals: Floats  # log2 E after each probe, less the payment.
    # These two are by strand, and then by probe.
    routes: list[list[Integers]]
    fits: list[list[Fit]]


def find(mark: Mark, strands: Sequence[Strand], probes: int, threshold: float) -> Finding:
    findings: dict[int, Finding] = {}
    for place in _promising(mark, strands):
        if place in findings:
            continue
        findings[place] = weigh_copy(mark, mark.copies[place], strands, probes)
        if findings[place].totals[-1] >= max(threshold, DEFAULT_THRESHOLD):
            break
    return max(findings.values(), key=lambda finding: finding.totals[-1])


def weigh_copy(mark: Mark, copy: str | None, strands: Sequence[Strand], probes: int) -> Finding:
    routes = [strand.secrets(mark, copy) for strand in strands]
    totals, fits = np.zeros(probes) - math.log2(len(mark.copies)), []
    for strand, secrets in zip(strands, routes, strict=True):
        # A word or a number has no other name.
        weigh = weighing.weigh if strand.part is None else weighing.weigh_plainly
        weight = weigh(strand.trials, secrets)
        totals += strand.spread(weight.totals, probes)
        fits.append(weight.fits)
    return Finding(copy, totals, routes, fits)


def _promising(mark: Mark, strands: Sequence[Strand]) -> Iterator[int]:
    """Places in `mark.copies`. The cheap ways to find one come first."""
    telling = [strand for strand in strands if strand.shows_anything]
    if len(mark.copies) == 1 or not telling:
        yield 0
        return
    receipts = sum(
        _by_name(strand.trials, strand.of_all_copies(mark)) for strand in telling if strand.part
    )
    if isinstance(receipts, np.ndarray):
        yield int(receipts.argmax())
    if (route := telling[0]).part is not None:
        return
    if (glance := _glance(mark, route)) is not None:
        yield int((glance + receipts).argmax())
    routes = route.of_all_copies(mark)
    yield int((_by_name(route.trials, routes) + receipts).argmax())
    coincidences = weighing.coincidences(route.trials, routes)
    yield from (-coincidences).argsort(stable=True)[:_ALIAS_CANDIDATES]


def _glance(mark: Mark, route: Strand) -> Floats | None:
    glanced, routes, left = [], [], _GLANCE_STEPS
    for probe, trial in zip(route.probes, route.trials, strict=True):
        if left > 0 and any(shown.known for shown in trial.readings):
            steps = min(probe.steps, _GLANCE_STEPS)
            calls, answer = (shown.known.head(steps) for shown in trial.readings)
            glanced.append(trial._replace(readings=(calls, answer)))
            routes.append(all_secrets(mark, probe, None, steps))
            left -= steps
    return _by_name(glanced, routes) if glanced else None


def _by_name(trials: Sequence[Trial], routes: Sequence[Integers]) -> Floats:
    """log2 E for each copy."""
    longest = max(len(shown) for trial in trials for shown in trial.readings)
    batch = 1 + _BATCH_CELLS // (1 + longest)
    totals = [
        weighing.weigh_by_name(trials, [each[start : start + batch] for each in routes]).totals[-1]
        for start in range(0, len(routes[0]), batch)
    ]
    return np.concatenate(totals)
