"""A session, in the revisions before 2026-07-28: one client with an upstream process of its own."""

from __future__ import annotations

import secrets
from collections import deque

from loromark.files import MEBIBYTE
from loromark.profile import Upstream
from loromark_server.http.hosted.outlet import Outlet
from loromark_server.http.hosted.process import Process, Waiting
from loromark_server.http.wire import rpc
from loromark_server.http.wire.caller import RefusalError
from loromark_server.messages import Message

SESSION_HEADER = "Mcp-Session-Id"
# What the upstream says while the client has no stream open is kept for it, less the oldest.
MAX_BACKLOG_BYTES = MEBIBYTE


class Session(Process):
    def __init__(self, upstream: Upstream) -> None:
        super().__init__(upstream)
        self.id = secrets.token_hex(16)
        self.initialized = False
        self._listener: Outlet | None = None
        self._backlog: deque[bytes] = deque()
        self._backlog_bytes = 0

    async def send(self, batch: list[Message], outlet: Outlet | None) -> None:
        """Deliver the messages. With an outlet, return when it has had every answer."""
        requests = {m.value["id"]: m.value for m in batch if rpc.request_id(m.value) is not None}
        try:
            if outlet is not None:
                self._waiting |= {key: Waiting.on(outlet, each) for key, each in requests.items()}
            for message in batch:
                await self._input.write(rpc.one_line(message.text.encode()))
                self._release(rpc.cancelled_id(message.value))
            if outlet is not None:
                await outlet.wait()
        finally:  # In these revisions a caller that goes away has not cancelled anything.
            self._waiting = {k: w for k, w in self._waiting.items() if w.outlet is not outlet}

    def check_ids(self, ids: list[rpc.Id]) -> None:
        if len(set(ids)) < len(ids) or any(each in self._waiting for each in ids):
            raise RefusalError(400, "a request with this id is under way", request_id=ids[0])

    async def listen(self, outlet: Outlet) -> None:
        """Serve the GET stream. A new one replaces the old, whose client may have vanished."""
        self._close_listener()
        self._listener = outlet
        outlet.open_stream()
        self.flush_backlog(outlet)
        try:
            await outlet.wait()
        finally:
            if self._listener is outlet:
                self._listener = None

    def flush_backlog(self, outlet: Outlet) -> None:
        while self._backlog:
            outlet.send_event(self._backlog.popleft())
        self._backlog_bytes = 0

    async def _route(self, line: bytes, message: rpc.Message) -> None:
        if "method" not in message:
            self._answer(line, message)
        elif outlet := self._outlet_for(message):
            await outlet.notify(line)
        else:
            self._backlog.append(line)
            self._backlog_bytes += len(line)
            while self._backlog_bytes > MAX_BACKLOG_BYTES and len(self._backlog) > 1:
                self._backlog_bytes -= len(self._backlog.popleft())

    def _answer(self, line: bytes, message: rpc.Message) -> None:
        request_id = rpc.response_id(message)
        if request_id is None or (waiting := self._waiting.pop(request_id, None)) is None:
            return
        if not self.initialized and "result" in message:
            self.initialized = True
            waiting.outlet.headers[SESSION_HEADER.encode()] = self.id.encode()
        elif not self.initialized:
            self.knows_sessionless = bool(rpc.offers_sessionless(message))
        waiting.outlet.answer(line)

    def _outlet_for(self, message: rpc.Message) -> Outlet | None:
        """On stdio only progress names its request. The rest goes with the newest request."""
        streams = [w for w in reversed(self._waiting.values()) if w.outlet.can_stream]
        if not self.initialized:
            return None
        if (token := rpc.id_at(message, "params", "progressToken")) is not None:
            streams = [each for each in streams if each.progress_token == token]
        unasked = str(message["method"]).endswith(("/list_changed", "/updated"))
        return streams[0].outlet if streams and not (unasked and self._listener) else self._listener

    def _release(self, cancelled: rpc.Id | None) -> None:
        """A cancelled request may never be answered, so its response ends here."""
        if cancelled is not None and (waiting := self._waiting.pop(cancelled, None)):
            waiting.outlet.forgo_answer()

    def _close_listener(self) -> None:
        if self._listener is not None:
            self._listener.forgo_answer()
            self._listener = None

    def _ended(self) -> None:
        super()._ended()
        self._close_listener()
