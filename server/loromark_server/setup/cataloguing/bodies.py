"""Reads a result's body: whether it reports a failure, and whether a search found anything."""

from __future__ import annotations

import json
import re
from typing import Any

from loromark.templates import strings
from loromark_common.tool_effects import vocabulary
from loromark_server.setup.cataloguing.tools import words

_MAX_WRAPPINGS = 3  # As in {"result": "{\"success\": false}"}.
_FAILURE = re.compile(
    r"\s*[❌✗⛔🚫]|\W*(\w+(Error|Exception):|(error|err|exception|failed|failure|fatal|traceback)\b"
    r"""(?!["']?: *(null|false|none|0)\b|\.\w)"""
    r"|(an? )?(\w+ ){1,3}(error( occurred|:)|failed\b|denied\b|timed out|exceeded)"
    r"|(could ?n[o']t|can ?not|can't|unable to) (?!find)|invalid\b|unauthori[sz]ed|forbidden"
    r"|not (authenticated|authori[sz]ed|configured|connected)|missing (required|api)"
    r"|(http |status )?[45]\d\d (bad|forb|inter|not|serv|too|unau)"
    r"""|.{0,200}\b(success|ok)["']?: *false\b)""",
    re.I,
)
_FAILED_STATES = vocabulary("err error fail failed failure")
_NO_HIT = re.compile(
    r"\W*((found |there (are|is|were) )?(no|0|zero)\b( \w+){0,2} (results?|match|hits?|found)"
    r"|nothing\b|not found|could ?n[o']t find)[^\n:]{0,120}\s*",
    re.I,
)
_FILLER = vocabulary(
    "a about any are completed empty entries for found hit hits in is item items match matched "
    "matches matching no none not nothing of ok on query record records result results search "
    "searched success the to total was were with"
)


def parsed(body: str) -> Any:
    """The JSON object or array that the text is, or else the text."""
    try:
        value = json.loads(body)
    except (ValueError, RecursionError):
        return body
    return value if isinstance(value, dict | list) else body


def reports_failure(body: str) -> bool:
    """Many servers report a failure in an ordinary result."""
    value = parsed(body)
    for _ in range(_MAX_WRAPPINGS):
        if isinstance(value, dict) and any(map(_is_failing_field, value.items())):
            return True
        if isinstance(value, str) or len(value) != 1:
            break
        [inner] = value.values() if isinstance(value, dict) else value
        value = parsed(inner) if isinstance(inner, str) else inner
        if not isinstance(value, str | dict | list):
            return False
    return isinstance(value, str) and bool(_FAILURE.match(value))


def _is_failing_field(field: tuple[str, Any]) -> bool:
    name, value = "_".join(words(field[0])), field[1]
    if name in ("success", "successful", "succeeded", "ok"):
        return value in (False, "false")
    if name in ("status", "status_code", "code", "result", "type"):
        is_http_failure = name.startswith("status") and value in range(400, 600)
        return is_http_failure or str(value).lower() in _FAILED_STATES
    return name in ("error", "errors", "err", "is_error", "error_message") and bool(value)


def holds_records(body: str, echoes: str) -> bool:
    """Whether it says more than that nothing was found. `echoes` has words that it may repeat."""
    known = _FILLER.union(_pieces(echoes))
    values = [outer := parsed(body), *map(parsed, strings(outer))]
    if any(map(_lists_records, values)):
        return True
    texts = strings(values[1:])
    return any(set(_pieces(text)) - known for text in texts if not _NO_HIT.fullmatch(text))


def _pieces(text: str) -> list[str]:
    """Words in any script, and numbers too long to be counts."""
    return re.findall(r"[^\W\d_]+|\d{4,}", text.lower())


def _lists_records(value: Any) -> bool:
    """A list of strings may only repeat the request. A list of anything else was found."""
    waiting = [value]
    while waiting:
        value = waiting.pop()
        if isinstance(value, list) and not all(isinstance(each, str) for each in value):
            return True
        waiting += value.values() if isinstance(value, dict) else ()
    return False
