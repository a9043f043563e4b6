"""Probes an MCP server: a resold tool server, or an agent that is offered as a tool."""

from __future__ import annotations

import contextlib
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, cast

from loromark import Probe, UnreachableError
from loromark.profile import Profile, Upstream
from loromark.scheme.epoch import Epoch
from loromark_verifier.reply import Suspect
from loromark_verifier.targets.mcp.connection import (
    DEFAULT_TIMEOUT,
    connect,
    list_tools,
    other_mode,
    reach,
)
from loromark_verifier.targets.mcp.sign_in import SignIn
from loromark_verifier.targets.patience import Patience
from loromark_verifier.targets.program.process import Child
from loromark_verifier.targets.target import AGENT_SECONDS, CannotCarryError, Channel, Recording
from loromark_verifier.targets.tools.agents import NoToolsError
from loromark_verifier.targets.tools.asking import Asker
from loromark_verifier.targets.tools.choice import Approach
from loromark_verifier.targets.tools.offer import Offer

if TYPE_CHECKING:
    from mcp import Client
    from mcp_types import RequestParamsMeta, Tool

    from loromark_verifier.targets.mcp.calls import Caller

__all__ = ["Approach", "McpTarget"]


class McpTarget:
    """Its raw reply is a JSON-RPC log. It never makes a call that the suspect asks for."""

    def __init__(
        self,
        upstream: Upstream,
        profile: Profile,
        approach: Approach,
        *,
        timeout: float | None = None,
        env: Mapping[str, str] | None = None,
        hidden: Collection[str] = (),
        sign_in: SignIn | None = None,
    ) -> None:
        self._reach = partial(reach, upstream, env, hidden=hidden, sign_in=sign_in)
        self._peer = self._reach()
        self.identity: tuple[str, ...] = ("mcp", *self._peer.identity, *approach.identity)
        self.first_identity: tuple[str, ...] = ("mcp", *self._peer.first_identity)
        self.suspect = Suspect(self._peer.shown)
        self.redact = self._peer.redact
        self._upstream = upstream
        self._context_key = profile.steering.context_key
        self._by_listing = approach.steering == "listing"
        self._asker = Asker(approach, self.redact)
        self._timeout = timeout
        self._mode = self._other_mode = "auto"  # How the SDK chooses a revision.
        self._recording: Recording | None = None

    @contextlib.asynccontextmanager
    async def open(self, epochs: Sequence[Epoch], patience: Patience) -> AsyncIterator[Channel]:
        async with contextlib.AsyncExitStack() as stack:
            try:
                channel = await stack.enter_async_context(self._open(epochs, patience, self._mode))
            except NoToolsError as empty:
                # A gateway may speak a revision that the server behind it does not.
                mode = self._other_mode
                try:
                    channel = await stack.enter_async_context(self._open(epochs, patience, mode))
                except UnreachableError:
                    raise empty from None
                self._mode = mode
            yield channel

    @contextlib.asynccontextmanager
    async def _open(
        self, epochs: Sequence[Epoch], patience: Patience, mode: str
    ) -> AsyncIterator[Channel]:
        from loromark_verifier.targets.mcp.calls import Caller, is_task_only

        seconds = self._timeout or DEFAULT_TIMEOUT
        self._peer = peer = self._reach(patience)
        caller = Caller(self.redact)
        async with connect(
            self._upstream,
            timeout=seconds,
            observe=self._observe,
            patience=patience,
            peer=peer,
            options={**caller.client_options, "mode": mode},
        ) as client:
            self._other_mode = other_mode(client)
            with patience.limit(seconds, peer.name):
                tools = await list_tools(client)
                channel = await self._choose(client, tools, caller, epochs, patience)
            slow = channel.is_agent or any(map(is_task_only, tools))
            allowed = self._timeout or (AGENT_SECONDS if slow else DEFAULT_TIMEOUT)

            async def send(probe: Probe, recording: Recording) -> None:
                caller.recording = recording
                self._record_in(recording)
                try:
                    with patience.limit(allowed, peer.name):
                        await channel.send(probe, recording)
                finally:
                    self._record_in(None)

            yield channel._replace(send=send)

    def _record_in(self, recording: Recording | None) -> None:
        self._recording = recording
        if not isinstance(self._peer, Child):
            self._peer.recording = recording

    def _observe(self, line: str, ours: bool) -> None:
        if self._recording is not None:
            if ours and isinstance(self._peer, Child):
                self._recording.sent(self.redact(line))
            self._recording.add(f"{line}\n".encode())

    async def _choose(
        self,
        client: Client,
        tools: Sequence[Tool],
        caller: Caller,
        epochs: Sequence[Epoch],
        patience: Patience,
    ) -> Channel:
        if not tools:
            raise NoToolsError
        if self._by_listing:
            return Channel(partial(self._list_steps, client, tools), _check_steps, is_agent=False)
        offers = [Offer.from_listing(tool.model_dump(by_alias=True)) for tool in tools]
        call = partial(caller.call, client, tools)
        channel = await self._asker.channel(epochs, offers, call, patience.tell)
        if channel.is_agent:
            await caller.listen(client)
        return channel

    async def _list_steps(
        self, client: Client, ordinary: Sequence[Tool], probe: Probe, recording: Recording
    ) -> None:
        for step in range(probe.steps):
            meta = {self._context_key: {"probe": probe.text, "step": step}}
            page = await client.list_tools(meta=cast("RequestParamsMeta", meta))
            if page.tools == ordinary:
                break  # Nothing steers this server.
        recording.end("answered")


def _check_steps(probe: Probe) -> None:
    if not probe.steps:
        raise CannotCarryError(
            "steering by listing shows a route, and this question has none",
            "add --steps 8, or leave --steering out",
        )
