"""Accepts connections until told to stop, drops stalled ones, and lets the last answers out."""

from __future__ import annotations

import asyncio
import signal
import socket
import sys
from collections.abc import Coroutine, Mapping
from typing import Any, TypeVar

from loromark_server.http.wire.address import BACKLOG
from loromark_server.http.wire.caller import Caller, Handler

# Longer than the 60 s for which nginx and most load balancers keep an idle connection to us.
# It applies only while we wait for a request: a response may be silent for as long as it likes.
CLIENT_SECONDS = 75
SWEEP_SECONDS = 5
# Within the 10 s after which Docker kills a container that it asked to stop.
GRACE_SECONDS = 5
_POLL_SECONDS = 0.05

T = TypeVar("T")


def run_loop(main: Coroutine[Any, Any, T]) -> T:
    if sys.platform == "win32":
        return asyncio.run(main)
    import uvloop

    return uvloop.run(main)


def stop_event() -> asyncio.Event:
    """An event that SIGTERM and SIGINT set."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        if sys.platform == "win32":
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        else:
            loop.add_signal_handler(number, stop.set)
    return stop


async def serve(handlers: Mapping[socket.socket, Handler], stop: asyncio.Event) -> None:
    callers: set[Caller] = set()
    servers = [await _accept(sock, handler, callers) for sock, handler in handlers.items()]
    sweeper = asyncio.create_task(_drop_stalled(callers))
    await stop.wait()
    sweeper.cancel()
    for server in servers:
        server.close()
    await _let_answers_out(callers)


async def _accept(sock: socket.socket, handler: Handler, callers: set[Caller]) -> asyncio.Server:
    loop = asyncio.get_running_loop()
    return await loop.create_server(lambda: Caller(handler, callers), sock=sock, backlog=BACKLOG)


async def _drop_stalled(callers: set[Caller]) -> None:
    """One sweep for all costs less than a timer for each request."""
    while True:
        await asyncio.sleep(SWEEP_SECONDS)
        deadline = asyncio.get_running_loop().time() - CLIENT_SECONDS
        for caller in [c for c in callers if c.awaited and c.last_heard < deadline]:
            caller.close()


async def _let_answers_out(callers: set[Caller]) -> None:
    loop = asyncio.get_running_loop()
    deadline = loop.time() + GRACE_SECONDS
    for caller in list(callers):
        caller.close_when_idle()
    while loop.time() < deadline and not all(caller.listening for caller in callers):
        await asyncio.sleep(_POLL_SECONDS)
    for caller in list(callers):
        caller.transport.abort()
    await asyncio.sleep(0)  # Lets each handler see that its caller has gone.
