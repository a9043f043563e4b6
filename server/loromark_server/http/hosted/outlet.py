"""The response to one HTTP request: a JSON document, or a stream of events."""

from __future__ import annotations

import asyncio
import contextlib

from loromark_common import sse
from loromark_server.http.wire.caller import Caller
from loromark_server.http.wire.head import EVENT_STREAM, JSON, Head, response_head

# A comment this often keeps the proxies in front of us from timing out a silent stream.
KEEP_ALIVE_SECONDS = 15
# A caller that reads nothing for this long is dropped, as it holds up the process's other messages.
STALL_SECONDS = 30

_STREAM_HEADERS = {
    b"Content-Type": EVENT_STREAM,
    b"Cache-Control": b"no-cache, no-transform",
    b"X-Accel-Buffering": b"no",
}


class Outlet:
    def __init__(self, caller: Caller, request: Head, answers: int = 1) -> None:
        self.headers: dict[bytes, bytes] = {}
        self.can_stream = EVENT_STREAM in request.values.get(b"accept", b"").lower()
        self.error_status = 200  # For an error that has none of its own.
        self._caller = caller
        self._answers_owed = answers
        self._streaming = False
        self._finished = asyncio.Event()

    def open_stream(self) -> None:
        if not self._streaming:
            self._streaming = True
            self._caller.start_response(response_head(200, _STREAM_HEADERS | self.headers))
            self._caller.send()

    def send_event(self, line: bytes) -> None:
        self.open_stream()
        self._caller.send(sse.message_event(line))

    async def notify(self, line: bytes) -> None:
        """Send a message that is not the answer, at the pace at which the caller reads."""
        self.send_event(line)
        try:
            async with asyncio.timeout(STALL_SECONDS):
                await self._caller.drain()
        except TimeoutError:
            self._caller.transport.abort()

    def answer(self, line: bytes, status: int = 200) -> None:
        if self._streaming:
            self.send_event(line)
            self.forgo_answer()
        else:
            head = response_head(status, {b"Content-Type": JSON} | self.headers)
            self._caller.respond(head, line)
            self._finished.set()

    def forgo_answer(self) -> None:
        self._answers_owed -= 1
        if self._answers_owed == 0:
            self.open_stream()
            self._caller.send(last=True)
            self._finished.set()

    async def is_finished_within(self, seconds: float) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._finished.wait()
        return self._finished.is_set()

    async def wait(self) -> None:
        while not await self.is_finished_within(KEEP_ALIVE_SECONDS):
            if self.can_stream:
                self.open_stream()
                self._caller.send(sse.KEEP_ALIVE)
