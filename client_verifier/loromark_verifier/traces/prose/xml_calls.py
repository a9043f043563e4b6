"""Reads a call that is written as an element, with one element inside it for each argument."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from loromark_verifier.traces.literals import parse_json
from loromark_verifier.traces.prose.phrases import is_identifier

_MAX_CHARACTERS = 200_000  # Of one call. It may hold a whole file.
_OPENING = re.compile(r"[ \t]*<(?P<name>[^\W\d][\w.-]{0,127})>")
_CHILD = re.compile(r"\s*+<(?P<name>[^\W\d][\w.-]{0,127})>")
_SPACE = re.compile(r"\s*+")
# These frame a prompt, a thought or a result.
_NO_TOOL = re.compile(
    r"think|reason|scratch|environment|system|summary|(?:^|[_-])(?:results?|response|output)$"
    r"|^(?:tool|function)_calls$|^(?:user|task|command|local-command)[_-]|^tool_name$"
)
_STRUCTURE = ("ul", "ol", "tr", "div", "html", "head", "body", "table", "trace", "root")


class Element(NamedTuple):
    tool: str
    arguments: dict[str, Any]
    end: int


class XmlCalls:
    def __init__(self, text: str) -> None:
        self._text = text
        self._patience = 4 * len(text)  # Characters that searches for an end tag may go through.

    def at(self, start: int) -> Element | None:
        opening = _OPENING.match(self._text, start)
        if not opening or _NO_TOOL.search(name := opening["name"]) or name in _STRUCTURE:
            return None
        arguments, position = {}, opening.end()
        while child := _CHILD.match(self._text, position):
            if (end := self._end(child)) < 0:
                return None
            arguments[child["name"]] = _value(self._text[child.end() : end].strip())
            position = end + len(child["name"]) + 3
        space = _SPACE.match(self._text, position)
        position = space.end() if space else position
        on_lines = bool(arguments) and self._text.startswith("\n", opening.end())
        if self._text.startswith(f"</{name}>", position) and (is_identifier(name) or on_lines):
            return Element(name, arguments, position + len(name) + 3)
        return None

    def _end(self, child: re.Match[str]) -> int:
        limit = child.end() + min(_MAX_CHARACTERS, max(self._patience, 0))
        end = self._text.find(f"</{child['name']}>", child.end(), limit)
        self._patience -= (min(limit, len(self._text)) if end < 0 else end) - child.end()
        return end


def _value(text: str) -> Any:
    parsed = parse_json(text) if text else None
    return parsed.value if parsed and parsed.end == len(text) else text
