"""A client's connection to us: it reads each request and hands it to a handler, one at a time."""

from __future__ import annotations

import asyncio
import contextlib
import json
from collections.abc import Awaitable, Callable
from typing import Any

import httptools

from loromark_server.http.wire import rpc
from loromark_server.http.wire.complaints import complain
from loromark_server.http.wire.connection import BrokenMessageError, Connection
from loromark_server.http.wire.head import JSON, Head, response_head

# Closing with unread input resets the connection, which could destroy our reply on its way.
LINGER_SECONDS = 5
# A client that only stops sending looks as if it had gone, but does so right after its request.
# We then wait a little for the answer, though not so long that a cancelled call runs on.
HALF_CLOSE_WITHIN_SECONDS = 0.25
HALF_CLOSED_SECONDS = 1

Handler = Callable[["Caller", Head], Awaitable[None]]


class RefusalError(Exception):
    """Raised by a handler to answer with an HTTP error and a JSON-RPC error as its body."""

    def __init__(
        self,
        status: int,
        reason: str,
        *,
        code: int = rpc.INVALID_REQUEST,
        request_id: rpc.Id | None = None,
        headers: dict[bytes, bytes] | None = None,
    ) -> None:
        super().__init__(reason)
        self.status = status
        self.body = rpc.error(request_id, code, reason)
        self.headers = headers or {}


class Caller(Connection):
    """The handler's task is cancelled when the client goes away."""

    peer: str  # Its IP address.

    def __init__(self, handler: Handler, callers: set[Caller]) -> None:
        super().__init__()
        self.request: Head | None = None  # The one being handled.
        self.extra_lines: list[bytes] = []  # For its response, whatever that turns out to be.
        self.onward: Connection | None = None  # To the upstream, kept for the next request.
        self.last_heard = self.loop.time()
        self._handler = handler
        self._callers = callers
        self._parser = httptools.HttpRequestParser(self)
        self._old_client = False  # HTTP/1.0 has no chunks.
        self._newest: Head | None = None  # Ahead of `request` if the client pipelines.
        self._responding = False
        self._last_request = False

    @property
    def awaited(self) -> bool:
        """Whether we are waiting for the client, rather than it for us."""
        return self._readable is not None and not self._readable.done()

    @property
    def listening(self) -> bool:
        """Whether it has a GET stream open, which has no end to wait for."""
        return self._responding and self.request is not None and self.request.method == b"GET"

    def start_response(self, head: Head) -> None:
        """The head leaves with the first `send`, or with `copy_body`."""
        self._responding = True
        lines = head.lines + self.extra_lines
        body_unfinished = self.receiving and self._head is None
        if self._old_client or (
            self.request is self._newest and (body_unfinished or not self.keep_alive)
        ):
            self._last_request = True
        if self._last_request:
            lines.append(b"Connection: close")
        unsized = b"content-length" not in head.values and head.status not in (204, 304)
        chunked = unsized and not self._old_client and not self._wants_head_only()
        self.hold_head(b"HTTP/1.1 %d %b" % (head.status, head.reason), lines, chunked)

    def send_interim(self, head: Head) -> None:
        if not self._old_client:
            self.hold_head(b"HTTP/1.1 %d %b" % (head.status, head.reason), head.lines, False)
            self.send()

    def respond(self, head: Head, body: bytes = b"") -> None:
        head.put(b"Content-Length", b"%d" % len(body))
        self.start_response(head)
        self.send(b"" if self._wants_head_only() else body)

    def respond_json(self, status: int, document: dict[str, Any]) -> None:
        self.respond(response_head(status, {b"Content-Type": JSON}), json.dumps(document).encode())

    def invite_body(self, request: Head) -> None:
        """Answer `Expect: 100-continue`. We need the body before we can ask the upstream."""
        if request.values.get(b"expect", b"").lower() == b"100-continue":
            self.send_interim(response_head(100, {}))

    def close_when_idle(self) -> None:
        self._last_request = True
        if self.request is None and not (self.receiving or self._events):
            self.close()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.peer = str((transport.get_extra_info("peername") or ["unknown"])[0]).partition("%")[0]
        self._callers.add(self)
        self._task = self.loop.create_task(self._serve())

    def eof_received(self) -> bool:
        """Tell whether to stay open for an answer."""
        owed = (self.request or self._events) and not (self.receiving or self._responding)
        if not owed or self.loop.time() > self.last_heard + HALF_CLOSE_WITHIN_SECONDS:
            return False
        self.keep_alive = False
        self.loop.call_later(HALF_CLOSED_SECONDS, self.close)
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._callers.discard(self)
        self._task.cancel()
        if self.onward:
            self.onward.close()

    def on_url(self, piece: bytes) -> None:
        self._start_line += piece

    async def _serve(self) -> None:
        try:
            while not self._last_request:
                await self._serve_request()
            if self.receiving or self.failure:
                await self._linger()
        finally:
            self.close()

    async def _serve_request(self) -> None:
        self._responding, self.extra_lines = False, []
        try:
            self.request = await self.read_head()
            await self._handler(self, self.request)
        except RefusalError as refusal:
            self._refuse(refusal)
        except BrokenMessageError as error:
            self._last_request = True
            self._refuse(RefusalError(error.status, str(error)))
        except Exception as error:
            complain("a request failed", f"an unexpected {type(error).__name__}; please report it")
            self._last_request = True
            self._refuse(RefusalError(500, "internal error", code=rpc.INTERNAL_ERROR))
        self.request = None
        while self._events and isinstance(self._events[0], bytes):  # A body that was not needed.
            self._events.popleft()
        if not self._writable.is_set():
            await self.drain()
        self.last_heard = self.loop.time()

    def _refuse(self, refusal: RefusalError) -> None:
        if self._responding:  # All that is left is to let the client see a body cut short.
            self._last_request = True
        else:
            head = response_head(refusal.status, {b"Content-Type": JSON, **refusal.headers})
            self.respond(head, refusal.body)

    async def _linger(self) -> None:
        self._fail("the connection is closing")  # From here on, input is thrown away.
        self._resume_reading()
        with contextlib.suppress(OSError, RuntimeError):  # The client may just have gone.
            self.transport.write_eof()
        await asyncio.sleep(LINGER_SECONDS)

    def _wants_head_only(self) -> bool:
        return self.request is not None and self.request.method == b"HEAD"

    def _parse(self, data: bytes) -> None:
        if self._head is None:  # A head that trickles in earns no more time.
            self.last_heard = self.loop.time()
        while True:
            try:
                return self._parser.feed_data(data)
            except httptools.HttpParserUpgrade as upgrade:
                data = self._decline_upgrade() + data[upgrade.args[0] :]
            if self.failure:
                return None

    def _decline_upgrade(self) -> bytes:
        """The last head without its offer, to be parsed again.

        Java's HTTP client offers h2c on an ordinary POST, and httptools then skips the body.
        """
        head = self._newest
        if head is None or self.failure or head.method == b"CONNECT":
            self._fail("tunnels are not supported", 501)
            return b""
        while self._events and self._events.pop() is not head:
            pass
        self._parser = httptools.HttpRequestParser(self)
        kept = [name for name in (b"host", b"transfer-encoding") if name in head.values]
        lines = [*head.lines, *(name + b": " + head.values[name] for name in kept)]
        version = b"HTTP/1.0" if self._old_client else b"HTTP/1.1"
        return b"\r\n".join([b" ".join([head.method, head.target, version]), *lines, b"\r\n"])

    def _complete(self, head: Head) -> None:
        parser = self._parser
        head.method, head.target = parser.get_method(), self._start_line
        self._old_client = parser.get_http_version() != "1.1"
        self.keep_alive, self._newest = parser.should_keep_alive(), head
        # Any other form of target names a host, and the only host is the configured upstream.
        if not head.target.startswith(b"/") and (head.method, head.target) != (b"OPTIONS", b"*"):
            self._fail("the request's target must be a path")
        elif self._old_client and b"transfer-encoding" in head.values:
            self._fail("HTTP/1.0 has no Transfer-Encoding")
