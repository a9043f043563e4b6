"""What the readers find, in the order in which it was shown."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal, NamedTuple

# "user" and "assistant" speak in a message. "prompt" and "output" are fields that are only named
# like a request or a reply: they may be echoes, or bookkeeping.
Role = Literal["user", "prompt", "assistant", "output", "result", "system", "unknown"]


class Shape(StrEnum):
    """The shapes of mention that are treated apart. Any other is a record's type, or a phrase."""

    MCP = "tools/call"
    LISTED = "tools/list"
    SPAN = "tool span"
    LINE = "plain line"


class Place(NamedTuple):
    """Where in a document something stands."""

    role: Role = "unknown"
    depth: int = 0
    # A trace may tell of its calls several times over: as stream events, in a summary, in two
    # fields of a message. These two name the telling.
    event: str = ""
    section: str = ""
    history: int = 0  # Numbers the enclosing list, if it retells a conversation from its start.
    holder: int = 0  # Numbers the list of which this item, or its message, is a member.
    streamed: bool = False  # Text and arguments come in pieces here.
    in_span: bool = False
    label: str = ""  # What the document was announced as, such as an event's name in a stream.


@dataclass(slots=True)
class Mention:
    """One showing of a call. Streams and histories show the same call many times."""

    tool: str
    place: Place
    shape: str  # Tells apart the tellings that share a place.
    id: str | None = None
    arguments: Any = None
    pieces: list[str] = field(default_factory=list)  # The arguments, where they came as text.
    # Two mentions with the same number stand side by side, so they are two calls.
    beside: int = 0
    starts: bool = False  # A stream announces a call here, as it does once for each.


@dataclass(slots=True)
class Text:
    role: Role
    pieces: list[str]
    place: Place
    scanned: bool = False  # Whether it has been searched for calls.

    @property
    def text(self) -> str:
        if len(self.pieces) > 1:
            self.pieces = ["".join(self.pieces)]
        return self.pieces[0]


class Returned(NamedTuple):
    """The call with this id has its result, so the id is free to be used again."""

    id: str


Event = Mention | Text | Returned

# Takes the place of a mention that turns out to be no call.
WITHDRAWN = Returned("")
