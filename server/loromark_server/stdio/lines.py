"""Cuts a stream into runs of whole lines, and holds no more than a limit."""

from collections.abc import Iterator


class Lines:
    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._held: list[bytes] = []
        self._held_bytes = 0
        self._overlong = False
        self.mid_line = False

    def feed(self, chunk: bytes) -> Iterator[tuple[bytes, bool]]:
        """Yield the bytes that can go on, each run with whether it consists of whole lines.

        A line that outgrows the limit comes in pieces, as they arrive.
        """
        self.mid_line = not chunk.endswith(b"\n")
        if self._overlong:
            end = chunk.find(b"\n") + 1
            self._overlong = not end
            yield chunk[: end or None], False
            chunk = chunk[end:] if end else b""
        if end := chunk.rfind(b"\n") + 1:
            self._held.append(chunk[:end])
            yield self.take_held(), True
        self._held.append(chunk[end:])
        self._held_bytes += len(chunk) - end
        if self._held_bytes > self._limit:
            self._overlong = True
            yield self.take_held(), False

    def take_held(self) -> bytes:
        """The start of a line whose end has not come."""
        held, self._held, self._held_bytes = self._held, [], 0
        return b"".join(held)
