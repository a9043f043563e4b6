"""Carries httpx2's requests on the reverse proxy's connections, at a fraction of its own cost."""

from __future__ import annotations

from collections.abc import AsyncIterator

import httpx2

from loromark_server.http.wire.connection import BrokenMessageError
from loromark_server.http.wire.dialer import Dialer, UpstreamConnection

MAX_IDLE_CONNECTIONS = 20


class DirectTransport(httpx2.AsyncBaseTransport):
    """To one origin, with no proxy between. A request's body must be given whole."""

    def __init__(self, dialer: Dialer) -> None:
        self._dialer = dialer
        self._idle: list[UpstreamConnection] = []

    async def handle_async_request(self, request: httpx2.Request) -> httpx2.Response:
        lines = [b"%b: %b" % header for header in request.headers.raw]
        if any(b"\r" in line or b"\n" in line for line in lines):
            raise httpx2.LocalProtocolError("a header holds a line break")
        body, connection = await request.aread(), await self._connection()
        try:
            start = b"%b %b HTTP/1.1" % (request.method.encode(), request.url.raw_path)
            connection.hold_head(start, lines, False)
            connection.send(body)
            await connection.drain()
            if trace := request.extensions.get("trace"):
                await trace("http11.send_request_body.complete", {})
            while (head := await connection.read_head()).status < 200:
                await connection.read()
        except BaseException as error:
            connection.transport.abort()
            if isinstance(error, BrokenMessageError):
                raise httpx2.RemoteProtocolError(str(error)) from None
            raise
        return httpx2.Response(
            head.status,
            headers=[line.partition(b": ")[::2] for line in head.lines],
            # A server that refuses a request may not have read its body.
            stream=_Body(connection, self._idle if head.status < 300 else None),
            extensions={"reason_phrase": head.reason},
        )

    async def aclose(self) -> None:
        while self._idle:
            self._idle.pop().close()

    async def _connection(self) -> UpstreamConnection:
        while self._idle:
            if self._dialer.resume(connection := self._idle.pop()):
                return connection
        try:
            return await self._dialer.connect()
        except OSError as error:
            raise httpx2.ConnectError("cannot connect") from error


class _Body(httpx2.AsyncByteStream):
    def __init__(
        self, connection: UpstreamConnection, idle: list[UpstreamConnection] | None
    ) -> None:
        self._connection = connection
        self._idle = idle

    async def __aiter__(self) -> AsyncIterator[bytes]:
        last = False
        while not last:
            try:
                piece, last = await self._connection.read()
            except BrokenMessageError as error:
                raise httpx2.RemoteProtocolError(str(error)) from None
            yield piece

    async def aclose(self) -> None:
        """Before the body's end, this is how the upstream learns that we have gone."""
        connection, idle = self._connection, self._idle
        if idle is not None and len(idle) < MAX_IDLE_CONNECTIONS and connection.reusable:
            connection.rest()
            idle.append(connection)
        else:
            connection.transport.abort()
