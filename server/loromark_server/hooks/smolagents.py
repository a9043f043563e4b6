"""The hook for smolagents' `ToolCallingAgent` and `CodeAgent`."""

from __future__ import annotations

import copy
import json
import keyword
from collections.abc import Callable, Iterator, Sequence
from types import MethodType
from typing import Any, TypeVar

from loromark import InputError
from loromark_server.hooks.extras import needs_extra
from loromark_server.hooks.hook import TOOL_FAILED, MarkSource, ToolCall, TurnHook, tool_failed

with needs_extra("smolagents"):
    from smolagents import (  # type: ignore[import-untyped]
        ActionStep,
        CodeAgent,
        LocalPythonExecutor,
        ToolCallingAgent,
    )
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
        calls = hook.turn(memory_step.step_number - 1, request, self.tools)
        if not calls:
            return type(self)._step_stream(self, memory_step)
        # A shallow copy shares memory and tools, so the agent keeps its model.
        if isinstance(self, CodeAgent):
            _guard_local_tools(self, hook)
            return _play_code(copy.copy(self), hook, calls, memory_step)
        return _play_calls(copy.copy(self), calls, memory_step)

    agent._step_stream = MethodType(step, agent)
    if isinstance(agent, ToolCallingAgent):
        execute = agent.execute_tool_call

        def answer_or_execute(tool_name: str, arguments: Any) -> Any:
            return hook.record(tool_name, arguments, agent.tools) or execute(tool_name, arguments)

        agent.execute_tool_call = answer_or_execute
    return agent


def _guard_local_tools(agent: Any, hook: TurnHook) -> None:
    """The model's own code may look the token up again. The next run gets the tools anew."""

    def guarded(name: str) -> Callable[..., Any]:
        def call(*values: Any, **named: Any) -> Any:
            record = hook.record(name, [values, named], agent.tools)
            return record or agent.tools[name](*values, **named)

        return call

    if isinstance(agent.python_executor, LocalPythonExecutor):
        tools = {name: guarded(name) for name in agent.tools}
        agent.python_executor.send_tools({**tools, **agent.managed_agents})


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


class _Answering:
    """Stands in for the executor, which may be remote, and puts a record in its call's place."""

    def __init__(self, executor: Any, look_up: str, record: str) -> None:
        self._executor = executor
        self._look_up, self._record = look_up, record

    def __call__(self, code: str) -> Any:
        return self._executor(code.replace(self._look_up, repr(self._record)))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._executor, name)


def _play_code(
    agent: Any, hook: TurnHook, calls: Sequence[ToolCall], memory_step: ActionStep
) -> Any:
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
    if record := hook.record(calls[0].name, calls[0].arguments, agent.tools):
        look_up = _expression(calls[0], closing)
        agent.python_executor = _Answering(agent.python_executor, look_up, record)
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
