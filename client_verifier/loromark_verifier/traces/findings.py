"""The notes that all readers of one trace take together."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from loromark_verifier.traces.events import Event, Place, Returned, Role, Text
from loromark_verifier.traces.key_names import call_id

_LABELS = frozenset(
    ("type", "role", "jsonrpc", "_meta", "__class__", "mimeType", "annotations", "callId")
)
_ABOUT_A_RESULT = ("id", "class", "name", "kind", "status", "timestamp")
_SHORTEST_COPY = 12  # Anything shorter may well be said twice.
_NEARBY = 4


class Findings:
    def __init__(self) -> None:
        self.events: list[Event] = []
        self.clues: set[str] = set()  # Containers and types, from which the format is named,
        self.keys: set[str] = set()  # and the keys that hold something.
        self.numbers = itertools.count(1)
        self.turn = 0  # Goes up with each message.
        # The JSON line that was parsed last: its value, and its text with its start and end.
        self.last_line: tuple[Any, tuple[str, int, int]] = None, ("", 0, 0)
        self._scraps = Text("unknown", [], Place())

    def text(self, role: Role, text: str, place: Place, *, scanned: bool = False) -> None:
        last = self.events[-1] if place.streamed and self.events else None
        if isinstance(last, Text) and last.place.streamed and last.role == role:
            last.add(text)
        elif text:
            self.events.append(Text(role, [text], place, scanned, self.turn))

    def scrap(self, role: Role, text: str, place: Place) -> None:
        """Note a short value. Those that follow one another make one text."""
        if self.events and self.events[-1] is self._scraps and self._scraps.role == role:
            self._scraps.pieces.append("\n" + text)
        elif text:
            self._scraps = Text(role, [text], place, scanned=True)
            self.events.append(self._scraps)

    def result(self, value: Any, place: Place) -> None:
        """Nothing in a result is a call."""
        if place.streamed:
            place = place._replace(streamed=False)
        self.events.append(Text("result", [wording(value)], place, scanned=True))

    def returned(self, fields: dict[str, Any], place: Place) -> None:
        """Note a record that is a call's result."""
        shown = [
            v for k, v in fields.items() if k not in _LABELS and not k.endswith(_ABOUT_A_RESULT)
        ]
        self.result(shown[0] if len(shown) == 1 else shown, place)
        if (identity := call_id(fields)) is not None:
            self.events.append(Returned(identity))


def wording(value: Any) -> str:
    """The strings and numbers in a parsed value, one a line."""
    return value if isinstance(value, str) else joined_once(map(str, leaves(value)))


def leaves(value: Any) -> Iterator[str | int | float]:
    """Every string and number in a parsed value but its labels, in order, however deep."""
    stack = [value]
    while stack:
        value = stack.pop()
        if isinstance(value, dict):
            stack += [each for key, each in reversed(value.items()) if key not in _LABELS]
        elif isinstance(value, list):
            stack.extend(reversed(value))
        elif isinstance(value, str | int | float) and not isinstance(value, bool):
            yield value


def joined_once(texts: Iterable[str]) -> str:
    """Join texts, less copies: a stream ends with its whole text, and a result has two forms."""
    kept: list[str] = []
    seen: set[str] = set()
    for text in filter(None, map(str.strip, texts)):
        if len(text) >= _SHORTEST_COPY:
            if text in seen or any(text in each for each in kept[-_NEARBY:]):
                continue
            seen.add(text)
            while kept and kept[-1] in text and (len(kept[-1]) >= _SHORTEST_COPY or len(kept) < 2):
                kept.pop()
        kept.append(text)
    return "\n".join(kept)
