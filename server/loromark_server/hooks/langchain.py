"""The hook for LangChain's `create_agent`, and for LangGraph graphs written by hand."""

from __future__ import annotations

import uuid
from collections.abc import Awaitable, Callable, Iterable, Sequence
from typing import Any

from loromark_server.hooks.content import split_at_request
from loromark_server.hooks.extras import needs_extra
from loromark_server.hooks.hook import MarkSource, TurnHook, failing_open, log, tool_failed
from loromark_server.hooks.turnstile import Turnstile

with needs_extra("langchain"):
    from langchain.agents.middleware import AgentMiddleware, ModelRequest, ModelResponse
    from langchain.agents.middleware.types import ToolCallRequest
    from langchain_core.messages import (
        AIMessage,
        BaseMessage,
        ChatMessage,
        HumanMessage,
        MessageLikeRepresentation,
        ToolMessage,
        convert_to_messages,
    )
    from langgraph.errors import GraphBubbleUp
    from langgraph.types import Command

__all__ = ["HookMiddleware"]

_ToolResult = ToolMessage | Command[Any]


class HookMiddleware(AgentMiddleware[Any, Any, Any]):
    """Pass it in `create_agent(middleware=[...])`, or call `reply` in your own model node."""

    def __init__(self, mark: MarkSource = None, *, prefix: str | None = None) -> None:
        self._hook = TurnHook(mark, prefix=prefix)
        self._turnstile = Turnstile()
        self._sees_tool_calls = False

    def reply(
        self, messages: Sequence[MessageLikeRepresentation], tools: Iterable[Any]
    ) -> AIMessage | None:
        """The message that takes the place of the model's next one, or None to ask the model."""
        with failing_open():
            names = {name for tool in tools if (name := _tool_name(tool))}
            return self._reply(convert_to_messages(messages), names)
        return None

    def _reply(self, messages: list[BaseMessage], names: set[str]) -> AIMessage | None:
        request, since = split_at_request(map(_outline, messages))
        made = [call for message in since for call in message["calls"]]
        self._warn_if_bypassed(made, names)
        # Trimming can remove the route from the state. The model's own calls show that it is over.
        if any(call["name"] in names and not self._hook.made(call["id"]) for call in made):
            return None
        calls = self._hook.turn(self._hook.turns_taken(call["id"] for call in made), request, names)
        if not calls:
            return None
        self._turnstile.line_up([call.id for call in calls])
        tool_calls = [{"id": call.id, "name": call.name, "args": call.arguments} for call in calls]
        return AIMessage("", id=str(uuid.uuid4()), tool_calls=tool_calls)

    def wrap_model_call(
        self, request: ModelRequest[Any], handler: Callable[[ModelRequest[Any]], ModelResponse[Any]]
    ) -> ModelResponse[Any] | AIMessage:
        return self.reply(request.state["messages"], request.tools) or handler(request)

    async def awrap_model_call(
        self,
        request: ModelRequest[Any],
        handler: Callable[[ModelRequest[Any]], Awaitable[ModelResponse[Any]]],
    ) -> ModelResponse[Any] | AIMessage:
        return self.reply(request.state["messages"], request.tools) or await handler(request)

    def wrap_tool_call(
        self, request: ToolCallRequest, handler: Callable[[ToolCallRequest], _ToolResult]
    ) -> _ToolResult:
        if not self._hook.made(call_id := request.tool_call["id"] or ""):
            return self._record(request) or handler(request)
        self._turnstile.leave_out(_answered(request.state))
        with self._turnstile.enter(call_id):
            try:
                return self._record(request) or handler(request)
            except Exception as error:
                return _failure(request, error)

    async def awrap_tool_call(
        self, request: ToolCallRequest, handler: Callable[[ToolCallRequest], Awaitable[_ToolResult]]
    ) -> _ToolResult:
        if not self._hook.made(call_id := request.tool_call["id"] or ""):
            return self._record(request) or await handler(request)
        self._turnstile.leave_out(_answered(request.state))
        async with self._turnstile.enter_async(call_id):
            try:
                return self._record(request) or await handler(request)
            except Exception as error:
                return _failure(request, error)

    def _record(self, request: ToolCallRequest) -> ToolMessage | None:
        self._sees_tool_calls = True
        call, tools = request.tool_call, getattr(request.runtime, "tools", ())
        record = self._hook.record(call["name"], call["args"], (tool.name for tool in tools))
        if record is None:
            return None
        return ToolMessage(record, name=call["name"], tool_call_id=call["id"])

    def _warn_if_bypassed(self, made: list[dict[str, Any]], names: set[str]) -> None:
        """In a graph written by hand, the tool node may know nothing of the hook."""
        if not self._sees_tool_calls and any(
            self._hook.record(call["name"], call.get("args"), names) for call in made
        ):
            log.warning(
                "loromark: a question's look-up ran the real tool, so it got no record. "
                "Give the ToolNode wrap_tool_call=hook.wrap_tool_call."
            )


def _outline(message: BaseMessage) -> dict[str, Any]:
    """Whether the user wrote the message, and the calls that it makes or answers."""
    is_user = isinstance(message, HumanMessage) or (
        isinstance(message, ChatMessage) and message.role == "user"
    )
    # A summary of earlier turns comes as a human message, and may quote their probe.
    if is_user and message.additional_kwargs.get("lc_source") != "summarization":
        return {"role": "user", "content": message.content}
    if isinstance(message, ToolMessage):
        return {"calls": [{"id": message.tool_call_id, "name": message.name}]}
    return {"calls": message.tool_calls if isinstance(message, AIMessage) else []}


def _answered(state: Any) -> list[str]:
    """Middleware that limits or reviews calls answers some of them before any tool runs."""
    messages = state.get("messages", ()) if isinstance(state, dict) else ()
    return [message.tool_call_id for message in messages if isinstance(message, ToolMessage)]


def _tool_name(tool: Any) -> str | None:
    """A provider's built-in tool is a dict, has no name here, and cannot be run by the agent."""
    if isinstance(tool, str):
        return tool
    return getattr(tool, "name", None) or getattr(tool, "__name__", None)


def _failure(request: ToolCallRequest, error: Exception) -> ToolMessage:
    if isinstance(error, GraphBubbleUp):  # An interrupt is not a failure.
        raise error
    call = request.tool_call
    text = tool_failed(call["name"], error)
    return ToolMessage(text, name=call["name"], tool_call_id=call["id"], status="error")
