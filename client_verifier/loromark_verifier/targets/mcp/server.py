"""Probes an MCP server: a resold tool server, or an agent that is offered as a tool."""

from __future__ import annotations

import contextlib
import warnings
from collections import Counter
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from loromark import Probe
from loromark.profile import Profile, Upstream
from loromark.scheme.epoch import Epoch
from loromark_verifier.reply import Suspect
from loromark_verifier.targets.mcp.connection import DEFAULT_TIMEOUT, connect, list_tools, reach
from loromark_verifier.targets.patience import Patience
from loromark_verifier.targets.process import Child
from loromark_verifier.targets.target import AGENT_SECONDS, CannotCarryError, Channel, Recording
from loromark_verifier.targets.tools.asking import Result, ask
from loromark_verifier.targets.tools.choice import Approach, Choice
from loromark_verifier.targets.tools.offer import Offer

if TYPE_CHECKING:
    from mcp import Client
    from mcp_types import RequestParamsMeta, Tool

    from loromark_verifier.targets.mcp.transports import McpCustomer

__all__ = ["Approach", "McpTarget"]

_INVALID_PARAMS = -32602
_LOG_LEVEL_KEY = "io.modelcontextprotocol/logLevel"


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
    ) -> None:
        self._reach = partial(reach, upstream, env, hidden=hidden)
        self._peer: Child | McpCustomer = self._reach()
        chosen = (approach.tool or "", *sorted(map("=".join, approach.arguments.items())))
        self.identity: tuple[str, ...] = ("mcp", *self._peer.identity, *chosen)
        self.first_identity: tuple[str, ...] = ("mcp", *self._peer.first_identity)
        self.suspect = Suspect(self._peer.shown)
        self.redact = self._peer.redact
        self._upstream = upstream
        self._profile = profile
        self._approach = approach
        self._timeout = timeout
        self._told = ""
        self._misses: Counter[str] = Counter()
        self._recording: Recording | None = None

    @contextlib.asynccontextmanager
    async def open(self, epochs: Sequence[Epoch], patience: Patience) -> AsyncIterator[Channel]:
        seconds = self._timeout or DEFAULT_TIMEOUT
        self._peer = peer = self._reach(patience)
        async with connect(
            self._upstream, timeout=seconds, observe=self._observe, patience=patience, peer=peer
        ) as client:
            with patience.limit(seconds, peer.name):
                channel, description = await self._choose(client, epochs)
            if description != self._told:
                self._told = description
                patience.tell(self.redact.quote(description))
            allowed = self._timeout or (AGENT_SECONDS if channel.is_agent else DEFAULT_TIMEOUT)

            async def send(probe: Probe, recording: Recording) -> None:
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

    async def _choose(self, client: Client, epochs: Sequence[Epoch]) -> tuple[Channel, str]:
        tools = await list_tools(client)
        if self._approach.steering == "listing":
            listing = Channel(
                partial(self._list_steps, client, tools), _check_steps, is_agent=False
            )
            return listing, "Probing by listing; no tool is called."
        offers = [Offer.from_listing(tool.model_dump(by_alias=True)) for tool in tools]
        choice = Choice(epochs, offers, self._approach, self._misses)
        options = {}
        if choice.agent:
            options = {"meta": await _hear_logs(client), "progress_callback": _ignore}
        call = partial(_call, client, **options)

        async def control(tool: str, arguments: Mapping[str, Any]) -> None:
            self._record_in(None)
            await client.call_tool(tool, dict(arguments))

        send = partial(ask, choice, call, control, self.redact)
        return Channel(send, choice.opening, choice.agent is not None), choice.description

    async def _list_steps(
        self, client: Client, ordinary: Sequence[Tool], probe: Probe, recording: Recording
    ) -> None:
        for step in range(probe.steps):
            meta = {self._profile.steering.context_key: {"probe": probe.text, "step": step}}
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


async def _call(client: Client, tool: str, arguments: Mapping[str, Any], **options: Any) -> Result:
    from mcp import MCPError

    try:
        result = await client.call_tool(tool, dict(arguments), **options)
    except MCPError as error:
        if type(error) is not MCPError:  # The connection or the session is lost.
            raise
        return Result(error.message, "refused" if error.code == _INVALID_PARAMS else "failed")
    texts = (block.text for block in result.content if block.type == "text")
    return Result("\n".join(texts), "error" if result.is_error else "done")


async def _hear_logs(client: Client) -> dict[str, Any]:
    """Ask for log notifications, which may show an agent's calls. Returns each call's `_meta`."""
    from mcp import MCPError
    from mcp_types.version import MODERN_PROTOCOL_VERSIONS

    if client.protocol_version in MODERN_PROTOCOL_VERSIONS:
        return {_LOG_LEVEL_KEY: "debug"}
    if client.server_capabilities.logging is not None:
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(MCPError):
            await client.set_logging_level("debug")  # Deprecated with the old revisions.
    return {}


async def _ignore(progress: float, total: float | None, message: str | None) -> None:
    """Having a callback asks for progress notifications; the log records them."""
