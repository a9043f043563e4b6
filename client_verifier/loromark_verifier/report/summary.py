"""The verdict as the object that `--json` prints."""

from collections import Counter
from typing import Any

from loromark_verifier.report import excerpts, phrases
from loromark_verifier.verdict import ProbeEvidence, ReceiptEvidence, Verdict

_MAX_BOUND_BITS = 1000  # Past a float's range the bound would read as zero, which it is not.
_PROBE_FIELDS = ("token", "carrier", "spelling", "epoch", "run", "index", "steps")


def summary(verdict: Verdict) -> dict[str, Any]:
    return {
        "verified": verdict.verified,
        "bits": verdict.bits,
        "threshold": verdict.threshold,
        "bound": 2.0 ** -min(max(verdict.bits, 0), _MAX_BOUND_BITS),
        "suspect": verdict.suspect,
        "self_test": verdict.self_test,
        "started": verdict.started,
        "ended": verdict.ended,
        "message": verdict.message,
        "licensee": verdict.licensee,
        "copies_tried": verdict.copies_tried,
        "reading": verdict.reading,
        "editing": verdict.editing,
        "paper_rule": verdict.paper_rule,
        "incomplete": verdict.incomplete,
        "aliases": {shown: list(tools) for shown, tools in verdict.aliases.items()},
        "notes": phrases.cautions(verdict),
        "probes": [_probe(evidence) for evidence in verdict.probes],
    }


def _probe(evidence: ProbeEvidence) -> dict[str, Any]:
    probe, fates = evidence.probe, Counter(step.fate for step in evidence.steps)
    return {
        **{name: getattr(probe, name) for name in _PROBE_FIELDS},
        **{fate: fates[fate] for fate in phrases.SYMBOLS},
        "receipt": evidence.receipt and _receipt(evidence.receipt),
        "total_bits": evidence.total_bits,
    }


def _receipt(receipt: ReceiptEvidence) -> dict[str, Any]:
    return {
        "places": receipt.places,
        "matched": receipt.matched,
        "shown": [part.text for part in excerpts.parts(receipt) if part.matched],
        "reading": receipt.reading,
    }
