"""Steering on the HTTP+SSE transport of 2024-11-05, where answers travel on a separate stream.

The stream's `endpoint` event names the URL to which its client posts. We see to it that this URL
leads to us, and it is all that we remember of the stream.
"""

from __future__ import annotations

import codecs
import contextlib
import re
from collections.abc import Callable
from urllib.parse import urljoin, urlsplit

from loromark.files import MEBIBYTE
from loromark_common import sse
from loromark_server.http.proxy.exchange import Exchange
from loromark_server.http.wire import rpc
from loromark_server.http.wire.caller import Caller
from loromark_server.http.wire.dialer import Dialer
from loromark_server.http.wire.head import EVENT_STREAM, Head

MAX_OPENING_BYTES = 8 * 1024
MAX_HELD_BYTES = 16 * MEBIBYTE
MAX_EXPECTED_ANSWERS = 64

_URL_START = re.compile(rb"(?![\[{])[!-~]*")
_AUTHORITY = re.compile(rb"(?:https?:)?[/\\]{2}([^/\\?#]*)", re.IGNORECASE)


class OldStream:
    """Passes bytes on as they come, unless they may be the endpoint or a probe's place."""

    def __init__(self, request: Head, on_endpoint: Callable[[bytes, OldStream], None]) -> None:
        self.endpoint: bytes | None = None  # As the target of a request.
        self._request = request
        self._on_endpoint = on_endpoint
        self._opening_bytes = 0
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
        if not (self._answers or splitter.rest or self._is_opening or b"endpoint" in piece):
            return piece
        self._opening_bytes += len(piece)
        events = [self._edit_event(event) for event in splitter.feed(piece)]
        if last or not self._must_hold(splitter.rest):
            events.append(bytes(splitter.rest))
            splitter.rest.clear()
        return b"".join(events)

    @property
    def _is_opening(self) -> bool:
        return self.endpoint is None and self._opening_bytes < MAX_OPENING_BYTES

    def _must_hold(self, unfinished: bytearray) -> bool:
        if self._answers:
            return len(unfinished) <= MAX_HELD_BYTES
        if len(unfinished) > MAX_OPENING_BYTES:
            return False
        start = bytes(unfinished).removeprefix(codecs.BOM_UTF8)
        if sse.field(start, b"event") == b"endpoint":
            return True
        # Fields come in any order, so in the opening only data that is no URL rules it out.
        return self._is_opening and bool(_URL_START.fullmatch(sse.field(start, b"data").strip()))

    def _edit_event(self, event: bytes) -> bytes:
        fields = event.removeprefix(codecs.BOM_UTF8)
        data = sse.field(fields, b"data")
        if data and sse.field(fields, b"event") == b"endpoint":
            return event.replace(data, self._take_endpoint(data.strip()))
        return self._swap(event, rpc.parse(data)) if self._answers else event

    def _take_endpoint(self, url: bytes) -> bytes:
        """With its host cut off, a URL leads to wherever the client found the stream."""
        host = _AUTHORITY.match(url)
        if host and host[1].lower() != self._request.values[b"host"].strip().lower():
            url = b"/" + url[host.end() :].removeprefix(b"/")
            url = b"/." + url if _AUTHORITY.match(url) else url
        with contextlib.suppress(ValueError):
            whole = urlsplit(urljoin(b"http://host" + self._request.target, url))
            self._on_endpoint(whole.path + (whole.query and b"?" + whole.query), self)
        return url

    def _swap(self, event: bytes, message: object) -> bytes:
        request_id = rpc.response_id(message)
        answer = None if request_id is None else self._answers.pop(request_id, None)
        if answer is None or not rpc.lists_tools(message):
            return event
        # Leading line ends finish an event whose start was passed on before we began to look.
        return event[: len(event) - len(event.lstrip())] + sse.message_event(answer)


class OldStreams:
    def __init__(self) -> None:
        self._by_endpoint: dict[bytes, OldStream] = {}

    def find(self, target: bytes) -> OldStream | None:
        return self._by_endpoint.get(target)

    async def get(self, dialer: Dialer, caller: Caller, request: Head) -> None:
        """Pass on a GET, which may turn out to open such a stream."""
        async with Exchange(dialer, caller, request, b"") as exchange:
            response = exchange.response.values
            is_stream = exchange.response.media_type == EVENT_STREAM
            if not is_stream or b"content-length" in response or _has_session(request):
                return await exchange.pass_on()
            if response.get(b"content-encoding", b"identity").lower() == b"identity":
                return await self._pass_on(exchange, caller, request)
            if not _may_ask_again(request):
                return await exchange.pass_on()
        request.put(b"Accept-Encoding", b"identity")  # Compressed events cannot be edited.
        return await self.get(dialer, caller, request)

    async def _pass_on(self, exchange: Exchange, caller: Caller, request: Head) -> None:
        stream, last = OldStream(request, self._move), False
        caller.start_response(exchange.response)
        caller.send()
        try:
            while not last:
                piece, last = await exchange.upstream.read()
                caller.send(stream.edit(piece, last), last)
                await caller.drain()
        finally:
            self._move(None, stream)

    def _move(self, endpoint: bytes | None, stream: OldStream) -> None:
        if stream.endpoint is not None and self._by_endpoint.get(stream.endpoint) is stream:
            del self._by_endpoint[stream.endpoint]
        stream.endpoint = endpoint
        if endpoint is not None:
            self._by_endpoint[endpoint] = stream


def _has_session(request: Head) -> bool:
    return b"mcp-session-id" in request.values


def _may_ask_again(request: Head) -> bool:
    """Only Streamable HTTP names its revision when it opens a stream."""
    asked = request.values.get(b"accept-encoding", b"identity")
    return asked != b"identity" and b"mcp-protocol-version" not in request.values
