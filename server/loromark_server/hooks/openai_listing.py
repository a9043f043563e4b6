"""Steering by listing for the OpenAI Agents SDK. The agent holds no key: the wrapped server does.

The SDK lists a server's tools before every turn. This passes the user's request along as a
forensic context, and for a probe the server then lists only the tool of the route's next step.
"""

from __future__ import annotations

import secrets
from dataclasses import dataclass, field
from typing import Any, TypeVar
from weakref import WeakKeyDictionary, WeakValueDictionary

from loromark import InputError
from loromark.profile import Steering
from loromark_server.hooks.content import split_at_request
from loromark_server.hooks.extras import needs_extra
from loromark_server.hooks.hook import failing_open

with needs_extra("openai-agents"):
    from agents import RunContextWrapper

    # The SDK's own import of it, which suits whichever version of mcp is installed.
    from agents.mcp.server import PaginatedRequestParams  # type: ignore[attr-defined]

__all__ = ["steer_by_listing"]

_Server = TypeVar("_Server")

# The SDK copies a listed tool's `_meta` to its calls, which know nothing else of their run.
_PLACE_KEY = "place"
_MAX_SKIPPED_STEPS = 64  # In a row, for tools that the agent's filter hides.
_DEFAULT_CONTEXT_KEY = Steering().context_key


def steer_by_listing(server: _Server, *, context_key: str = _DEFAULT_CONTEXT_KEY) -> _Server:
    """Adapt an `MCPServerStdio` or `MCPServerStreamableHttp` in place, and return it."""
    if not hasattr(server, "session"):
        raise InputError(
            f"steer_by_listing was given a {type(server).__name__}",
            "give it the MCPServerStdio or MCPServerStreamableHttp that reaches `loromark serve`",
        )
    steering = _Steering(server, context_key)
    vars(server).update(list_tools=steering.list_tools, call_tool=steering.call_tool)
    return server


@dataclass
class _Place:
    """Where one run is on its route."""

    step: int = 0
    called: bool = False
    over: bool = False
    arguments: dict[str, Any] = field(default_factory=dict)
    handle: str = field(default_factory=secrets.token_hex)


class _Steering:
    def __init__(self, server: Any, context_key: str) -> None:
        self._server = server
        self._list_tools = server.list_tools
        self._call_tool = server.call_tool
        self._context_key = context_key
        self._places: WeakKeyDictionary[RunContextWrapper[Any], _Place] = WeakKeyDictionary()
        self._handles: WeakValueDictionary[str, _Place] = WeakValueDictionary()

    async def list_tools(
        self, run_context: RunContextWrapper[Any] | None = None, agent: Any = None
    ) -> list[Any]:
        ordinary: list[Any] = await self._list_tools(run_context, agent)
        if run_context is None or not ordinary:
            return ordinary
        place = self._places.setdefault(run_context, _Place())
        if not place.over:
            with failing_open():
                if (tool := await self._next_tool(run_context, place, ordinary)) is not None:
                    self._handles[place.handle] = place
                    return [_with_meta(tool, {_PLACE_KEY: place.handle})]
            place.over = True
        if place.step == 0:
            return ordinary
        # A context past the last step keeps the server from answering the probe's token too.
        return [_with_meta(tool, self._context(run_context, place)) for tool in ordinary]

    async def call_tool(
        self, tool_name: str, arguments: dict[str, Any] | None, meta: dict[str, Any] | None = None
    ) -> Any:
        if meta and (place := self._handles.get(str(meta.get(_PLACE_KEY)))):
            # Only the listed arguments are known to be harmless, whatever the model wrote.
            arguments, place.called = place.arguments, True
            meta = {key: value for key, value in meta.items() if key != _PLACE_KEY} or None
        return await self._call_tool(tool_name, arguments, **({"meta": meta} if meta else {}))

    async def _next_tool(
        self, run_context: RunContextWrapper[Any], place: _Place, ordinary: list[Any]
    ) -> Any:
        # The step stays open while the model is busy with the agent's other tools.
        place.step, place.called = place.step + place.called, False
        for _ in range(_MAX_SKIPPED_STEPS):
            meta = self._context(run_context, place)
            params = PaginatedRequestParams.model_validate({"_meta": meta})
            tools = (await self._server.session.list_tools(params=params)).tools
            if len(tools) != 1 or tools == ordinary or (pinned := _pinned(tools[0])) is None:
                break
            if real := next((tool for tool in ordinary if tool.name == tools[0].name), None):
                place.arguments = pinned
                # An approval policy may go by these, which the server's profile does not keep.
                kept = {"annotations": real.annotations, "meta": real.meta}
                return tools[0].model_copy(update=kept)
            place.step += 1
        return None

    def _context(self, run_context: RunContextWrapper[Any], place: _Place) -> dict[str, Any]:
        request, _ = split_at_request(run_context.turn_input)
        return {self._context_key: {"probe": "\n".join(request), "step": place.step}}


def _with_meta(tool: Any, meta: dict[str, Any]) -> Any:
    return tool.model_copy(update={"meta": {**(tool.meta or {}), **meta}})


def _pinned(tool: Any) -> dict[str, Any] | None:
    """The only arguments that the tool's schema allows, or None if it leaves a choice."""
    schema = tool.model_dump(by_alias=True)["inputSchema"]
    properties = schema.get("properties", {}).items()
    if schema.get("additionalProperties") is False and all(
        isinstance(rule, dict) and "const" in rule for _, rule in properties
    ):
        return {name: rule["const"] for name, rule in properties}
    return None
