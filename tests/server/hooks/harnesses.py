"""The same small agent on each framework, talking to a model through its real client."""

import ast
import asyncio
import json
from typing import Any, NamedTuple

import pytest

MODEL = "gpt-scripted"


class Outcome(NamedTuple):
    calls: list  # (tool, arguments) from the framework's own trace of the whole conversation.
    ids: list
    answer: str
    history: Any
    dump: str  # As the framework serialises it.
    streamed: list  # The ids or calls of a streamed run's events: one list for each kind of event.


class OpenAIAgents:
    def __init__(self, url, tools, mark, **options):
        self.sdk = agents = pytest.importorskip("agents")
        from openai import AsyncOpenAI

        from loromark_server.hooks.openai_agents import HookedModel

        model = agents.OpenAIChatCompletionsModel(MODEL, AsyncOpenAI(base_url=url))
        # Without an error function, a failing tool ends the run.
        tools = [agents.function_tool(tool, failure_error_function=None) for tool in tools]
        model = HookedModel(model, mark) if mark else model
        self.agent = agents.Agent("Shop", model=model, tools=tools, **options)

    def run(self, request, history=None):
        return self.outcome(self.sdk.Runner.run_sync(self.agent, self._input(request, history)))

    async def run_async(self, request):
        return self.outcome(await self.sdk.Runner.run(self.agent, self._input(request, None)))

    async def stream(self, request):
        result = self.sdk.Runner.run_streamed(self.agent, request)
        raw, called, answered = [], [], []
        async for event in result.stream_events():
            if event.type == "raw_response_event":
                if event.data.type == "response.output_item.added":
                    raw.append(getattr(event.data.item, "call_id", None))
            elif event.type == "run_item_stream_event" and event.name.startswith("tool_"):
                kind = called if event.name == "tool_called" else answered
                kind.append(event.item.to_input_item()["call_id"])
        return self.outcome(result, [raw, called, answered])

    @staticmethod
    def _input(request, history):
        if isinstance(request, list):
            request = [{"type": "input_text", "text": text} for text in request]
        elif not history:
            return request
        return [*(history or []), {"role": "user", "content": request}]

    @staticmethod
    def outcome(result, streamed=()):
        items = result.to_input_list()
        made = [item for item in items if item.get("type") == "function_call"]
        calls = [(item["name"], json.loads(item["arguments"])) for item in made]
        ids = [item["call_id"] for item in made]
        return Outcome(calls, ids, result.final_output, items, json.dumps(items), streamed)


class PydanticAI:
    def __init__(self, url, tools, mark, **options):
        sdk = pytest.importorskip("pydantic_ai")
        from pydantic_ai.models.openai import OpenAIChatModel
        from pydantic_ai.providers.openai import OpenAIProvider

        from loromark_server.hooks.pydantic_ai import HookCapability

        model = OpenAIChatModel(MODEL, provider=OpenAIProvider(base_url=url))
        hooks = [HookCapability(mark)] if mark else []
        self.agent = sdk.Agent(model, tools=tools, capabilities=hooks, **options)

    def run(self, request, history=None):
        return self.outcome(self.agent.run_sync(request, message_history=history))

    async def run_async(self, request):
        return self.outcome(await self.agent.run(request))

    async def stream(self, request):
        kinds = {"part_start": [], "function_tool_call": [], "function_tool_result": []}
        async with self.agent.run_stream_events(request) as events:
            async for event in events:
                if event.event_kind in kinds:
                    kinds[event.event_kind].append(getattr(event.part, "tool_call_id", None))
        return self.outcome(event.result, list(kinds.values()))

    @staticmethod
    def outcome(result, streamed=()):
        messages = result.all_messages()
        made = [call for m in messages if m.kind == "response" for call in m.tool_calls]
        calls = [(call.tool_name, call.args_as_dict()) for call in made]
        ids = [call.tool_call_id for call in made]
        dump = result.all_messages_json().decode()
        return Outcome(calls, ids, result.output, messages, dump, streamed)


class LangChain:
    def __init__(self, url, tools, mark, **options):
        pytest.importorskip("langchain")
        model = pytest.importorskip("langchain_openai").ChatOpenAI(model=MODEL, base_url=url)
        from loromark_server.hooks.langchain import HookMiddleware

        self.agent = self._build(model, tools, mark and HookMiddleware(mark), **options)

    def _build(self, model, tools, hook, middleware=(), **options):
        from langchain.agents import create_agent

        hooks = [hook] if hook else []
        return create_agent(model, tools, middleware=[*middleware, *hooks], **options)

    def run(self, request, history=None):
        # The limit that LangGraph used to have, and many still set.
        return self.outcome(
            self.agent.invoke(self._input(request, history), {"recursion_limit": 25})
        )

    async def run_async(self, request):
        return self.outcome(await self.agent.ainvoke(self._input(request)))

    async def stream(self, request):
        called, answered = [], []
        modes = ["messages", "values"]
        async for mode, value in self.agent.astream(self._input(request), stream_mode=modes):
            if mode == "messages" and value[0].type == "tool":
                answered.append(value[0].tool_call_id)
            elif mode == "messages":
                called += [call["id"] for call in value[0].tool_calls]
        return self.outcome(value, [called, answered])

    @staticmethod
    def _input(request, history=None):
        if isinstance(request, list):
            request = [{"type": "text", "text": text} for text in request]
        return {"messages": [*(history or []), {"role": "user", "content": request}]}

    @staticmethod
    def outcome(state, streamed=()):
        from langchain_core.load import dumps

        messages = state["messages"]
        made = [call for message in messages for call in getattr(message, "tool_calls", ())]
        calls = [(call["name"], call["args"]) for call in made]
        ids = [call["id"] for call in made]
        return Outcome(calls, ids, messages[-1].text, messages, dumps(messages), streamed)


class LangGraph(LangChain):
    def _build(self, model, tools, hook):
        from langgraph.graph import START, MessagesState, StateGraph
        from langgraph.prebuilt import ToolNode, tools_condition

        bound = model.bind_tools(tools)

        def call_model(state):
            reply = hook and hook.reply(state["messages"], tools)
            return {"messages": [reply or bound.invoke(state["messages"])]}

        names = ("wrap_tool_call", "awrap_tool_call") if hook else ()
        graph = StateGraph(MessagesState)
        graph.add_node("model", call_model)
        graph.add_node("tools", ToolNode(tools, **{name: getattr(hook, name) for name in names}))
        graph.add_edge(START, "model")
        graph.add_conditional_edges("model", tools_condition)
        graph.add_edge("tools", "model")
        return graph.compile()


class SmolToolCalling:
    kind = "ToolCallingAgent"

    def __init__(self, url, tools, mark, **options):
        self.sdk = sdk = pytest.importorskip("smolagents")
        pytest.importorskip("openai")
        from loromark_server.hooks.smolagents import add_hook

        tools = [tool if isinstance(tool, sdk.Tool) else sdk.tool(tool) for tool in tools]
        model = sdk.OpenAIModel(MODEL, api_base=url)
        self.agent = getattr(sdk, self.kind)(tools, model, verbosity_level=-1, **options)
        if mark:
            add_hook(self.agent, mark)

    def run(self, request, history=None):
        task = "\n".join(request) if isinstance(request, list) else request
        return self.outcome(self.agent.run(task, reset=not history))

    async def run_async(self, request):
        return await asyncio.to_thread(self.run, request)

    async def stream(self, request):
        self.agent.stream_outputs = True
        events = list(self.agent.run(request, stream=True))
        kinds = ("ToolCall", "ToolOutput") if self.kind == "ToolCallingAgent" else ()
        streamed = [[e.id for e in events if type(e).__name__ == kind] for kind in kinds]
        return self.outcome(events[-1].output, streamed)

    def outcome(self, answer, streamed=()):
        steps = [step for step in self.agent.memory.steps if isinstance(step, self.sdk.ActionStep)]
        made = [call for step in steps for call in step.tool_calls or ()]
        calls = [pair for call in made for pair in self._calls(call) if pair[0] != "final_answer"]
        dump = json.dumps(self.agent.memory.get_full_steps())
        return Outcome(calls, [call.id for call in made], answer, True, dump, streamed)

    def _calls(self, call):
        return [(call.name, call.arguments)]


class SmolCode(SmolToolCalling):
    kind = "CodeAgent"

    def _calls(self, call):
        nodes = [node for node in ast.walk(ast.parse(call.arguments)) if isinstance(node, ast.Call)]
        for node in sorted(nodes, key=lambda node: node.lineno):
            if node.func.id != "print":
                values = [(word.arg, ast.literal_eval(word.value)) for word in node.keywords]
                pairs = [p for k, v in values for p in ([(k, v)] if k else v.items())]
                yield node.func.id, dict(pairs)


HARNESSES = [OpenAIAgents, PydanticAI, LangChain, LangGraph, SmolToolCalling, SmolCode]
