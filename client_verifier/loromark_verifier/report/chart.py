"""The geometry of the page's chart: evidence, probe by probe, against the threshold."""

from __future__ import annotations

import math
from typing import NamedTuple

from loromark_verifier.verdict import Verdict

WIDTH, HEIGHT = 720, 300
LEFT, RIGHT, TOP, BOTTOM = 64, 696, 44, 232
_MAX_X_LABELS = 12
_Y_INTERVALS = 6


class Tick(NamedTuple):
    place: float
    label: str


class Chart(NamedTuple):
    points: list[tuple[float, float]]  # From before the first probe to after the last.
    threshold: float
    x_ticks: list[Tick]
    y_ticks: list[Tick]


def chart(verdict: Verdict) -> Chart:
    totals = [0.0, *(max(evidence.total_bits, 0.0) for evidence in verdict.probes)]
    highest = max(*totals, verdict.threshold) * 1.05
    interval = _round_interval(highest / _Y_INTERVALS)
    intervals = math.ceil(highest / interval)

    def x(probes: int) -> float:
        return round(LEFT + (RIGHT - LEFT) * probes / max(len(verdict.probes), 1), 1)

    def y(bits: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * bits / (intervals * interval), 1)

    stride = math.ceil(len(totals) / _MAX_X_LABELS)
    return Chart(
        [(x(probes), y(bits)) for probes, bits in enumerate(totals)],
        y(verdict.threshold),
        [Tick(x(probes), str(probes)) for probes in range(0, len(totals), stride)],
        [Tick(y(line * interval), f"{line * interval:g}") for line in range(intervals + 1)],
    )


def _round_interval(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
