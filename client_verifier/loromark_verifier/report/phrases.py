"""The sentences that the terminal and the page share."""

from __future__ import annotations

import json
import math

from loromark import Behavior, Call
from loromark.printable import counted, printable
from loromark_verifier.verdict import Fate, Verdict

SYMBOLS: dict[Fate, str] = {"matched": "=", "replaced": "x", "dropped": "-", "inserted": "+"}

NOT_INNOCENCE = "That means no evidence, not innocence: a reseller may hide its calls."
INCOMPLETE = (
    "Incomplete: a run has a gap in its numbers. "
    "The bound holds only if no probe was left out for its result."
)
_READINGS = {
    "calls": "the calls that the suspect showed",
    "answer": "the steering answer",
    "text": "the suspect's own words",
}
_LONG_PATH = 16
_SCALES = ((10**12, "trillion"), (10**9, "billion"), (10**6, "million"))


def headline(verdict: Verdict) -> str:
    return "Verified" if verdict.verified else "Not verified"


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
    if not verdict.verified:
        return f"The replies do not show that the owner's key answered. {NOT_INNOCENCE}"
    holder = "the owner's key"
    if verdict.licensee is not None:
        holder = f"the key issued to {printable(verdict.licensee, 80)}"
    return (
        f"Something holding {holder} answered through this service. An unrelated service "
        f"gives evidence this strong with a chance of at most {odds(verdict.bits)}."
    )


def facts(verdict: Verdict) -> list[tuple[str, str]]:
    """Labelled values, already safe to print."""
    rows = [("message", "not read" if verdict.message is None else printable(verdict.message))]
    if verdict.verified:
        if verdict.copies_tried > 1:
            whose = printable(verdict.licensee or "the owner's own", 80)
            rows.append(("copy", f"{whose} (of {verdict.copies_tried:,} tried)"))
        rows += [("read from", _READINGS[verdict.reading]), ("editing", verdict.editing)]
    overruled = verdict.verified and verdict.paper_rule == "rejected"
    aside = " (it bears little editing, and does not decide)" if overruled else ""
    return [*rows, ("paper's rule", verdict.paper_rule + aside)]


def score(verdict: Verdict) -> str:
    return (
        f"{bits_text(verdict.bits)} bits of evidence from {counted(len(verdict.probes), 'probe')}; "
        f"the threshold is {verdict.threshold:g}"
    )


def bits_text(bits: float) -> str:
    # Rounded down, so that 39.97 never reads as the threshold.
    return f"{math.floor(max(bits, 0) * 10) / 10:.1f}"


def cautions(verdict: Verdict) -> list[str]:
    return [*([INCOMPLETE] if verdict.incomplete else []), *map(printable, verdict.notes)]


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
