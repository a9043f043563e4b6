"""Steering on the HTTP+SSE transport of 2024-11-05, where answers travel on a separate stream.

The stream's first event names the URL to which its client posts. That is all we remember of it.
"""

from __future__ import annotations

from urllib.parse import urljoin, urlsplit

from loromark.files import MEBIBYTE
from loromark_server.http.proxy.exchange import Exchange
from loromark_server.http.wire import rpc, sse
from loromark_server.http.wire.caller import Caller
from loromark_server.http.wire.head import EVENT_STREAM, Head

MAX_OPENING_BYTES = 8 * 1024
MAX_HELD_BYTES = 16 * MEBIBYTE
MAX_EXPECTED_ANSWERS = 64

# The events of a stream with a fixed length or a coding cannot be edited.
_NOT_EDITABLE = (b"content-length", b"content-encoding")


class OldStream:
    """Passes bytes through untouched, except while a probe's answer is waiting for its place."""

    def __init__(self) -> None:
        self._answers: dict[rpc.Id, bytes] = {}
        self._splitter = sse.Splitter()

    def expect(self, request_id: rpc.Id, answer: bytes) -> bool:
        """Swap the list that answers this id for `answer`. False if too many are waiting."""
        if len(self._answers) >= MAX_EXPECTED_ANSWERS:
            return False
        self._answers[request_id] = answer
        return True

    def forget(self, request_id: rpc.Id) -> None:
        self._answers.pop(request_id, None)

    def edit(self, piece: bytes, last: bool) -> bytes:
        splitter = self._splitter
        if not self._answers and not splitter.rest:
            return piece
        events = [self._swap(event) for event in splitter.feed(piece)]
        if last or not self._answers or len(splitter.rest) > MAX_HELD_BYTES:
            events.append(bytes(splitter.rest))
            splitter.rest.clear()
        return b"".join(events)

    def _swap(self, event: bytes) -> bytes:
        message = rpc.parse(sse.field(event, b"data"))
        request_id = rpc.response_id(message)
        answer = None if request_id is None else self._answers.pop(request_id, None)
        if answer is None or not rpc.lists_tools(message):
            return event
        # Leading line ends finish an event whose start was passed on before we began to look.
        return event[: len(event) - len(event.lstrip())] + sse.message_event(answer)


class OldStreams:
    def __init__(self) -> None:
        self._by_endpoint: dict[bytes, OldStream] = {}

    @staticmethod
    def may_be_one(request: Head, response: Head) -> bool:
        editable = not any(name in response.values for name in _NOT_EDITABLE)
        in_session = b"mcp-session-id" in request.values
        return response.media_type == EVENT_STREAM and editable and not in_session

    def find(self, target: bytes) -> OldStream | None:
        return self._by_endpoint.get(target)

    async def pass_on(self, exchange: Exchange, caller: Caller, request: Head) -> None:
        stream, opening, endpoint, last = OldStream(), b"", None, False
        caller.start_response(exchange.response)
        caller.send()
        try:
            while not last:
                piece, last = await exchange.upstream.read()
                if endpoint is None and len(opening) < MAX_OPENING_BYTES:
                    opening += piece[:MAX_OPENING_BYTES]
                    if endpoint := _endpoint(request.target, opening):
                        self._by_endpoint[endpoint] = stream
                caller.send(stream.edit(piece, last), last)
                await caller.drain()
        finally:
            if endpoint and self._by_endpoint.get(endpoint) is stream:
                del self._by_endpoint[endpoint]


def _endpoint(target: bytes, opening: bytes) -> bytes | None:
    for event in sse.Splitter().feed(opening):
        if sse.field(event, b"event") == b"endpoint":
            try:
                url = urlsplit(urljoin(target, sse.field(event, b"data")))
            except ValueError:
                return None
            return url._replace(scheme=b"", netloc=b"", fragment=b"").geturl()
    return None
