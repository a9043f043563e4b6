"""A short cut through a stream's words: most of its frames differ in nothing but their text."""

from __future__ import annotations

import json
from typing import NamedTuple

from loromark_verifier.traces.events import Event, Text
from loromark_verifier.traces.literals import parse_json


class TextFrame(NamedTuple):
    """A frame that did nothing but add a piece to the streamed text, less that piece."""

    event: str
    head: str
    tail: str
    grown: Text

    def add_like(self, line: str, event: str, events: list[Event]) -> bool:
        """Add the line's piece if it is such a frame too, and say whether it was."""
        if event != self.event or events[-1] is not self.grown or not line.startswith(self.head):
            return False
        piece = parse_json(line, len(self.head))
        if piece is None or not isinstance(piece.value, str) or line[piece.end :] != self.tail:
            return False
        self.grown.add(piece.value)
        return True


def progress(events: list[Event]) -> tuple[int, int]:
    """The number of events, and of pieces in the last."""
    last = events[-1] if events else None
    return len(events), len(last.pieces) if isinstance(last, Text) else 0


def text_frame(
    line: str, event: str, events: list[Event], before: tuple[int, int]
) -> TextFrame | None:
    """`before` is the progress before the line was read."""
    count, pieces = before
    if progress(events) != (count, pieces + 1) or not isinstance(last := events[-1], Text):
        return None
    around = line.split(json.dumps(last.pieces[-1]))
    return TextFrame(event, around[0], around[1], last) if len(around) == 2 else None
