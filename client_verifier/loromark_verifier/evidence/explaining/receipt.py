"""Points at a receipt in the suspect's own words. Nothing here is scored."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from loromark.scheme.receipt import Receipt
from loromark_verifier.evidence.arrays import Integers
from loromark_verifier.evidence.matching.readings import ReceiptReadings
from loromark_verifier.evidence.weighing import Fit
from loromark_verifier.verdict import ReceiptEvidence

REORDERED, SHORTENED = "receipt reordered", "receipt shortened"


def explain(
    expected: Receipt, read: ReceiptReadings, secrets: Sequence[Integers], fits: Sequence[Fit]
) -> ReceiptEvidence:
    """Only a part that gave evidence is marked: any long text has chance matches."""
    telling = [fit.bits > 0 for fit in fits]

    def matches(reading: int) -> tuple[int, list[tuple[int, int]]]:
        count, spans = 0, []
        for part, secret, told in zip(read.readings[reading].parts, secrets, telling, strict=True):
            wanted = Counter(secret.tolist() if told else ())
            count += (wanted & Counter(each.value for each in part)).total()
            spans += [(each.start, each.end) for each in part if each.value in wanted]
        return count, sorted(spans)

    reading = max((0, 1), key=lambda each: matches(each)[0])  # Its own words, if they hold as much.
    count, spans = matches(reading)
    text = read.readings[reading].text
    return ReceiptEvidence(expected, count, read.sources[reading], text, tuple(spans))


def edits(evidence: ReceiptEvidence, fits: Sequence[Fit]) -> frozenset[str] | None:
    """None for a reply that gave no evidence."""
    if not evidence.matched:
        return None
    found = {REORDERED for fit in fits if fit.bits > 0 and fit.model.order != "kept"}
    return frozenset(found | ({SHORTENED} if evidence.matched < evidence.places else set()))
