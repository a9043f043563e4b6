"""One running process of the stdio upstream, and the requests that wait for it."""

from __future__ import annotations

import asyncio
import threading
from dataclasses import dataclass

from loromark.profile import Upstream
from loromark_server.child import Child
from loromark_server.http.hosted.outlet import Outlet
from loromark_server.http.wire import rpc
from loromark_server.http.wire.complaints import complain
from loromark_server.http.wire.pipes import LineTooLongError, Pipe

# After the end of its input, how long a server may take to exit by itself.
EXIT_SECONDS = 1
_POLL_SECONDS = 0.5


@dataclass
class Waiting:
    outlet: Outlet
    request: rpc.Message  # Only what routing needs: its id, method and `_meta`.

    @classmethod
    def on(cls, outlet: Outlet, request: rpc.Message) -> Waiting:
        params = {"_meta": rpc.member(request, "params", "_meta")}
        return cls(outlet, {"id": request["id"], "method": request["method"], "params": params})

    @property
    def progress_token(self) -> rpc.Id | None:
        return rpc.id_at(self.request, "params", "_meta", "progressToken")


class Process:
    """A subclass decides whose each message from the upstream is."""

    def __init__(self, upstream: Upstream) -> None:
        self._loop = asyncio.get_running_loop()
        self._child = Child(upstream.command, upstream.cwd)
        self._input = Pipe(self._child.stdin.fileno())
        self._output = Pipe(self._child.stdout.fileno())
        self._waiting: dict[rpc.Id, Waiting] = {}  # By the id that the upstream sees.
        self._users = 0
        self._last_used = self._loop.time()
        self.ending = False
        self.knows_sessionless = False  # Whether it has shown that it is on 2026-07-28 or later.
        self.exited: asyncio.Future[int] = self._loop.create_future()
        self._stop_requested = threading.Event()
        threading.Thread(target=self._keep, daemon=True).start()
        self.ended = asyncio.create_task(self._run())

    def __enter__(self) -> None:
        """Marks the process as in use by one HTTP request."""
        self._users += 1

    def __exit__(self, *_: object) -> None:
        self._users -= 1
        self._last_used = self._loop.time()

    @property
    def idle_seconds(self) -> float:
        return 0 if self._users else self._loop.time() - self._last_used

    @property
    def is_spare(self) -> bool:
        """Whether nobody would miss it."""
        return False

    def end(self) -> None:
        if not self.ending:
            self.ending = True
            self._input.close(self._child.stdin.close)
            self._stop_requested.set()

    async def _route(self, line: bytes, message: rpc.Message) -> None:
        raise NotImplementedError

    def _ended(self) -> None:
        for waiting in self._waiting.values():
            reason = "the server ended before it answered"
            error = rpc.error(waiting.request["id"], rpc.INTERNAL_ERROR, reason)
            waiting.outlet.answer(error, waiting.outlet.error_status)
        self._waiting.clear()

    async def _run(self) -> None:
        try:
            async for line in self._output.lines():
                for each in rpc.split(line)[0]:  # None for a banner.
                    if isinstance(each.value, dict):
                        await self._route(rpc.one_line(each.text.encode()), each.value)
        except LineTooLongError as error:
            complain("ending a process of the upstream", str(error))
        finally:
            by_itself = not self.ending
            self.end()
            self._ended()
            self._output.close(self._child.stdout.close)
        status = await self.exited
        if by_itself:
            complain("a process of the upstream ended", f"it exited with status {status}")

    def _keep(self) -> None:
        """Ends all that the upstream started, since a helper of its may hold the output open."""
        while self._child.wait(0) is None and not self._stop_requested.wait(_POLL_SECONDS):
            pass
        self._child.wait(EXIT_SECONDS)
        self._loop.call_soon_threadsafe(self.exited.set_result, self._child.stop())
