"""Finds the JSON objects in a reply, to tell whether it is whole. Evidence is read elsewhere."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterable
from typing import Any

from loromark_common import sse
from loromark_common.json_paths import member

Document = dict[str, Any]

_DATA_LINE = re.compile(r"^data:", re.MULTILINE)
_SAYING_KEYS = ("answer", "reply", "response", "output", "result", "text", "content", "message")


def is_stream(text: str) -> bool:
    return _DATA_LINE.search(text) is not None


def documents(text: str) -> list[Document]:
    """The body's JSON object, or those of its server-sent events or its lines."""
    parts = [text]
    if is_stream(text):
        parts = [data.decode() for data in sse.payloads(text.encode(errors="replace"))]
    # A sloppy server leaves out the blank line between events.
    return [found for part in parts for found in _objects([part]) or _objects(part.split("\n"))]


def entries(value: Any, *path: str) -> list[Document]:
    """The objects of the list at this path."""
    found = member(value, *path)
    return [each for each in found if isinstance(each, dict)] if isinstance(found, list) else []


def text_of(content: Any) -> str:
    """A message's content is a string, or a list of parts."""
    parts = [member(part, "text") for part in content] if isinstance(content, list) else [content]
    return "".join(part for part in parts if isinstance(part, str))


def error_in(document: Document) -> str | None:
    error = document.get("error") or member(document, "response", "error")
    if not error and document.get("type") == "error":
        error = document
    return str(member(error, "message") or error) if error else None


def complaint_in(body: str) -> str:
    """The message of a reply that is known to be an error, or else all of it."""
    document = next(iter(documents(body)), {})
    places = (("error", "message"), ("detail", "message"), ("detail",), ("message",), ("error",))
    found = (member(document, *path) for path in places)
    return next((words for words in found if words and isinstance(words, str)), body)


def plain_words(text: str) -> str:
    """What a reply of an unknown shape says, where that is evident."""
    found = documents(text)
    if not found:
        return "" if is_stream(text) or text.lstrip().startswith(("[", "{", "<")) else text
    return "".join(text_of(document.get(key)) for document in found for key in _SAYING_KEYS)


def _objects(texts: Iterable[str]) -> list[Document]:
    found = []
    for text in texts:
        if text.lstrip().startswith("{"):
            with contextlib.suppress(ValueError, RecursionError):
                found.append(json.loads(text))
    return found
