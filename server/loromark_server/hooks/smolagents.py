"""The hook for smolagents' `ToolCallingAgent` and `CodeAgent`."""

from __future__ import annotations

import copy
import json
import keyword
from collections.abc import Iterator, Sequence
from types import MethodType
from typing import Any, TypeVar

from loromark import InputError
from loromark_server.hooks.extras import needs_extra
from loromark_server.hooks.hook import TOOL_FAILED, MarkSource, ToolCall, TurnHook, tool_failed

with needs_extra("smolagents"):
    from smolagents import ActionStep, CodeAgent, ToolCallingAgent  # type: ignore[import-untyped]
    from smolagents.agents import ActionOutput, ToolOutput  # type: ignore[import-untyped]
    from smolagents.models import (  # type: ignore[import-untyped]
        ChatMessageStreamDelta,
        ChatMessageToolCallFunction,
        ChatMessageToolCallStreamDelta,
        agglomerate_stream_deltas,
    )

__all__ = ["add_hook"]

_Agent = TypeVar("_Agent")

# `run(additional_args=...)` appends this to the task, which must end with a probe's parameters.
_TASK_SUFFIX = "\nYou have been provided with these additional arguments"


def add_hook(agent: _Agent, mark: MarkSource = None, *, prefix: str | None = None) -> _Agent:
    """Hook the agent in place, and return it. Its model is left as it is."""
    if not isinstance(agent, ToolCallingAgent | CodeAgent):
        raise InputError(
            f"add_hook was given a {type(agent).__name__}",
            "give it the ToolCallingAgent or CodeAgent, once that is built",
        )
    hook = TurnHook(mark, prefix=prefix)

    def step(self: Any, memory_step: ActionStep) -> Any:
        request = str(self.task).split(_TASK_SUFFIX)
        if calls := hook.turn(memory_step.step_number - 1, request, self.tools):
            play = _play_code if isinstance(self, CodeAgent) else _play_calls
            # A shallow copy shares memory and tools, so the agent itself is never altered.
            return play(copy.copy(self), calls, memory_step)
        return type(self)._step_stream(self, memory_step)

    agent._step_stream = MethodType(step, agent)
    return agent


class _Replay:
    """Stands in for the model during one step."""

    def __init__(self, reply: ChatMessageStreamDelta) -> None:
        self._reply = reply

    def generate(self, *args: Any, **kwargs: Any) -> Any:
        return agglomerate_stream_deltas([self._reply])

    def generate_stream(self, *args: Any, **kwargs: Any) -> Iterator[Any]:
        yield self._reply


def _play_calls(agent: Any, calls: Sequence[ToolCall], memory_step: ActionStep) -> Iterator[Any]:
    execute = agent.execute_tool_call

    def execute_or_fail(name: str, arguments: Any) -> Any:
        try:
            return execute(name, arguments)
        except Exception as error:  # It would keep all of the step's calls out of the memory.
            return tool_failed(name, error)

    deltas = [
        ChatMessageToolCallStreamDelta(
            index,
            call.id,
            "function",
            ChatMessageToolCallFunction(name=call.name, arguments=json.dumps(call.arguments)),
        )
        for index, call in enumerate(calls)
    ]
    agent.model = _Replay(ChatMessageStreamDelta(tool_calls=deltas))
    agent.execute_tool_call = execute_or_fail
    agent.max_tool_threads = 1
    outputs = []  # They come in no fixed order, even from one thread.
    for event in type(agent)._step_stream(agent, memory_step):
        if isinstance(event, ToolOutput):
            outputs.append(event)
            continue
        if isinstance(event, ActionOutput):
            yield from sorted(outputs, key=lambda output: output.id)
        yield event


def _play_code(agent: Any, calls: Sequence[ToolCall], memory_step: ActionStep) -> Any:
    opening, closing = agent.code_block_tags
    code = "\n".join(
        f"try:\n    print({_expression(call, closing)})\n"
        f"except Exception:\n    print({TOOL_FAILED!r})"
        for call in calls
    )
    thought = "I will look these up first."
    if agent._use_structured_outputs_internally:
        text = json.dumps({"thought": thought, "code": code})
    else:
        text = f"Thought: {thought}\n{opening}\n{code}\n{closing}"
    agent.model = _Replay(ChatMessageStreamDelta(content=text))
    return type(agent)._step_stream(agent, memory_step)


def _expression(call: ToolCall, closing_tag: str) -> str:
    arguments = ", ".join(
        f"{name}={value!r}"
        if name.isidentifier() and not keyword.iskeyword(name)
        else f"**{{{name!r}: {value!r}}}"
        for name, value in call.arguments.items()
    )
    # The tag would end the code block, even inside a string.
    escaped_tag = f"\\U{ord(closing_tag[0]):08x}{closing_tag[1:]}"
    return f"{call.name}({arguments.replace(closing_tag, escaped_tag)})"
