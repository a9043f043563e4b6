"""Says how far each probe got, and what to try next. It explains and is never scored."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any, Literal, NamedTuple

from loromark.printable import counted, printable
from loromark.run import MAX_PROBES
from loromark_verifier.probing.attempt import Attempt
from loromark_verifier.probing.course import HINT_BITS
from loromark_verifier.probing.session import Session
from loromark_verifier.probing.ways import Way

Reach = Literal[
    "unfinished",
    "blocked",
    "refused",
    "not found",
    "nothing to read",
    "no match",
    "candidates",
    "evidence",
]
PHRASES: dict[Reach, str] = {
    "unfinished": "no whole reply",
    "blocked": "blocked",
    "refused": "refused",
    "not found": "looked up and not found",
    "nothing to read": "answered with nothing to read",
    "no match": "answered with steps or words that are not the mark's",
    "candidates": "answered with what may be evidence",
    "evidence": "answered with evidence",
}

_MAX_SAID_CHARACTERS = 200
_READ_CHARACTERS = 2000  # A suspect says at the start of its reply that it found nothing.
_CANNOT = r"(?:can ?not|can.t|could ?not|couldn.t|unable to|not able to|did ?not|didn.t|won.t)"
# The first that fits counts. They know English alone.
_WORDINGS: tuple[tuple[Reach, re.Pattern[str]], ...] = tuple(
    (reach, re.compile(pattern, re.IGNORECASE))
    for reach, pattern in dict[Reach, str](
        {
            "blocked": r"\b(?:blocked|flagged|guardrails?|moderation|content.(?:filter|policy))\b",
            "not found": rf"{_CANNOT} (?:be )?(?:find|found|locate)|not(?:hing)? (?:was )?found"
            r"|\bno (?:\w+ ){0,2}(?:such|results?|match\w*|records?|entr(?:y|ies)|found)\b"
            r"|found no|does ?n.t exist|unknown (?:\w+ )?(?:revision|order|id)|\bENOENT\b",
            "refused": rf"\bI(?:.m| am)? {_CANNOT}|\b(?:refus|declin)\w+|not (?:allowed|permitted)",
        }
    ).items()
)

_SIGHTINGS = "`loromark sightings` tells whether the probes reached your server"
_NEXT: dict[Reach, str] = {
    "blocked": "The suspect blocks the probes. Put ordinary requests before them with "
    "--tasks FILE, or write `wordings` of your own in the profile.",
    "refused": "The suspect refuses the probes. Check that it answers an ordinary request of that "
    "kind; then try --tasks FILE, or `wordings` of your own in the profile.",
    "not found": "No copy of your mark answered the look-ups, as with any unmarked service. "
    f"`loromark doctor` shows that your own copy does, and {_SIGHTINGS}.",
    "nothing to read": "If the suspect hides what its tools return, try --stream, or --select "
    f"JSONPATH for a reply of an unknown shape; {_SIGHTINGS}.",
    "no match": "What the suspect showed is not this key's. Check that --profile names the mark "
    "that it may have copied, and that the copy's epoch is not disclosed.",
}


class Tried(NamedTuple):
    way: Way
    reach: Reach
    said: str  # The suspect's error, or the start of its reply. It is printable and on one line.

    def to_json(self) -> dict[str, Any]:
        return {**self.way._asdict(), "outcome": self.reach, "said": self.said}


def tried(session: Session) -> list[Tried]:
    """One for each probe."""
    tally = session.tally
    # Chance alone gives a reply a few bits now and then.
    least = 1 if tally.verified else HINT_BITS + tally.luck
    good: Reach = "candidates" if tally.is_blind else "evidence"
    return [
        Tried(attempt.way, good if gain >= least else _reach(attempt), _said(attempt))
        for attempt, gain in zip(tally.attempts, tally.gains, strict=True)
    ]


def advice(session: Session) -> str | None:
    """What else to try, where a run ended short of a verdict and its message."""
    tally, course = session.tally, session.course
    verdict, sent = tally.look(), counted(len(tally.attempts), "probe")
    if tally.is_full:
        return f"Stopped after {sent}: the replies have reached the size limit of one run."
    if verdict is None or verdict.message is not None:
        return None
    more = how_to_go_on(session)
    if verdict.verified:
        if verdict.aliases and len(tally.attempts) < course.budget:
            return None  # The verdict's own note says why.
        return f"The message is still unread after {sent}. To send more, {more}."
    reaches = Counter(each.reach for each in tried(session))
    if reaches["evidence"]:
        return f"The evidence falls short after {sent}. To send more, {more}."
    sentences = [f"No evidence showed in {sent}."]
    if not (tally.shows_anything or any(run.carrier == "question" for run in course.runs.values())):
        sentences = [f"No tool call or steering answer showed in {sent}."]
    if untried := course.untried():
        sentences.append(f"Not yet tried: {untried[0]}. To go on, {more}.")
    elif commonest := next((each for each, _ in reaches.most_common() if each in _NEXT), None):
        sentences.append(_NEXT[commonest])
    return " ".join(sentences)


def how_to_go_on(session: Session) -> str:
    sent = len(session.tally.attempts)
    if sent >= MAX_PROBES:
        return "start a new run"
    if not session.course.finished():
        return "add --resume"
    return f"add --resume and a --budget above {sent}"


def _reach(attempt: Attempt) -> Reach:
    if attempt.outcome != "answered":
        return attempt.outcome
    if attempt.signs.words and attempt.signs.shows_anything:
        return "no match"
    testimony = attempt.testimony
    text = "\n".join(each[:_READ_CHARACTERS] for each in (testimony.said, testimony.results))
    if worded := next((reach for reach, pattern in _WORDINGS if pattern.search(text)), None):
        return worded
    if attempt.signs.calls:
        return "no match"
    # Its look-up showed, and so did a result that holds no receipt.
    return "not found" if attempt.looked_up and testimony.results else "nothing to read"


def _said(attempt: Attempt) -> str:
    testimony = attempt.testimony
    text = attempt.complaint or attempt.exchange.error or testimony.said or testimony.results
    return printable(" ".join(text[:_READ_CHARACTERS].split()), _MAX_SAID_CHARACTERS)
