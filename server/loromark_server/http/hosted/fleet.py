"""The upstream's processes: no more than a limit, and none that nobody has used for a while."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from loromark import UnreachableError
from loromark.profile import Upstream
from loromark_server.http.hosted.process import Process
from loromark_server.http.hosted.session import Session
from loromark_server.http.hosted.shared import SharedProcess
from loromark_server.http.wire import rpc
from loromark_server.http.wire.caller import RefusalError
from loromark_server.http.wire.complaints import complain

SWEEP_SECONDS = 1
# Few clients end their sessions, so at the limit the idlest gives way, unless it was just in use.
MIN_IDLE_TO_EVICT_SECONDS = 5

P = TypeVar("P", bound=Process)


class Fleet:
    def __init__(self, upstream: Upstream, limit: int, idle_seconds: int) -> None:
        self.last_start_failed = False
        self._upstream = upstream
        self._limit = limit
        self._idle_seconds = idle_seconds
        self._processes: set[Process] = set()
        self._sessions: dict[str, Session] = {}
        self._shared: dict[str | None, SharedProcess] = {}
        self._starting = asyncio.Lock()
        self._knew_sessionless = False
        self._sweeper = asyncio.create_task(self._sweep())

    @property
    def may_be_old(self) -> bool:
        """Whether the upstream has yet to show that it knows 2026-07-28."""
        return not (self._knew_sessionless or any(p.knows_sessionless for p in self._processes))

    async def new_session(self) -> Session:
        async with self._starting:
            session = await self._start(Session)
        self._sessions[session.id] = session
        return session

    def session(self, session_id: str) -> Session | None:
        session = self._sessions.get(session_id)
        return None if session is None or session.ending else session

    async def shared_process(self, credential: str | None) -> SharedProcess:
        if process := self._running_for(credential):
            return process
        async with self._starting:
            kind = partial(SharedProcess, anonymous=credential is None)
            process = self._running_for(credential) or await self._start(kind)
        self._shared[credential] = process
        return process

    async def close(self) -> None:
        self._sweeper.cancel()
        for process in self._processes:
            process.end()
        await asyncio.gather(*(process.ended for process in self._processes))

    def _running_for(self, credential: str | None) -> SharedProcess | None:
        process = self._shared.get(credential)
        return None if process is None or process.ending else process

    async def _start(self, kind: Callable[[Upstream], P]) -> P:
        await self._make_room()
        try:
            process = kind(self._upstream)
        except UnreachableError as error:
            self.last_start_failed = True
            complain(error.fact, error.hint)
            raise RefusalError(502, "the server cannot start", code=rpc.INTERNAL_ERROR) from None
        self.last_start_failed = False
        self._processes.add(process)
        process.ended.add_done_callback(lambda _: self._forget(process))
        return process

    async def _make_room(self) -> None:
        for process in self._processes:
            if process.is_spare:
                process.end()
        live = [process for process in self._processes if not process.ending]
        idlest = max(live, key=lambda process: process.idle_seconds, default=None)
        if len(live) >= self._limit and idlest and idlest.idle_seconds > MIN_IDLE_TO_EVICT_SECONDS:
            idlest.end()
            live.remove(idlest)
        if len(live) >= self._limit:
            complain(
                "refused a caller", f"all {self._limit} sessions are in use; see --max-sessions"
            )
            retry = {b"Retry-After": b"%d" % MIN_IDLE_TO_EVICT_SECONDS}
            raise RefusalError(503, "too many sessions", code=rpc.INTERNAL_ERROR, headers=retry)
        # One that is being ended may still hold a lock or a port that the next will need.
        if ending := [process.exited for process in self._processes if process.ending]:
            await asyncio.wait(ending)

    def _forget(self, process: Process) -> None:
        self._processes.remove(process)
        self._knew_sessionless |= process.knows_sessionless
        self._sessions = {k: each for k, each in self._sessions.items() if each is not process}
        self._shared = {k: each for k, each in self._shared.items() if each is not process}

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(SWEEP_SECONDS)
            for process in self._processes:
                if process.idle_seconds > self._idle_seconds:
                    process.end()
