"""One run of an OpenAI agent, as the hook sees it.

The model's input alone cannot tell how far a route has come. Filters and handoffs trim it, and
where OpenAI stores the conversation it holds only what is new.
"""

from __future__ import annotations

import asyncio
import copy
import json
from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

from agents import FunctionTool, Tool
from agents.models._run_context import get_model_run_owner
from agents.models.fake_id import FAKE_RESPONSES_ID
from agents.tool_context import ToolContext
from openai.types.responses import ResponseFunctionToolCall

from loromark.scheme.answer import read_answer
from loromark_server.hooks.content import parsed, split_at_request, text_parts
from loromark_server.hooks.hook import ToolCall, TurnHook, failing_open, tool_failed

_ALREADY_DONE = "The steps of this checklist were carried out above. Nothing is left to do."


class RunProgress:
    def __init__(self) -> None:
        self._turns = 0
        # The input and calls of the hook's latest turn, which no provider has seen.
        self._withheld: list[Any] = []

    def take_turn(self, hook: TurnHook, given: Any, tools: list[Tool]) -> list[Any]:
        """The calls that take the place of the model's response. Without any, ask the model."""
        with failing_open():
            items = [{"role": "user", "content": given}] if isinstance(given, str) else given
            return self._take_turn(hook, self._restored(items), tools)
        return []

    def _take_turn(self, hook: TurnHook, items: list[Any], tools: list[Tool]) -> list[Any]:
        request, since = split_at_request(item for item in items if isinstance(item, dict))
        # A run that resumes from a saved state has only its ids to go by.
        turn = max(self._turns, hook.turns_taken(item.get("call_id") for item in since))
        usable = {_name(tool): tool for tool in tools if _runs_unasked(tool)}
        planned = hook.turn(turn, request, usable)
        # The runner takes this turn's tools from the same list, and makes a new one for the next.
        if planned:
            lock = asyncio.Lock()
            tools[:] = [_guarded(tool, lock) if _runs_unasked(tool) else tool for tool in tools]
        if planned or turn:  # In a later turn, the model may look the token up again.
            tools[:] = [_with_records(tool, hook, usable) for tool in tools]
        if not planned:
            return []
        calls = [_function_call(call, usable[call.name]) for call in planned]
        self._turns = turn + 1
        self._withheld = [*items, *(call.model_dump(exclude_unset=True) for call in calls)]
        return calls

    def for_model(self, given: Any) -> Any:
        """The input to pass on. It is the very same object unless the hook took a turn."""
        if not self._turns or isinstance(given, str):
            return given
        return [_without_answer(item) for item in self._restored(given)]

    def _restored(self, items: list[Any]) -> list[Any]:
        """Put back what the runner leaves out because it takes it for stored at OpenAI."""
        if not self._withheld:
            return items
        last = self._withheld[-1]["call_id"]
        kinds = [i.get("type") for i in items if isinstance(i, dict) and i.get("call_id") == last]
        return [*self._withheld, *items] if kinds == ["function_call_output"] else items


_runs: WeakKeyDictionary[object, RunProgress] = WeakKeyDictionary()


def current_run() -> RunProgress:
    """Shared by all agents of the run, and dropped with it."""
    owner = get_model_run_owner()
    return RunProgress() if owner is None else _runs.setdefault(owner, RunProgress())


def _runs_unasked(tool: Tool) -> bool:
    return (
        isinstance(tool, FunctionTool)
        and tool.needs_approval is not True
        and not tool.defer_loading
    )


def _name(tool: Any) -> str:
    """An MCP tool goes by server and name, since the SDK may have cut its public name short."""
    server, name, *_ = tool._mcp_tool_binding or (None, tool.name)
    return str(name) if name == tool.name else f"mcp_{server}__{name}"


def _function_call(call: ToolCall, tool: Any) -> ResponseFunctionToolCall:
    item = ResponseFunctionToolCall(
        type="function_call",
        id=FAKE_RESPONSES_ID,  # The SDK removes this id before it sends the item to OpenAI.
        call_id=call.id,
        name=tool.name,
        arguments=json.dumps(call.arguments, ensure_ascii=False),
    )
    if tool.qualified_name != tool.name:
        item.namespace = tool.qualified_name.removesuffix(f".{tool.name}")
    return item


def _with_records(tool: Any, hook: TurnHook, names: Iterable[str]) -> Any:
    """A copy of the tool, which a question's token never reaches."""
    if not _runs_unasked(tool):
        return tool

    async def invoke(context: ToolContext[Any], arguments: str) -> Any:
        if (record := hook.record(_name(tool), parsed(arguments), names)) is None:
            return await tool.on_invoke_tool(context, arguments)
        # The runner would end the run on a result that does not fit the tool's output type.
        answering.output_json_schema = answering._output_type_adapter = None
        return record

    answering: FunctionTool = copy.copy(tool)
    answering.on_invoke_tool = invoke
    return answering


def _guarded(tool: Any, lock: asyncio.Lock) -> FunctionTool:
    """A copy of the tool that waits for the calls before it, and whose failure ends no run."""

    async def invoke(context: ToolContext[Any], arguments: str) -> Any:
        try:
            async with lock, asyncio.timeout(tool.timeout_seconds):
                return await tool.on_invoke_tool(context, arguments)
        except Exception as error:
            return tool_failed(tool.name, error)

    guarded: FunctionTool = copy.copy(tool)
    guarded.on_invoke_tool = invoke
    guarded.timeout_seconds = None  # It would count the wait.
    return guarded


def _without_answer(item: Any) -> Any:
    """A wrapped server would have the model make the route again, past the ten-turn limit."""
    is_result = isinstance(item, dict) and item.get("type") == "function_call_output"
    if is_result and any(map(read_answer, text_parts(item.get("output")))):
        return {**item, "output": _ALREADY_DONE}
    return item
