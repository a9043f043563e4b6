"""One HTTP/1.1 connection, in either direction, read as a head and then pieces of body.

Parsing is left to llhttp (through httptools) in its strict mode. No framing is ever copied from one
connection to another: each message is framed afresh from what was parsed, so the next server cannot
see a request boundary that we did not.
"""

from __future__ import annotations

import asyncio
from collections import deque
from typing import cast

import httptools

from loromark_server.http.wire.head import HOP_BY_HOP, Head

# Twice what nginx allows, and four times Node's limit.
MAX_HEAD_BYTES = 64 * 1024
# Reading stops at this much unconsumed input, which pushes back on the sender.
MAX_QUEUED_BYTES = 256 * 1024
# How long a closed connection may take to deliver what is left in its buffer.
FLUSH_SECONDS = 60

_END = b""
_NOT_PASSED_ON = HOP_BY_HOP | {b"host"}
# A Connection header may name more headers to drop, but not those that framing and guards rest on.
_PROTECTED = _NOT_PASSED_ON | {b"content-length", b"origin"}
_USUAL_OPTIONS = (b"keep-alive", b"close")


class BrokenMessageError(Exception):
    """The peer hung up, or sent what is not HTTP. `status` is the reply that a client is owed."""

    def __init__(self, reason: str, status: int = 400) -> None:
        super().__init__(reason)
        self.status = status


class Connection(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self) -> None:
        self.loop = asyncio.get_running_loop()
        self.failure: BrokenMessageError | None = None
        # Whether the peer is in the middle of a message, and whether it will take another.
        self.receiving = False
        self.keep_alive = False
        self._events: deque[Head | bytes] = deque()
        self._readable: asyncio.Future[None] | None = None
        self._writable = asyncio.Event()
        self._writable.set()
        self._head: Head | None = None
        self._start_line = b""
        self._queued = 0
        self._unparsed = 0
        self._chunked = False
        self._held = b""

    async def read_head(self) -> Head:
        while not self._events:
            await self._more_input()
        return cast(Head, self._events.popleft())

    async def read(self) -> tuple[bytes, bool]:
        """The next piece of the body, and whether it is the last."""
        while not self._events:
            await self._more_input()
        return self.take()

    def take(self) -> tuple[bytes, bool]:
        """Like `read`, but with no wait: whatever has come, which may be nothing."""
        events, pieces, last = self._events, [], False
        while events and not last:
            pieces.append(piece := events.popleft())
            last = not piece
        if self._queued > MAX_QUEUED_BYTES and not events:
            self._resume_reading()
        return b"".join(pieces), last  # type: ignore[arg-type]  # No head comes before the end.

    async def read_body(self, limit: int) -> tuple[bytes, bool]:
        """The body, or its start if it passes `limit`, and whether that was all of it."""
        body, last = self.take()
        if last:
            return body, True
        pieces, size = [body], len(body)
        while not last and size <= limit:
            piece, last = await self.read()
            pieces.append(piece)
            size += len(piece)
        return b"".join(pieces), last

    def hold_head(self, start: bytes, lines: list[bytes], chunked: bool) -> None:
        """It leaves with the next `send`: a write is the dearest thing that we do."""
        self._chunked = chunked
        ending = b"Transfer-Encoding: chunked\r\n\r\n" if chunked else b"\r\n"
        self._held = b"\r\n".join([start, *lines, ending])

    def send(self, piece: bytes = b"", last: bool = False) -> None:
        if self._chunked:
            piece = b"%x\r\n%b\r\n" % (len(piece), piece) if piece else b""
            piece += b"0\r\n\r\n" if last else b""
        if not self.transport.is_closing():
            self.transport.write(self._held + piece)
        self._held = b""

    async def drain(self) -> None:
        """Wait until the peer has taken enough of what was sent."""
        await self._writable.wait()

    async def copy_body(self, source: Connection) -> None:
        while True:
            piece, last = source.take()
            self.send(piece, last)
            if last:
                return
            if not self._writable.is_set():
                await self.drain()
            if not source._events:
                await source._more_input()

    def close(self) -> None:
        if not self.transport.is_closing():
            self.transport.close()
            if self.transport.get_write_buffer_size():
                self.loop.call_later(FLUSH_SECONDS, self.transport.abort)

    # Called by the event loop.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        if self.failure:
            return
        self._unparsed += len(data)
        try:
            self._parse(data)
        except httptools.HttpParserError as error:
            self._fail(f"malformed HTTP: {error}")
        if self._unparsed > MAX_HEAD_BYTES:
            self._fail("the headers are too large", 431)
        if self._events:
            self._queued += len(data)
            if self._queued > MAX_QUEUED_BYTES and not self.failure:
                self.transport.pause_reading()
            self._wake()

    def connection_lost(self, exc: Exception | None) -> None:
        self._fail("the connection was closed")
        self._writable.set()

    def pause_writing(self) -> None:
        self._writable.clear()

    def resume_writing(self) -> None:
        self._writable.set()

    # Called by the parser.

    def on_message_begin(self) -> None:
        self.receiving = True
        self._head = Head([], {})
        self._start_line = b""

    def on_header(self, name: bytes, value: bytes) -> None:
        if (head := self._head) is None:  # A trailer must not pass for a header.
            return
        key = name.lower()
        head.values[key] = head.values[key] + b", " + value if key in head.values else value
        if key not in _NOT_PASSED_ON:
            head.lines.append(name + b": " + value)

    def on_headers_complete(self) -> None:
        head, self._head = cast(Head, self._head), None
        self._unparsed = 0
        options = head.values.get(b"connection")
        if options is not None and options not in _USUAL_OPTIONS:
            head.remove({name.strip() for name in options.lower().split(b",")} - _PROTECTED)
        coding = head.values.get(b"transfer-encoding")
        if coding is not None and coding.strip().lower() != b"chunked":
            self._fail("the only transfer coding supported is chunked", 501)
        self._complete(head)
        self._queue(head)

    def on_body(self, piece: bytes) -> None:
        self._unparsed = 0
        if piece:
            self._queue(piece)

    def on_message_complete(self) -> None:
        self.receiving = False
        self._queue(_END)

    def _parse(self, data: bytes) -> None:
        raise NotImplementedError

    def _complete(self, head: Head) -> None:
        """Fill in the head's start line."""
        raise NotImplementedError

    def _queue(self, event: Head | bytes) -> None:
        if not self.failure:
            self._events.append(event)

    def _more_input(self) -> asyncio.Future[None]:
        if self.failure:
            raise self.failure
        self._resume_reading()
        self._readable = self.loop.create_future()
        return self._readable

    def _resume_reading(self) -> None:
        if self._queued > MAX_QUEUED_BYTES and not self.transport.is_closing():
            self.transport.resume_reading()
        self._queued = 0

    def _wake(self) -> None:
        if self._readable is not None and not self._readable.done():
            self._readable.set_result(None)

    def _fail(self, reason: str, status: int = 400) -> None:
        self.failure = self.failure or BrokenMessageError(reason, status)
        self._wake()
