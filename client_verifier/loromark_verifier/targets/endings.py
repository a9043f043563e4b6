"""Tells from what a reply says of itself, in any API's terms, that it is not the whole answer."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, Literal

from loromark_common.json_paths import member
from loromark_verifier.targets.documents import Document, documents, entries, is_stream

Ending = Literal[
    "done", "open", "queued", "calling", "paused", "waiting", "too long", "blocked", "stopped"
]

LACKS: dict[Ending, str] = {
    "open": "ended its stream before the reply was complete",
    "queued": "said that its answer was still to come",
    "calling": "stopped for its caller to run a tool",
    "paused": "paused before it had finished",
    "waiting": "waits for its user",
    "too long": "cut its reply short at its limit of tokens",
    "blocked": "withheld its reply",
    "stopped": "stopped before it answered",
}

_MAX_VALUES = 500  # Of one object. A reply's own fields are near its top.
# Names and values are compared by their letters alone.
_REASON_FIELDS = frozenset({"finishreason", "stopreason", "donereason"})
_REASONS: dict[Ending, str] = {
    "calling": r"(tool|function)(calls?|use)",
    "paused": r"pause.*",
    "too long": r".*length|max.*|.*(exceeded|limit)",
    "blocked": r"refusal|contentfilter.*|guardrail.*|safety|blocklist|prohibited.*|recitation",
    "stopped": r".*error|abort.*|cancel.*|time.*out|interrupt.*|insufficient.*|malformed.*",
}
_STATUS_FIELDS = re.compile(r"(job|task|run)?(status|state)")
_STATUSES: dict[Ending, str] = {
    "queued": r"(in|en)?queued?|pending|accepted|submitted|scheduled|(not)?started|starting"
    r"|inprogress|processing|running|working|generating|thinking|busy|deferred",
    "paused": r"paused|suspended|interrupted|requiresaction",
    "waiting": r"waiting.*|(requires|awaiting|needs).+|.+required",
    "stopped": r"incomplete|partial|truncated|cancell?ed|aborted|expired|timed?out|failed",
}
_DONE_FIELDS = re.compile(r"(is)?(done|final|finished|completed?|ready)")
_ENVELOPES = (("data",), ("job",), ("task",), ("run",), ("response",), ("result", "status"))
_HANDLES = re.compile(r"(job|task|run|operation|poll|status|result)(id|url)")


def ending_of(reason: object) -> Ending:
    """What a model's reason for stopping means."""
    return _meaning(reason, _REASONS) or "done"


def declared_ending(text: str) -> Ending:
    """Of a reply whose API is not known. One that does not say is taken for whole."""
    found = documents(text)
    if not found:
        return "done"
    reasons = [reason for document in found for reason in _reasons(document)]
    given = [reason for reason in reasons if reason]
    last = found[-1]
    if given and (ending := ending_of(given[-1])) != "done":
        return ending
    if awaited_calls(last.get("response", last)):
        return "calling"
    if text.rstrip().endswith("[DONE]") or last.get("type") == "message_stop":
        return "done"
    if reasons and not given and is_stream(text):
        return "open"
    states = (_state(each) for each in (last, *(member(last, *path) for path in _ENVELOPES)))
    return next(filter(None, states), "done")


def is_a_job(text: str) -> bool:
    """Whether a tool gave a handle to ask again with. What it finds may have a status too."""
    names = (name for document in documents(text)[-1:] for name in document)
    has_handle = any(_HANDLES.fullmatch(_letters(name)) for name in names)
    return has_handle and declared_ending(text) == "queued"


def awaited_calls(response: Any) -> bool:
    """The Responses API gives no reason: its output just ends with a call for the caller."""
    kinds = ("function_call", "custom_tool_call", "computer_call", "local_shell_call")
    return any(item.get("type") in kinds for item in entries(response, "output")[-1:])


def _reasons(document: Document) -> Iterator[Any]:
    values: list[Any] = [document]
    for value in islice(values, _MAX_VALUES):
        if isinstance(value, list):
            values += value[-1:]  # Of a history, only the last turn counts.
        elif isinstance(value, dict):
            fields = list(islice(value.items(), _MAX_VALUES))
            yield from (each for name, each in fields if _letters(name) in _REASON_FIELDS)
            values += (each for _, each in fields if isinstance(each, dict | list))


def _state(document: Any) -> Ending | None:
    for name, value in document.items() if isinstance(document, dict) else ():
        if value is False and _DONE_FIELDS.fullmatch(_letters(name)):
            return "queued"
        if _STATUS_FIELDS.fullmatch(_letters(name)) and (ending := _meaning(value, _STATUSES)):
            return ending
    return None


def _meaning(value: object, meanings: dict[Ending, str]) -> Ending | None:
    said = _letters(value) if isinstance(value, str) else ""
    return next((ending for ending, each in meanings.items() if re.fullmatch(each, said)), None)


def _letters(name: str) -> str:
    return re.sub("[^a-z]", "", name[:64].lower())
