"""What comes back from the upstream, by whichever stream, on its way to the host."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Iterator

from loromark_server.http.wire import mirror, rpc

Answer = asyncio.Future[rpc.Message]


class Inbox:
    def __init__(self, emit: Callable[[bytes], Awaitable[None]]) -> None:
        self._emit = emit
        self._awaited: dict[rpc.Id, tuple[Answer, bool]] = {}
        # Noted before the host sees a list, since its very next call may need them.
        self.tool_headers = mirror.ToolHeaders()

    @contextlib.contextmanager
    def expecting(self, request_id: rpc.Id, *, own: bool) -> Iterator[Answer]:
        """The answer to a request of the bridge's `own` is kept from the host."""
        answer: Answer = asyncio.get_running_loop().create_future()
        self._awaited[request_id] = (answer, own)
        try:
            yield answer
        finally:
            self._awaited.pop(request_id, None)

    async def deliver(self, document: bytes, parsed: object = None) -> None:
        message = parsed or rpc.parse(document)
        self.tool_headers.learn(message)
        if isinstance(message, dict | list) and not self._settle(message):
            await self._emit(rpc.one_line(document))

    def _settle(self, message: object) -> bool:
        """Wake whoever waits for this message, and tell whether it is ours alone."""
        request_id = rpc.response_id(message)
        if request_id is None or request_id not in self._awaited or not isinstance(message, dict):
            return False
        answer, own = self._awaited[request_id]
        if not answer.done():
            answer.set_result(message)
        return own
