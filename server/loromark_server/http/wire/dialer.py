"""Connections to the one HTTP upstream. Each serves a single client's connection, and ends with it.

An upstream may close a connection just as it is used again, and a POST cannot be repeated. With a
common pool that would also hit clients which reuse nothing, and so never meet it without us.
"""

from __future__ import annotations

import asyncio
import socket
import ssl
from functools import partial

import aiohappyeyeballs
import httptools

from loromark_server.http.wire.address import Origin, ip_address
from loromark_server.http.wire.caller import Caller
from loromark_server.http.wire.connection import Connection
from loromark_server.http.wire.head import Head

CONNECT_SECONDS = 10
# After this long a name's next address is tried as well, since IPv6 may lead nowhere (RFC 8305).
NEXT_ADDRESS_SECONDS = 0.25
# A POST that meets the upstream's own idle time-out cannot be sent again, as it may have run. So we
# stop reusing a connection first: gunicorn waits 2 s, uvicorn and Node 5 s, TLS front ends longer.
REUSE_SECONDS = {"http": 1.5, "https": 4.0}


class UpstreamConnection(Connection):
    def __init__(self, host_line: bytes) -> None:
        super().__init__()
        self.idle_since: float | None = None
        self._host_line = host_line
        self._parser = httptools.HttpResponseParser(self)
        # Bare line feeds, which most clients accept. Ours get the message framed afresh.
        self._parser.set_dangerous_leniencies(lenient_optional_cr_before_lf=True)
        self._ends_at_close = False

    @property
    def reusable(self) -> bool:
        return self.keep_alive and not (self.receiving or self.failure or self._events)

    def rest(self) -> None:
        self.idle_since = self.loop.time()

    def start_request(self, head: Head) -> None:
        start = b"%b %b HTTP/1.1\r\n%b" % (head.method, head.target, self._host_line)
        self.hold_head(start, head.lines, b"transfer-encoding" in head.values)

    def eof_received(self) -> None:
        if self.receiving and self._ends_at_close:
            self.on_message_complete()

    def on_status(self, piece: bytes) -> None:
        self._start_line += piece

    def _parse(self, data: bytes) -> None:
        if self.idle_since is not None:  # Nobody asked, so it must not reach the next caller.
            self._fail("an unrequested response")
            self.close()
            return
        try:
            self._parser.feed_data(data)
        except httptools.HttpParserUpgrade:
            self._fail("an unrequested change of protocol")

    def _complete(self, head: Head) -> None:
        head.status, head.reason = self._parser.get_status_code(), self._start_line
        self.keep_alive = self._parser.should_keep_alive()
        values = head.values
        self._ends_at_close = not (b"content-length" in values or b"transfer-encoding" in values)


class Dialer:
    def __init__(self, origin: Origin, tls: ssl.SSLContext | None = None) -> None:
        self.origin = origin
        self._host_line = b"Host: " + origin.authority.encode()
        self._tls = (tls or ssl.create_default_context()) if origin.scheme == "https" else None
        self._is_numeric = ip_address(origin.host) is not None
        self._reuse_seconds = REUSE_SECONDS[origin.scheme]

    def take_kept(self, caller: Caller) -> UpstreamConnection | None:
        connection, caller.onward = caller.onward, None
        if isinstance(connection, UpstreamConnection) and self.resume(connection):
            return connection
        return None

    def resume(self, connection: UpstreamConnection) -> bool:
        """Whether a resting connection may be used again. If not, it is closed."""
        idle_for = connection.loop.time() - (connection.idle_since or 0)
        if idle_for < self._reuse_seconds and not connection.transport.is_closing():
            connection.idle_since = None
            return True
        connection.close()
        return False

    async def connect(self) -> UpstreamConnection:
        """Raises OSError, of which a time-out is one."""
        loop, (_, host, port) = asyncio.get_running_loop(), self.origin
        make = partial(UpstreamConnection, self._host_line)
        async with asyncio.timeout(CONNECT_SECONDS):
            if self._is_numeric:
                return (await loop.create_connection(make, host, port, ssl=self._tls))[1]
            sock = await aiohappyeyeballs.start_connection(
                await loop.getaddrinfo(host, port, type=socket.SOCK_STREAM),
                happy_eyeballs_delay=NEXT_ADDRESS_SECONDS,
            )
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            name = host if self._tls else None
            opening = loop.create_connection(make, sock=sock, ssl=self._tls, server_hostname=name)
            return (await opening)[1]

    def keep(self, connection: UpstreamConnection, caller: Caller) -> None:
        connection.rest()
        caller.onward = connection
