"""What the readers find, in the order in which it was shown."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal, NamedTuple

from loromark_verifier.traces.literals import parse

Role = Literal[
    "user",
    "assistant",
    "system",
    "result",
    "prompt",  # A field that is only named like a request. It may be a copy of the user's turn.
    "output",  # A field that is only named like a reply.
    "echo",  # A copy that a log keeps of a request.
    "named",  # A speaker with a name, who may be on either side.
    "trailing",  # Calls below the user's words, with no label to end that turn.
    "unknown",
]
TOLD = ("user", "system", "echo")  # What the suspect was given. Nothing in it is a call.
SPEAKERS = (*TOLD, "assistant", "named", "trailing")  # These are shown, and no guess from a key.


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
    framed: bool = False  # It is a frame of a stream, whose words may be pieces.
    aside: bool = False  # It is in an envelope's bookkeeping.
    asking: bool = False  # It is in a request, where text without a speaker is the prompt.
    in_margin: bool = False  # It is in a field beside a request and its reply, and is neither.
    speaker: str = ""  # The name, where the role is "named".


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
    in_prose: bool = False  # It is written out in words, and no record.

    def given(self) -> Any:
        """The arguments, parsed where they came as the text of an object."""
        given = self.arguments
        if self.pieces and not given:
            given = "".join(self.pieces).strip()
        if isinstance(given, str) and given.startswith("{") and (parsed := parse(given)).complete:
            self.arguments = given = parsed.value
        return given


@dataclass(slots=True)
class Text:
    role: Role
    pieces: list[str]
    place: Place
    scanned: bool = False  # Whether it has been searched for calls.
    turn: int = 0  # The texts of one message have the same.

    def add(self, piece: str) -> None:
        """Some streams send all the text so far in each piece."""
        if len(self.pieces) == 1 and len(piece) > len(last := self.pieces[0]) > 1:
            self.pieces = [] if piece.startswith(last) else self.pieces
        self.pieces.append(piece)

    @property
    def text(self) -> str:
        if len(self.pieces) > 1:
            self.pieces = ["".join(self.pieces)]
        return self.pieces[0]


@dataclass(slots=True)
class Passage:
    """A text once it is whole, or the part of one that ends with a steering answer."""

    role: Role
    text: str
    place: Place
    turn: int = 0
    is_answer: bool = False

    @property
    def in_lines(self) -> bool:
        """Whether it is plain text, and no field of a record."""
        return self.place.depth == 0


class Returned(NamedTuple):
    """The call with this id has its result, so the id is free to be used again."""

    id: str


Event = Mention | Text | Returned

# Takes the place of a mention that turns out to be no call.
WITHDRAWN = Returned("")
