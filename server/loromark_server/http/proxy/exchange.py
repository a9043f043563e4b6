"""One request to the upstream on a caller's behalf, and its response."""

from __future__ import annotations

import asyncio
import re
from types import TracebackType

from loromark_server.http.wire import rpc
from loromark_server.http.wire.address import Origin, describe
from loromark_server.http.wire.caller import Caller, RefusalError
from loromark_server.http.wire.complaints import complain
from loromark_server.http.wire.connection import BrokenMessageError
from loromark_server.http.wire.dialer import Dialer, UpstreamConnection
from loromark_server.http.wire.head import Head

_ABSOLUTE_URL = re.compile(rb"(https?:)?(//[^/?#]*)(.*)", re.IGNORECASE)


class Exchange:
    """Entering sends the request and waits for the response's head.

    Leaving before the response's end, as when the caller has gone, closes the upstream's request.
    """

    upstream: UpstreamConnection
    response: Head

    def __init__(
        self, dialer: Dialer, caller: Caller, request: Head, body: bytes, *, whole: bool = True
    ) -> None:
        """Unless the body is `whole`, the rest of it is streamed from the caller."""
        self._dialer = dialer
        self._caller = caller
        self._request = request
        self._body = body
        self._whole = whole
        self._upload: asyncio.Task[None] | None = None

    async def __aenter__(self) -> Exchange:
        try:
            self.upstream = self._dialer.take_kept(self._caller) or await self._dialer.connect()
        except OSError as error:
            raise self._bad_gateway(describe(error)) from None
        try:
            self._send()
            while (head := await self.upstream.read_head()).status < 200:
                await self._pass_interim(head)
        except BaseException as error:
            self._abort(error)
            raise
        if b"location" in head.values:
            self._relocate(head)
        self.response = head
        return self

    async def __aexit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        # A server that refuses a request, or expects no body, may not have read the body. It would
        # then take that for the next request, and give the answer to another caller.
        body_was_read = not self._body or (
            self._request.method == b"POST" and self.response.status < 300 and self._whole
        )
        if error is None and body_was_read and self.upstream.reusable:
            self._dialer.keep(self.upstream, self._caller)
        else:
            self._abort(error)

    async def pass_on(self) -> None:
        """Give the caller the response, piece by piece as it comes."""
        self._caller.start_response(self.response)
        if self._request.method == b"HEAD":
            self._caller.send()
            self.upstream.keep_alive = False  # Its parser is waiting for a body that will not come.
        else:
            await self._caller.copy_body(self.upstream)

    def _send(self) -> None:
        self.upstream.start_request(self._request)
        self.upstream.send(self._body, self._whole)
        if not self._whole:  # The upstream may answer before it has read it all.
            self._upload = asyncio.create_task(self._send_rest())

    async def _send_rest(self) -> None:
        try:
            await self.upstream.copy_body(self._caller)
        except BrokenMessageError:
            self.upstream.transport.abort()

    async def _pass_interim(self, head: Head) -> None:
        await self.upstream.read()
        if head.status not in (100, 101):  # We sent the 100 ourselves, and offered no upgrade.
            self._caller.send_interim(head)
            await self._caller.drain()

    def _abort(self, error: BaseException | None) -> None:
        self.upstream.transport.abort()
        if self._upload:
            self._upload.cancel()
        if isinstance(error, BrokenMessageError):
            raise self._caller.failure or self._bad_gateway(str(error)) from None

    def _bad_gateway(self, cause: str) -> RefusalError:
        complain(f"no whole answer from the upstream {self._dialer.origin}", cause)
        return RefusalError(
            502,
            "the server is unavailable",
            code=rpc.INTERNAL_ERROR,
            request_id=rpc.request_id(rpc.parse(self._body)),
        )

    def _relocate(self, response: Head) -> None:
        """Point a redirect to the upstream itself at the address by which the caller knows us."""
        upstream, sent = self._dialer.origin, self._request.values
        url = _ABSOLUTE_URL.fullmatch(response.values[b"location"].strip())
        if url is None:
            return
        scheme = url[1].decode() if url[1] else f"{upstream.scheme}:"
        named = Origin.of(scheme + url[2].decode("latin-1"))
        if named is not None and named.same_server(upstream):
            secure = sent.get(b"x-forwarded-proto", b"").lower().startswith(b"https")
            ours = (b"https://" if secure else b"http://") + sent[b"host"].strip()
            response.put(b"Location", ours + url[3])
