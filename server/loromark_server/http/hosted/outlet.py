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
# A quick answer then shares one write with the head, and writes are most of what it costs.
_HEAD_SECONDS = 0.01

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
        """Its head leaves with the first event, or soon after `wait` begins."""
        if not self._streaming:
            self._streaming = True
            self._caller.start_response(response_head(200, _STREAM_HEADERS | self.headers))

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
            self._settle(sse.message_event(line))
        else:
            head = response_head(status, {b"Content-Type": JSON} | self.headers)
            self._caller.respond(head, line)
            self._finished.set()

    def forgo_answer(self) -> None:
        self._settle(b"")

    async def is_finished_within(self, seconds: float) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._finished.wait()
        return self._finished.is_set()

    async def wait(self) -> None:
        if self._streaming and not await self.is_finished_within(_HEAD_SECONDS):
            self._caller.send()
        while not (self._finished.is_set() or await self.is_finished_within(KEEP_ALIVE_SECONDS)):
            if self.can_stream:
                self.open_stream()
                self._caller.send(sse.KEEP_ALIVE)

    def _settle(self, event: bytes) -> None:
        self._answers_owed -= 1
        if (last := self._answers_owed == 0) or event:
            self.open_stream()
            self._caller.send(event, last)
        if last:
            self._finished.set()
