"""Reads the host's lines, steers, and answers with an error what the upstream does not answer."""

from __future__ import annotations

import asyncio
import contextlib
import os
from collections.abc import Mapping
from functools import partial

from loromark import InputError, Mark, UnreachableError
from loromark.credentials import expand_headers
from loromark_server import messages
from loromark_server.http.listener import run_loop, stop_event
from loromark_server.http.remote.client import Client
from loromark_server.http.remote.inbox import Inbox
from loromark_server.http.remote.streamable import Post
from loromark_server.http.remote.web import RemoteError, Web
from loromark_server.http.wire import rpc
from loromark_server.http.wire.pipes import LineTooLongError, Pipe
from loromark_server.log import log
from loromark_server.sightings import SightingLog
from loromark_server.stdio import pipes
from loromark_server.stdio.lifetime import ANSWER_SECONDS
from loromark_server.steering import decisions
from loromark_server.steering.narrowing import LIST_CHANGED, Narrowing

# Each takes a connection. Past this many we read no more from the host until one is answered.
MAX_UNDER_WAY = 200
FAREWELL_SECONDS = 2
_TICK_SECONDS = 0.5


def serve(mark: Mark, url: str, headers: Mapping[str, str]) -> int:
    """Of two headers whose names differ only in case, the later counts. ${NAME} is filled in."""
    latest = {name.lower(): (name, value) for name, value in headers.items()}
    http = Web(url, expand_headers(dict(latest.values())))
    pipes.use_binary_streams()
    return run_loop(_serve(mark, http))


async def _serve(mark: Mark, http: Web) -> int:
    stop = stop_event()
    bridge = _Bridge(mark, http)
    tasks = [asyncio.create_task(work) for work in (bridge.run(), bridge.watch(), stop.wait())]
    done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    for task in tasks:
        task.cancel()
    await bridge.close()
    done.pop().result()
    return UnreachableError.exit_code if bridge.failed and not http.reached else 0


class _Bridge:
    def __init__(self, mark: Mark, http: Web) -> None:
        self.failed = False
        self._output = Pipe(pipes.STDOUT)
        self._client = Client(http, Inbox(self._output.write))
        self._sightings = SightingLog(mark)
        self._narrowing = Narrowing(mark) if mark.profile.steering.narrowing else None
        self._inspect = (
            self._narrowing.inspect if self._narrowing else partial(decisions.inspect, mark)
        )
        self._under_way: dict[asyncio.Task[None], object] = {}

    async def run(self) -> None:
        """Returns after the end of input, once the answers that were owed have been written."""
        try:
            async for line in Pipe(pipes.STDIN).lines():
                if rest := await self._steer(line):
                    await self._dispatch(rest)
        except LineTooLongError as error:
            raise InputError(str(error), "serve this upstream with --http instead") from None
        await self._await_answers()

    async def watch(self) -> None:
        """Returns if the host dies. That need not end our input: others may hold the pipe open."""
        host = os.getppid()
        while os.getppid() == host and not pipes.has_no_reader(pipes.STDOUT):
            await self._announce_change()
            await asyncio.sleep(_TICK_SECONDS)

    async def close(self) -> None:
        for task in self._under_way:
            task.cancel()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(FAREWELL_SECONDS):
                await self._client.close()
                await self._output.flush()

    async def _steer(self, line: bytes) -> bytes | None:
        """Answer what the mark answers, and return what is left for the upstream."""
        outcome = self._inspect(line)
        await self._announce_change()
        if outcome is None:
            return line
        for probe in outcome.probes:
            self._sightings.record(probe)
        if outcome.answer is not None:
            await self._output.write(outcome.answer)
        return outcome.forward

    async def _announce_change(self) -> None:
        if self._narrowing and self._narrowing.take_change():
            await self._output.write(LIST_CHANGED)

    async def _dispatch(self, line: bytes) -> None:
        """Returns once the message is on the wire, so that messages leave in the host's order."""
        message = rpc.parse(line)
        if not isinstance(message, dict | list):
            await self._output.write(
                rpc.error(None, rpc.PARSE_ERROR, "the line is not a JSON-RPC message")
            )
            return
        if self._cancel(rpc.cancelled_id(message)):
            return
        while len(self._under_way) >= MAX_UNDER_WAY and rpc.request_id(message) is not None:
            await asyncio.wait(self._under_way, return_when=asyncio.FIRST_COMPLETED)
        sent = asyncio.Event()
        # A notification is awaited whole: a server may refuse what overtakes `initialized`.
        has_answer = isinstance(message, list) or rpc.request_id(message) is not None
        task = asyncio.create_task(
            self._deliver(Post(line, message, sent.set if has_answer else None))
        )
        self._under_way[task] = message
        task.add_done_callback(self._under_way.pop)
        task.add_done_callback(lambda _: sent.set())
        await sent.wait()

    def _cancel(self, request_id: rpc.Id | None) -> bool:
        """Close the request's response, and tell whether that is enough, as it is in 2026-07-28."""
        if request_id is None:
            return False
        for task, message in self._under_way.items():
            if rpc.request_id(message) == request_id:
                task.cancel()
        return not self._client.shook_hands

    async def _deliver(self, post: Post) -> None:
        try:
            await self._client.send(post)
        except RemoteError as error:
            await self._report(post.message, error)
        except Exception as error:
            reason = f"the bridge failed with an unexpected {type(error).__name__}"
            await self._report(post.message, RemoteError(reason))

    async def _report(self, message: object, error: RemoteError) -> None:
        self.failed = True
        # Clients try `server/discover` on every server, and older ones are meant to refuse it.
        if rpc.member(message, "method") != "server/discover" or not error.status:
            log(str(error))
        members = message if isinstance(message, list) else [message]
        answers = [
            rpc.encode({"jsonrpc": "2.0", "id": request_id, "error": error.error})
            for request_id in map(rpc.request_id, members)
            if request_id is not None
        ]
        if answers:
            await self._output.write(messages.batch(answers) if members is message else answers[0])

    async def _await_answers(self) -> None:
        while owed := [
            task
            for task, message in self._under_way.items()
            if rpc.member(message, "method") != "subscriptions/listen"
        ]:
            first = asyncio.FIRST_COMPLETED
            done, _ = await asyncio.wait(owed, timeout=ANSWER_SECONDS, return_when=first)
            if not done and not self._output.busy:
                log("the input has ended, and the upstream left a request unanswered")
                return
        await self._output.flush()
