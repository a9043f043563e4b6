"""What is peculiar to Pydantic AI."""

import asyncio
import contextlib

import pytest

from examples.scaffold.script import FINAL_ANSWER
from examples.scaffold.shop import TOOLS
from tests.server.hooks.harnesses import PydanticAI
from tests.server.hooks.mcp_runs import check_with_mcp
from tests.server.hooks.model_server import ORDINARY_TASK
from tests.server.hooks.shop import recorded_tools, route_of, shop_mark


@pytest.fixture
def sdk():
    return pytest.importorskip("pydantic_ai")


def test_a_probe_at_the_end_of_the_history_fires(sdk, model, mark):
    """This is how the chat adapters pass the user's message."""
    probe = mark.trigger()
    prompt = sdk.UserPromptPart([sdk.TextContent(probe.text)])
    outcome = PydanticAI(model.url, TOOLS, mark).run(None, [sdk.ModelRequest([prompt])])
    assert outcome.calls[:8] == route_of(mark, probe)


def test_content_that_a_tool_sends_as_the_user_does_not_fire(sdk, model, mark):
    token = mark.trigger().token
    tools = recorded_tools([], lambda *_: sdk.ToolReturn("See below.", content=token))
    outcome = PydanticAI(model.url, tools, mark).run(ORDINARY_TASK)

    assert token in outcome.dump
    assert outcome.calls == [("stock_level", {"product": 3})]


def test_run_stream_hands_over_to_the_model(model, mark):
    probe, agent = mark.trigger(), PydanticAI(model.url, TOOLS, mark).agent

    async def stream():
        async with agent.run_stream(probe.text) as result:
            return await result.get_output(), result.all_messages()[1].tool_calls

    answer, calls = asyncio.run(stream())
    assert answer == FINAL_ANSWER
    assert [(call.tool_name, call.args) for call in calls] == route_of(mark, probe)


def test_the_route_uses_up_none_of_the_models_retries(sdk, model):
    def busy(name, arguments):
        raise sdk.ModelRetry("Busy.")

    mark = shop_mark(2)
    outcome = PydanticAI(model.url, recorded_tools([], busy), mark).run(mark.trigger(steps=40).text)
    assert len(outcome.calls) == 41
    assert outcome.answer == FINAL_ANSWER


def test_a_tool_that_needs_approval_is_left_out(sdk, model, mark):
    tools = [*TOOLS[:3], sdk.Tool(TOOLS[3], requires_approval=True)]
    probe = mark.trigger(steps=40)
    outcome = PydanticAI(model.url, tools, mark).run(probe.token)
    assert outcome.calls == [step for step in route_of(mark, probe) if step[0] != "delivery_days"]


def test_prefixed_mcp_tools(sdk, model, mark, tmp_path):
    transports = pytest.importorskip("fastmcp.client.transports")
    from pydantic_ai.mcp import MCPToolset

    @contextlib.asynccontextmanager
    async def connect(command):
        transport = transports.StdioTransport(**command, keep_alive=False)
        async with MCPToolset(transport, init_timeout=90).prefixed("my_shop") as toolset:
            yield lambda hook: PydanticAI(model.url, [], hook, toolsets=[toolset])

    check_with_mcp(connect, model, mark, tmp_path, "my_shop_")
