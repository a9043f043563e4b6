"""The secrets that a reply is weighed against: the route, the receipt's words, and its numbers.

They are independent, so their evidence multiplies. Readings of one of them are only averaged.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from loromark import Mark, Probe
from loromark.run import MAX_PROBES
from loromark.scheme.receipt import PARTS, Part
from loromark_verifier.blinding import lexicon_of
from loromark_verifier.evidence.arrays import Floats, Integers
from loromark_verifier.evidence.matching.readings import (
    ReceiptReadings,
    read_receipt,
    read_route,
)
from loromark_verifier.evidence.weighing import Trial
from loromark_verifier.reply import Testimony


class Readings(NamedTuple):
    """All that one reply showed. A probe has a route, a receipt or both."""

    route: Trial | None
    receipt: ReceiptReadings | None
    parts: tuple[Trial, ...]  # The receipt's, as in PARTS.
    struck: int


class Strand(NamedTuple):
    """One secret, over the probes that have it."""

    part: Part | None  # None for the route.
    places: list[int]  # Among all the probes.
    probes: list[Probe]
    trials: list[Trial]

    @property
    def shows_anything(self) -> bool:
        return any(map(any, (trial.readings for trial in self.trials)))

    def secrets(self, mark: Mark, copy: str | None) -> list[Integers]:
        return [np.array(_positions(mark, probe, self.part, copy)) for probe in self.probes]

    def of_all_copies(self, mark: Mark) -> list[Integers]:
        """[copy, step] for each probe."""
        return [all_secrets(mark, probe, self.part, probe.steps) for probe in self.probes]

    def spread(self, totals: Floats, count: int) -> Floats:
        """Its running totals after each of all the probes: one without this secret adds nothing."""
        before = np.searchsorted(self.places, np.arange(count), side="right")
        spread: Floats = np.append(0.0, totals)[before]
        return spread


def read(mark: Mark, probe: Probe, reply: Testimony) -> Readings:
    lexicon, is_question = lexicon_of(mark, probe.epoch), probe.carrier == "question"
    route, struck = None, 0
    if probe.steps:
        readings, sources, struck = read_route(lexicon, probe.token, reply, listed=is_question)
        route = Trial(probe.epoch, probe.steps, readings, sources)
    if not is_question:
        return Readings(route, None, (), struck)
    receipt = read_receipt(lexicon, reply)
    parts = []
    for which, part in enumerate(PARTS):
        shown = {each: each.shown(each.parts[which], part.size) for each in set(receipt.readings)}
        first, second = (shown[each] for each in receipt.readings)
        parts.append(Trial(probe.epoch, part.places, (first, second), receipt.sources))
    return Readings(route, receipt, tuple(parts), struck + receipt.struck)


def strands(probes: Sequence[Probe], readings: Sequence[Readings]) -> list[Strand]:
    """The route first, and then the receipt's parts. One that no probe has is left out."""
    found = []
    for which, part in enumerate((None, *PARTS)):
        trials = [(each.route, *(each.parts or [None] * len(PARTS)))[which] for each in readings]
        places = [place for place, trial in enumerate(trials) if trial is not None]
        if places:
            had = [trial for trial in trials if trial is not None]
            found.append(Strand(part, places, [probes[place] for place in places], had))
    return found


# A run is verified again after each reply, and deriving many copies' secrets is the slow part.
@lru_cache(maxsize=4 * MAX_PROBES)
def all_secrets(mark: Mark, probe: Probe, part: Part | None, steps: int) -> Integers:
    """[copy, step]. Of a route, only the first `steps`."""
    if part is not None:
        return np.array([_positions(mark, probe, part, copy) for copy in mark.copies])
    routers = (mark.router(probe, copy) for copy in mark.copies)
    return np.array([[router.position(step) for step in range(steps)] for router in routers])


def _positions(mark: Mark, probe: Probe, part: Part | None, copy: str | None) -> list[int]:
    router = mark.router(probe, copy) if part is None else mark.part_router(probe, part, copy)
    return router.positions()
