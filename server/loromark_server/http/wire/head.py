"""The head of an HTTP/1.1 message, kept in the sender's own order and spelling."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from http import HTTPStatus

# These describe one connection, so they are never passed on (RFC 9110, section 7.6.1).
HOP_BY_HOP = frozenset(
    {
        b"connection",
        b"keep-alive",
        b"proxy-authenticate",
        b"proxy-authorization",
        b"proxy-connection",
        b"te",
        b"trailer",
        b"transfer-encoding",
        b"upgrade",
    }
)

JSON = b"application/json"
EVENT_STREAM = b"text/event-stream"


@dataclass(slots=True)
class Head:
    # What is passed on, as `Name: value`: all but the hop-by-hop headers and Host.
    lines: list[bytes]
    # Every header by its lower-case name. The values of a repeated one are joined by commas.
    values: dict[bytes, bytes]
    # A request has the first two, and a response the other two.
    method: bytes = b""
    target: bytes = b""
    status: int = 0
    reason: bytes = b""

    def text(self, name: str) -> str | None:
        value = self.values.get(name.lower().encode())
        return None if value is None else value.decode(errors="replace").strip()

    def count(self, key: bytes) -> int:
        return sum(_key(line) == key for line in self.lines)

    @property
    def media_type(self) -> bytes:
        return self.values.get(b"content-type", b"").partition(b";")[0].strip().lower()

    def copy(self) -> Head:
        return Head(
            [*self.lines], {**self.values}, self.method, self.target, self.status, self.reason
        )

    def remove(self, names: Container[bytes]) -> None:
        self.withhold(names)
        self.values = {name: value for name, value in self.values.items() if name not in names}

    def withhold(self, names: Container[bytes]) -> None:
        """We can still read these, but they are not passed on."""
        self.lines = [line for line in self.lines if _key(line) not in names]

    def put(self, name: bytes, value: bytes) -> None:
        if name.lower() in self.values:
            self.remove({name.lower()})
        self.lines.append(name + b": " + value)
        self.values[name.lower()] = value


def _key(line: bytes) -> bytes:
    return line.partition(b":")[0].lower()


def response_head(status: int, headers: dict[bytes, bytes]) -> Head:
    head = Head([], {}, status=status, reason=HTTPStatus(status).phrase.encode())
    for name, value in headers.items():
        head.put(name, value)
    return head
