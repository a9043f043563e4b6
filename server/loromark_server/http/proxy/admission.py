"""Answers a probe only for a caller whom the upstream would have served.

We know nothing of the upstream's authentication, so we ask it: a `tools/list` goes out with the
caller's own headers. A refusal is passed on. A list is swapped for our answer.
"""

from __future__ import annotations

from loromark.files import MEBIBYTE
from loromark_common import sse
from loromark_server import messages
from loromark_server.http.proxy.exchange import Exchange
from loromark_server.http.proxy.old_streams import OldStream
from loromark_server.http.wire import mirror, rpc
from loromark_server.http.wire.caller import Caller
from loromark_server.http.wire.dialer import Dialer
from loromark_server.http.wire.head import EVENT_STREAM, Head

MAX_RESPONSE_BYTES = 16 * MEBIBYTE

_CALL_HEADERS = (mirror.NAME.lower().encode(), mirror.PARAMETER_PREFIX.lower().encode())
_BODY_HEADERS = {b"content-digest", b"etag", b"expires", b"last-modified", b"transfer-encoding"}


class Admission:
    """Each way of answering returns False if the request must be forwarded after all."""

    def __init__(self, dialer: Dialer, caller: Caller, request: Head, body: bytes) -> None:
        self._dialer = dialer
        self._caller = caller
        self._request = request
        members, self._is_batch = rpc.split(body)
        self._first = next(each.value for each in members if rpc.request_id(each.value) is not None)
        self._id: rpc.Id = self._first["id"]

    async def answer(self, answer: bytes, rest_of_batch: bytes | None) -> bool:
        # Not the caller's id: the list might reach it on a stream that another worker holds.
        alias = rpc.new_alias()
        async with self._ask_for_listing(alias) as exchange:
            if exchange.response.status >= 300:
                refusal, _ = await exchange.upstream.read_body(MAX_RESPONSE_BYTES)
                self._caller.respond(exchange.response, rpc.restore(refusal, alias, self._id))
                return True
            verdict = await _read_verdict(exchange)
        if verdict is None:
            return False
        if not rpc.lists_tools(rpc.parse(verdict)):
            self._respond(exchange.response, rpc.restore(verdict, alias, self._id))
        elif rest_of_batch is None:
            self._respond(exchange.response, answer)
        else:
            await self._complete_batch(exchange.response, answer, rest_of_batch)
        return True

    async def answer_on_stream(self, stream: OldStream, answer: bytes) -> bool:
        """On the older transport the list comes on the caller's stream, and is swapped there."""
        if self._is_batch or not stream.expect(self._id, answer):
            return False
        async with self._ask_for_listing(self._id) as exchange:
            if exchange.response.status >= 300:
                stream.forget(self._id)
            await exchange.pass_on()
        return True

    def _ask_for_listing(self, request_id: rpc.Id) -> Exchange:
        listing = rpc.encode(rpc.listing_request(request_id, self._first))
        head = self._head_for(listing)
        head.remove([name for name in head.values if name.startswith(_CALL_HEADERS)])
        if head.text(mirror.METHOD) is not None:
            head.put(mirror.METHOD.encode(), b"tools/list")
        return Exchange(self._dialer, self._caller, head, listing)

    def _head_for(self, body: bytes) -> Head:
        head = self._request.copy()
        head.remove(_BODY_HEADERS | {b"expect"})
        head.put(b"Accept-Encoding", b"identity")  # We have to read the response.
        head.put(b"Content-Length", b"%d" % len(body))
        return head

    async def _complete_batch(self, listed: Head, answers: bytes, rest: bytes) -> None:
        async with Exchange(self._dialer, self._caller, self._head_for(rest), rest) as exchange:
            response = exchange.response
            if response.status >= 300:
                await exchange.pass_on()
            elif response.media_type == EVENT_STREAM:
                response.remove({b"content-length"})
                self._caller.start_response(response)
                self._caller.send(sse.message_event(answers))
                await self._caller.copy_body(exchange.upstream)
            else:
                theirs, _ = await exchange.upstream.read_body(rpc.MAX_BRIDGED_BYTES)
                members = [*rpc.split(answers)[0], *rpc.split(theirs)[0]]
                merged = messages.batch([each.text.encode() for each in members])
                self._respond(listed, rpc.one_line(merged))

    def _respond(self, listed: Head, document: bytes) -> None:
        """In the upstream's own dress: its session and CORS headers, and JSON or an event."""
        listed.remove(_BODY_HEADERS)
        listed.put(b"Cache-Control", b"no-store")
        is_stream = listed.media_type == EVENT_STREAM
        self._caller.respond(listed, sse.message_event(document) if is_stream else document)


async def _read_verdict(exchange: Exchange) -> bytes | None:
    """The upstream's list or error, if the response holds one."""
    if exchange.response.media_type != EVENT_STREAM:
        body, _ = await exchange.upstream.read_body(MAX_RESPONSE_BYTES)
        return body if _is_verdict(body) else None
    splitter, last = sse.Splitter(), False
    while not last and len(splitter.rest) <= MAX_RESPONSE_BYTES:
        piece, last = await exchange.upstream.read()
        for event in splitter.feed(piece):
            if _is_verdict(data := sse.field(event, b"data")):
                return rpc.one_line(data)
    return None


def _is_verdict(document: bytes) -> bool:
    message = rpc.parse(document)
    return rpc.lists_tools(message) or rpc.member(message, "error") is not None
