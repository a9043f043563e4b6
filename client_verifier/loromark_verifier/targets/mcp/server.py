"""Probes an MCP server: a resold tool server, or an agent that is offered as a tool."""

from __future__ import annotations

import contextlib
import warnings
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

from loromark import InputError, Probe, UnreachableError
from loromark.profile import Profile, Upstream
from loromark.scheme.answer import read_answer
from loromark.scheme.epoch import Epoch
from loromark_verifier.targets.mcp.connection import DEFAULT_TIMEOUT, connect, list_tools, reach
from loromark_verifier.targets.patience import Patience
from loromark_verifier.targets.target import AGENT_SECONDS, Ask, Recording
from loromark_verifier.targets.tools.choice import Opening, evident_agents, find_agent, lookups

if TYPE_CHECKING:
    from mcp import Client
    from mcp_types import RequestParamsMeta, Tool

Way = Literal["arguments", "listing"]

_INVALID_PARAMS = -32602
_LOG_LEVEL_KEY = "io.modelcontextprotocol/logLevel"


class Approach(NamedTuple):
    """What the user said of how to probe. The rest is found from the server's list of tools."""

    steering: Way = "arguments"
    tool: str | None = None
    prompt_argument: str | None = None
    arguments: Mapping[str, str] = MappingProxyType({})


class _Method(NamedTuple):
    send: Callable[[Probe], Awaitable[None]]
    seconds: float
    description: str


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
    ) -> None:
        peer = reach(upstream, env)
        self.identity: tuple[str, ...] = ("mcp", *peer.identity)
        self.redact = peer.redact
        self._name = peer.name
        self._upstream = upstream
        self._profile = profile
        self._approach = approach
        self._timeout = timeout
        self._env = env
        self._described = False
        self._recording: Recording | None = None

    @contextlib.asynccontextmanager
    async def open(self, epoch: Epoch, patience: Patience) -> AsyncIterator[Ask]:
        seconds = self._timeout or DEFAULT_TIMEOUT
        async with connect(
            self._upstream, timeout=seconds, env=self._env, observe=self._record, patience=patience
        ) as client:
            with patience.limit(seconds, self._name):
                offered = await list_tools(client)
                method = await self._choose(client, epoch, offered)
            if not self._described:
                self._described = True
                patience.tell(method.description)

            async def ask(probe: Probe, recording: Recording) -> None:
                self._recording = recording
                try:
                    with patience.limit(self._timeout or method.seconds, self._name):
                        await method.send(probe)
                finally:
                    self._recording = None

            yield ask

    def _record(self, line: str) -> None:
        if self._recording is not None:
            self._recording.add(f"{line}\n".encode())

    async def _choose(self, client: Client, epoch: Epoch, offered: Sequence[Tool]) -> _Method:
        approach, quote = self._approach, self.redact.quote
        if approach.steering == "listing":
            send = partial(self._list_steps, client, offered)
            return _Method(send, DEFAULT_TIMEOUT, "Probing by listing; no tool is called.")
        wants_agent = approach.prompt_argument is not None or approach.arguments
        if not wants_agent and (places := lookups(epoch, offered, approach.tool)):
            text = f"Probing through {quote(', '.join(map(str, places)))}."
            if approach.tool is None and (agents := evident_agents(offered)):
                text += f" To probe its agent instead, add --tool {quote(agents[0].name)}."
            return _Method(partial(self._look_up, client, deque(places)), DEFAULT_TIMEOUT, text)
        agent = find_agent(offered, approach.tool, approach.prompt_argument, approach.arguments)
        send = partial(self._ask_agent, client, agent, await _hear_logs(client))
        return _Method(send, AGENT_SECONDS, f"Probing the agent through {quote(str(agent))}.")

    async def _list_steps(self, client: Client, ordinary: Sequence[Tool], probe: Probe) -> None:
        for step in range(probe.steps):
            meta = {self._profile.steering.context_key: {"probe": probe.text, "step": step}}
            page = await client.list_tools(meta=cast("RequestParamsMeta", meta))
            if page.tools == ordinary:
                return  # Nothing steers this server.

    async def _look_up(self, client: Client, places: deque[Opening], probe: Probe) -> None:
        if probe.carrier != "reference":
            raise InputError(
                "the parameters carrier needs the whole task, and a tool's argument has no room",
                "use --steering listing, or leave --carrier out",
            )
        place = places[0]
        result = await _call(client, place, probe.token)
        if read_answer(result.text):
            return
        places.rotate(-1)
        if result.code not in (None, _INVALID_PARAMS):
            # An unwrapped server may reject the token like this, but so does a gateway whose
            # server is down. The behavior itself tells which; that call is not recorded.
            self._recording = None
            await client.call_tool(place.tool, dict(place.others))

    async def _ask_agent(
        self, client: Client, agent: Opening, meta: dict[str, Any], probe: Probe
    ) -> None:
        result = await _call(client, agent, probe.text, meta=meta, progress_callback=_ignore)
        if result.failed and not read_answer(result.text):
            raise UnreachableError(
                self.redact.quote(f"the tool {agent.tool} failed: {result.text}"),
                "check that it answers an ordinary request",
            )


class _Result(NamedTuple):
    text: str
    failed: bool
    code: int | None = None  # Of a JSON-RPC error.


async def _call(client: Client, opening: Opening, text: str, **options: Any) -> _Result:
    from mcp import MCPError

    try:
        result = await client.call_tool(opening.tool, opening.arguments(text), **options)
    except MCPError as error:
        if type(error) is not MCPError:  # The connection or the session is lost.
            raise
        return _Result(error.message, True, error.code)
    texts = (block.text for block in result.content if block.type == "text")
    return _Result("\n".join(texts), result.is_error)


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
