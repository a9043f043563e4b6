"""The notes that all readers of one trace take together."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

from loromark_verifier.traces.events import Event, Place, Returned, Role, Text
from loromark_verifier.traces.records.shapes import call_id


class Findings:
    def __init__(self) -> None:
        self.events: list[Event] = []
        self.clues: set[str] = set()  # Containers and types, from which the format is named,
        self.keys: set[str] = set()  # and the keys that hold something.
        self.numbers = itertools.count(1)

    def text(self, role: Role, text: str, place: Place, *, scanned: bool = False) -> None:
        last = self.events[-1] if place.streamed and self.events else None
        if isinstance(last, Text) and last.place.streamed and last.role == role:
            last.pieces.append(text)
        elif text:
            self.events.append(Text(role, [text], place, scanned))

    def result(self, value: Any, place: Place) -> None:
        """Nothing in a result is a call."""
        self.events.append(Text("result", [wording(value)], place, scanned=True))

    def returned(self, fields: dict[str, Any], place: Place) -> None:
        """Note a record that is a call's result."""
        self.result(fields, place)
        if (identity := call_id(fields)) is not None:
            self.events.append(Returned(identity))


def wording(value: Any) -> str:
    """The strings and numbers in a parsed value, one a line and each once."""
    if isinstance(value, str):
        return value
    found, stack = {}, [value]
    while stack:
        value = stack.pop()
        if isinstance(value, dict):
            stack += (each for key, each in reversed(value.items()) if not _is_label(key))
        elif isinstance(value, list):
            stack.extend(reversed(value))
        elif value is not None and not isinstance(value, bool):
            found[len(found) if isinstance(value, int) else value] = str(value)
    return "\n".join(found.values())


def _is_label(key: str) -> bool:
    return key in ("type", "role", "jsonrpc", "_meta", "tool_call_id", "tool_use_id", "call_id")


def strings(value: Any) -> Iterator[str]:
    """Every string in a parsed value, in order, however deep."""
    stack = [value]
    while stack:
        value = stack.pop()
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict):
            stack.extend(reversed(value.values()))
        elif isinstance(value, list):
            stack.extend(reversed(value))
