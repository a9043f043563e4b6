"""The verifier's result, with all that a report needs to explain it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from loromark import Behavior, Call, Probe
from loromark.scheme.majority import Outcome

DEFAULT_THRESHOLD = 40.0

Reading = Literal["calls", "answer"]
Fate = Literal["matched", "replaced", "dropped", "inserted"]


class Step(NamedTuple):
    """One column of the picture of route against trace. It explains and is never scored."""

    fate: Fate
    expected: Behavior | None  # None where a call was inserted.
    shown: Call | None  # None where a step was dropped.


class ProbeEvidence(NamedTuple):
    probe: Probe
    total_bits: float  # The evidence of this probe and all before it.
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Verdict:
    """An innocent suspect reaches `bits` with probability at most 2^-bits."""

    bits: float
    threshold: float
    message: str | None  # None if it could not be read.
    paper_rule: Outcome
    licensee: str | None  # Whose copy answered. None for the owner's own, or when not verified.
    reading: Reading  # The reading that carried the evidence.
    editing: str  # The kind of editing that explains the trace best, in plain words.
    incomplete: bool  # A run has a gap in its indices, so probes may have been left out.
    copies_tried: int
    probes: tuple[ProbeEvidence, ...] = field(repr=False)
    # Shown names, and the catalogue tools that they were inferred to stand for.
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # Whole sentences that a reader of the verdict must see.

    @property
    def verified(self) -> bool:
        return self.bits >= self.threshold
