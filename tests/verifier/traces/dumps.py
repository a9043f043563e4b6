"""Runs real frameworks with a scripted model, and dumps each run in the ways that people do."""

import io
import json

import pytest

REQUEST = "Look into the files."
SCRIPT = [("list_files", {"path": "a"}), ("read_note", {"path": "b"})] * 2
RESULT = json.dumps([{"name": "decoy_tool", "arguments": {}}])


def list_files(path: str) -> str:
    """List files.

    Args:
        path: Where.
    """
    return RESULT


def read_note(path: str) -> str:
    """Read a note.

    Args:
        path: Where.
    """
    return RESULT


def each_line(items, show=repr):
    return "\n".join(map(show, items))


async def langchain():
    create_agent = pytest.importorskip("langchain.agents").create_agent
    from langchain_core.language_models import BaseChatModel
    from langchain_core.load import dumps
    from langchain_core.messages import AIMessage, messages_to_dict
    from langchain_core.outputs import ChatGeneration, ChatResult

    class Model(BaseChatModel):
        _llm_type = property(lambda self: "scripted")

        def bind_tools(self, tools, **_):
            return self

        def _generate(self, messages, *_, **__):
            step = len(messages) // 2
            calls = [{"name": n, "args": a, "id": f"call_{step}"} for n, a in SCRIPT[step:][:1]]
            message = AIMessage("" if calls else "Done.", tool_calls=calls)
            return ChatResult(generations=[ChatGeneration(message=message)])

    agent = create_agent(Model(), [list_files, read_note])
    task = {"messages": [("user", REQUEST)]}
    state = agent.invoke(task)
    messages = state["messages"]
    events = [event async for event in agent.astream_events(task)]
    return {
        "repr": repr(state),
        "str": each_line(messages, str),
        "dumps": dumps(messages, pretty=True),
        "to_dict": json.dumps(messages_to_dict(messages)),
        "model_dump": each_line(messages, lambda message: message.model_dump_json()),
        "pretty_print": each_line(messages, lambda message: message.pretty_repr(html=True)),
        "events": each_line(events),
        "events as JSON": each_line(events, dumps),
        **{
            f"stream {mode}": each_line(agent.stream(task, stream_mode=mode))
            for mode in ("values", "updates", "messages", "debug", ["updates", "messages"])
        },
    }


async def pydantic_ai():
    library = pytest.importorskip("pydantic_ai")
    tracing = pytest.importorskip("opentelemetry.sdk.trace")
    from opentelemetry.sdk.trace.export import ConsoleSpanExporter, SimpleSpanProcessor
    from pydantic_ai.models.function import FunctionModel

    def answer(messages, _):
        calls = [library.ToolCallPart(*call) for call in SCRIPT[len(messages) // 2 :][:1]]
        return library.ModelResponse(calls or [library.TextPart("Done.")])

    provider, console = tracing.TracerProvider(), io.StringIO()
    provider.add_span_processor(SimpleSpanProcessor(ConsoleSpanExporter(out=console)))
    agent = library.Agent(FunctionModel(answer), tools=[list_files, read_note])
    agent.instrument = library.InstrumentationSettings(tracer_provider=provider)
    result = await agent.run(REQUEST)
    return {
        "json": result.all_messages_json().decode(),
        "repr": repr(result.all_messages()),
        "console spans": console.getvalue(),
    }


async def openai_agents():
    agents = pytest.importorskip("agents")
    from openai.types.responses import ResponseFunctionToolCall, ResponseOutputMessage

    class Model(agents.Model):
        stream_response = None

        async def get_response(self, system_instructions, input, *_, **__):
            step = len(input) // 2
            calls = [
                ResponseFunctionToolCall(
                    type="function_call", call_id=f"c{step}", name=name, arguments=json.dumps(args)
                )
                for name, args in SCRIPT[step:][:1]
            ]
            text = [{"type": "output_text", "text": "Done.", "annotations": []}]
            done = ResponseOutputMessage(
                id="m", type="message", role="assistant", status="completed", content=text
            )
            return agents.ModelResponse(calls or [done], agents.Usage(), None)

    tools = [agents.function_tool(list_files), agents.function_tool(read_note)]
    agent = agents.Agent("clerk", model=Model(), tools=tools)
    settings = agents.RunConfig(tracing_disabled=True)
    result = await agents.Runner.run(agent, REQUEST, run_config=settings)
    return {
        "input list": json.dumps(result.to_input_list()),
        "items": repr(result.new_items),
        "responses": repr(result.raw_responses),
        "state": json.dumps(result.to_state().to_json()),
    }


async def smolagents():
    library = pytest.importorskip("smolagents")
    from rich.console import Console

    script = iter(enumerate([*SCRIPT, ("final_answer", {"answer": "Done."})]))

    class Model(library.Model):
        def generate(self, *_, **__):
            step, (name, arguments) = next(script)
            function = {"name": name, "arguments": arguments}
            call = {"id": f"call_{step}", "type": "function", "function": function}
            return library.ChatMessage.from_dict({"role": "assistant", "tool_calls": [call]})

    screen = io.StringIO()
    logger = library.AgentLogger(console=Console(file=screen, width=100))
    tools = [library.tool(list_files), library.tool(read_note)]
    agent = library.ToolCallingAgent(tools, Model(), logger=logger)
    agent.run(REQUEST)
    return {
        "steps": json.dumps(agent.memory.get_full_steps(), default=str),
        "repr": repr(agent.memory.steps),
        "screen": screen.getvalue(),
    }


async def model_sdks():
    anthropic = pytest.importorskip("anthropic.types")
    chat = pytest.importorskip("openai.types.chat")
    blocks = [
        anthropic.ToolUseBlock(type="tool_use", id=f"t{step}", name=name, input=arguments)
        for step, (name, arguments) in enumerate(SCRIPT)
    ]
    calls = [
        {"id": "", "type": "function", "function": {"name": name, "arguments": json.dumps(args)}}
        for name, args in SCRIPT
    ]
    message = chat.ChatCompletionMessage(role="assistant", tool_calls=calls)
    return {"blocks": repr(blocks), "message": repr(message), "json": message.to_json()}


async def a2a():
    types = pytest.importorskip("a2a.types")
    from google.protobuf import json_format

    parts = [{"data": {"tool": name, "arguments": arguments}} for name, arguments in SCRIPT]
    said = [{"role": "ROLE_AGENT", "parts": [part]} for part in parts]
    history = [{"role": "ROLE_USER", "parts": [{"text": REQUEST}]}, *said]
    task = {"task": {"id": "t", "history": history, "artifacts": [{"parts": parts}]}}
    updates = [{"statusUpdate": {"status": {"message": message}}} for message in said]

    def show(event):
        return json_format.MessageToJson(json_format.ParseDict(event, types.StreamResponse()))

    return {"task": show(task), "stream": each_line([*updates, task], show)}
