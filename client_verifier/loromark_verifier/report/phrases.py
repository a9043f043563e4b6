"""The sentences that the terminal and the page share."""

from __future__ import annotations

import json
import math
from itertools import pairwise

from loromark import Behavior, Call
from loromark.printable import counted, dated, printable
from loromark_verifier.verdict import Fate, Reading, Verdict

SYMBOLS: dict[Fate, str] = {"matched": "=", "replaced": "x", "dropped": "-", "inserted": "+"}

NOT_INNOCENCE = "That means too little evidence, not innocence: a service can hide a mark."
SELF_TEST = (
    "This is a self-test: the server that was probed is the prober's own. "
    "It says nothing about anyone else."
)
INCOMPLETE = (
    "Incomplete: a run has a gap in its numbers. "
    "The bound holds only if no probe was left out for its result."
)
READINGS: dict[Reading, str] = {
    "calls": "the calls that the suspect showed",
    "answer": "the tool's own answer, which the suspect showed",
    "text": "the suspect's own words",
}
_MAX_NAME = 200
_LONG_PATH = 16
_SCALES = ((10**12, "trillion"), (10**9, "billion"), (10**6, "million"))


def headline(verdict: Verdict) -> str:
    outcome = "Verified" if verdict.verified else "Not verified"
    return f"{outcome} (self-test)" if verdict.self_test else outcome


def odds(bits: float) -> str:
    """2^-bits in words, always rounded toward the weaker claim."""
    exponent = math.floor(bits * math.log10(2))
    if exponent >= 15:
        return f"1 in 10^{exponent}"
    tries = math.floor(2**bits)
    for scale, name in _SCALES:
        if tries >= scale:
            return f"1 in {tries // scale} {name}"
    return f"1 in {tries:,}"


def finding(verdict: Verdict) -> str:
    """It never says who holds a key: a service that only forwards requests holds none."""
    if verdict.self_test:
        return "The mark works." if verdict.verified else "The replies do not show the mark."
    if not verdict.verified:
        return f"The replies do not show the owner's mark. {NOT_INNOCENCE}"
    return (
        "The replies carry the owner's mark: this service runs a marked copy, or passes requests "
        f"on to one, which may be the owner's own server. {chance(verdict)}"
    )


def chance(verdict: Verdict) -> str:
    return (
        "An unrelated service gives evidence this strong "
        f"with a chance of at most {odds(verdict.bits)}."
    )


def whose_copy(verdict: Verdict) -> str | None:
    """True of a hosted customer too, who has a credential and no key."""
    if not verdict.verified or verdict.self_test:
        return None
    if verdict.licensee is not None:
        name = printable(verdict.licensee, _MAX_NAME)
        return (
            f"The answers are those meant for {name}: they came from the copy made for that "
            "licensee, or from the owner's server under its credential."
        )
    if verdict.copies_tried > 1:
        return "The answers are those of no licensee, but of the owner's server or a copy of it."
    return None


def period(verdict: Verdict) -> str | None:
    if verdict.started is None or verdict.ended is None:
        return None
    first, last = dated(verdict.started), dated(verdict.ended)
    return first if first == last else f"{first} to {last}"


def subject(verdict: Verdict) -> list[tuple[str, str]]:
    """Whom and when the verdict is about, as labelled values that are safe to print."""
    suspect = verdict.suspect and printable(verdict.suspect, _MAX_NAME)
    rows = (("suspect", suspect), ("recorded", period(verdict)))
    return [(label, value) for label, value in rows if value]


def facts(verdict: Verdict) -> list[tuple[str, str]]:
    """Labelled values, already safe to print."""
    rows = [("message", "not read" if verdict.message is None else printable(verdict.message))]
    if verdict.verified:
        if verdict.copies_tried > 1:
            whose = printable(verdict.licensee or "no licensee's", _MAX_NAME)
            rows.append(("copy", f"{whose} (of {verdict.copies_tried:,} tried)"))
        rows += [("read from", READINGS[verdict.reading]), ("editing", verdict.editing)]
    by_receipt = any(each.receipt and each.receipt.matched for each in verdict.probes)
    routed = any(each.probe.steps for each in verdict.probes)
    if not routed or (by_receipt and verdict.paper_rule == "too few steps"):
        return rows  # The paper's rule knows only routes.
    overruled = verdict.verified and verdict.paper_rule == "rejected"
    aside = " (it bears little editing, and does not decide)" if overruled else ""
    return [*rows, ("paper's rule", verdict.paper_rule + aside)]


def score(verdict: Verdict) -> str:
    return (
        f"{bits_text(verdict.bits)} bits of evidence from {counted(len(verdict.probes), 'probe')}; "
        f"the threshold is {verdict.threshold:g}"
    )


def gains(verdict: Verdict) -> list[float]:
    """The bits that each probe added."""
    totals = [-math.log2(verdict.copies_tried), *(each.total_bits for each in verdict.probes)]
    return [after - before for before, after in pairwise(totals)]


def bits_text(bits: float) -> str:
    # Rounded down, so that 39.97 never reads as the threshold.
    return f"{math.floor(max(bits, 0) * 10) / 10:.1f}"


def cautions(verdict: Verdict) -> list[str]:
    flagged = ((SELF_TEST, verdict.self_test), (INCOMPLETE, verdict.incomplete))
    return [*(text for text, raised in flagged if raised), *map(printable, verdict.notes)]


def call_text(call: Behavior | Call | None, limit: int) -> str:
    if call is None:
        return ""
    tool = printable(call.tool)
    if not call.arguments:
        return _shortened(tool, limit)
    values = printable(", ".join(_value_text(value) for value in call.arguments.values()))
    room = limit - len("()")
    values = _shortened(values, max(room - len(tool), room // 3))
    return f"{_shortened(tool, room - len(values))}({values})"


def _shortened(text: str, limit: int) -> str:
    """Cut in the middle: names and values that start alike mostly differ at the end."""
    if len(text) <= limit:
        return text
    head = (limit - 1) // 2
    return f"{text[:head]}…{text[head + 1 - limit :]}"


def _value_text(value: object) -> str:
    if isinstance(value, str):
        # The end of a long path tells two calls apart; its start does not.
        folder, _, name = value.rstrip("/").rpartition("/")
        return f"…/{name}" if len(value) > _LONG_PATH and folder.startswith(("/", "~")) else value
    try:
        return json.dumps(value, ensure_ascii=False, default=str)
    except (TypeError, ValueError, RecursionError):
        return "…"
