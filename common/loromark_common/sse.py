"""Server-sent events as bytes, so that those we only look at can be passed on as they came."""

import re

KEEP_ALIVE = b": keep-alive\n\n"

_BLANK_LINE = re.compile(rb"\r\n\r\n|\n\r?\n|\r\r")


def message_event(line: bytes) -> bytes:
    return b"event: message\ndata: " + line + b"\n\n"


def field(event: bytes, name: bytes) -> bytes:
    """The field's value, its lines joined."""
    parts = (line.partition(b":") for line in event.splitlines())
    return b"\n".join(value.removeprefix(b" ") for key, _, value in parts if key == name)


def payloads(stream: bytes) -> list[bytes]:
    """The data of each event in a whole stream, whose last may be unfinished."""
    return [field(event, b"data") for event in Splitter().feed(stream + b"\n\n")]


class Splitter:
    """Cuts a stream into whole events. Together with `rest` they are the stream again."""

    def __init__(self) -> None:
        self.rest = bytearray()

    def feed(self, piece: bytes) -> list[bytes]:
        searched = max(0, len(self.rest) - 3)  # A blank line may straddle two pieces.
        self.rest += piece
        ends = [blank.end() for blank in _BLANK_LINE.finditer(self.rest, searched)]
        events = [bytes(self.rest[start:end]) for start, end in zip([0, *ends], ends, strict=False)]
        del self.rest[: ends[-1] if ends else 0]
        return events
