"""The verifier's result, with all that a report needs to explain it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from loromark import Behavior, Call, Probe
from loromark.scheme.majority import Outcome
from loromark.scheme.receipt import Receipt
from loromark_verifier.reply import Reading as Reading

DEFAULT_THRESHOLD = 40.0

Fate = Literal["matched", "replaced", "dropped", "inserted"]


class Step(NamedTuple):
    """One column of the picture of route against trace. It explains and is never scored."""

    fate: Fate
    expected: Behavior | None  # None where a call was inserted.
    shown: Call | None  # None where a step was dropped.


class ReceiptEvidence(NamedTuple):
    """A question's receipt beside what the suspect showed. It explains and is never scored."""

    expected: Receipt
    matched: int  # How many of its words and numbers were shown.
    reading: Reading
    text: str  # The suspect's words, or the results that it showed.
    spans: tuple[tuple[int, int], ...]  # Where in the text the matches stand, in order.

    @property
    def places(self) -> int:
        return len(self.expected.words) + len(self.expected.numbers)


class ProbeEvidence(NamedTuple):
    probe: Probe
    total_bits: float  # The evidence of this probe and all before it.
    steps: tuple[Step, ...]
    receipt: ReceiptEvidence | None = None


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
    suspect: str | None = None
    self_test: bool = False
    # When the first probe was sent and the last reply recorded, in Unix time.
    started: int | None = None
    ended: int | None = None

    @property
    def verified(self) -> bool:
        return self.bits >= self.threshold
