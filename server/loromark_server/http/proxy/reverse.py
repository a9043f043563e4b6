"""The reverse proxy. Whatever carries no probe goes to the one upstream, unchanged."""

from __future__ import annotations

from loromark_server.http.proxy.admission import Admission
from loromark_server.http.proxy.exchange import Exchange
from loromark_server.http.proxy.forwarding import Forwarding
from loromark_server.http.proxy.old_streams import OldStreams
from loromark_server.http.steerer import Steerer
from loromark_server.http.wire.caller import Caller
from loromark_server.http.wire.dialer import Dialer
from loromark_server.http.wire.head import Head
from loromark_server.steering.decisions import MAX_INSPECTED_BYTES


class Proxy:
    def __init__(self, dialer: Dialer, steerer: Steerer, forwarding: Forwarding) -> None:
        self._dialer = dialer
        self._steerer = steerer
        self._forwarding = forwarding
        self._old_streams = OldStreams()

    async def handle(self, caller: Caller, request: Head) -> None:
        self._forwarding.declare(request, caller.peer)
        caller.invite_body(request)
        body, whole = await caller.read_body(MAX_INSPECTED_BYTES)
        if whole and request.method == b"POST" and await self._steer(caller, request, body):
            return
        if request.method == b"GET" and whole and not body:
            await self._old_streams.get(self._dialer, caller, request)
            return
        async with Exchange(self._dialer, caller, request, body, whole=whole) as exchange:
            await exchange.pass_on()

    async def is_healthy(self) -> bool:
        try:
            (await self._dialer.connect()).close()
        except OSError:
            return False
        return True

    async def close(self) -> None:
        """Each connection to the upstream has ended with its caller's."""

    async def _steer(self, caller: Caller, request: Head, body: bytes) -> bool:
        """Tell whether the request held a probe and has been answered."""
        outcome = self._steerer.inspect(request, body)
        if outcome is None or outcome.answer is None:
            return False
        admission = Admission(self._dialer, caller, request, body)
        if old_stream := self._old_streams.find(request.target):
            return await admission.answer_on_stream(old_stream, outcome.answer)
        return await admission.answer(outcome.answer, outcome.forward)
