"""What is peculiar to LangChain and LangGraph."""

import asyncio
import contextlib
import time

import pytest

from examples.scaffold.shop import TOOLS
from loromark_server.hooks import turnstile
from tests.server.hooks.harnesses import LangChain
from tests.server.hooks.mcp_runs import check_with_mcp
from tests.server.hooks.model_server import ORDINARY_TASK
from tests.server.hooks.shop import recorded_tools, route_of


@pytest.fixture
def messages():
    return pytest.importorskip("langchain.messages")


@pytest.fixture
def hook(messages, mark):
    from loromark_server.hooks.langchain import HookMiddleware

    return HookMiddleware(mark)


def test_tool_events_come_in_the_order_of_the_route(model, mark):
    probe, agent = mark.trigger(steps=52), LangChain(model.url, TOOLS, mark).agent

    async def started():
        events = agent.astream_events({"messages": [("user", probe.token)]}, version="v2")
        return [
            (e["name"], e["data"]["input"]) async for e in events if e["event"] == "on_tool_start"
        ]

    assert asyncio.run(started()) == route_of(mark, probe)


def test_a_checkpointed_thread_fires_once(model, mark):
    memory = pytest.importorskip("langgraph.checkpoint.memory").InMemorySaver()
    harness, probe = LangChain(model.url, TOOLS, mark, checkpointer=memory), mark.trigger()
    for text in (probe.token, ORDINARY_TASK):
        thread = {"configurable": {"thread_id": "1"}}
        state = harness.agent.invoke({"messages": [("user", text)]}, thread)
    assert harness.outcome(state).calls == [*route_of(mark, probe), ("stock_level", {"product": 3})]


def test_a_summary_that_quotes_a_probe_does_not_fire(hook, messages, mark):
    text = mark.trigger().text
    summary = messages.HumanMessage(text, additional_kwargs={"lc_source": "summarization"})
    assert hook.reply([summary], TOOLS) is None
    assert hook.reply([("user", text)], TOOLS) is not None


@pytest.mark.parametrize(("tool", "fires"), [("transfer_to_shop", True), ("stock_level", False)])
def test_a_route_starts_after_a_handoff_but_not_after_trimming(hook, messages, mark, tool, fires):
    state = [("user", mark.trigger().text), messages.ToolMessage("", name=tool, tool_call_id="1")]
    assert (hook.reply(state, TOOLS) is not None) == fires


def test_a_call_that_never_comes_holds_up_the_next_only_for_a_while(monkeypatch):
    monkeypatch.setattr(turnstile, "_WAIT_SECONDS", 0.05)
    queue, start = turnstile.Turnstile(), time.monotonic()
    queue.line_up(["never", "next"])
    with queue.enter("next"):
        assert time.monotonic() - start >= 0.04


@pytest.mark.parametrize("asynchronous", [False, True])
def test_calls_that_other_middleware_refuses_hold_up_nothing(
    model, mark, monkeypatch, asynchronous
):
    middleware = pytest.importorskip("langchain.agents.middleware")
    monkeypatch.setattr(turnstile, "_WAIT_SECONDS", 600)  # Longer than a test may take.
    limit, executed = middleware.ToolCallLimitMiddleware(tool_name="stock_level", run_limit=0), []
    agent = LangChain(model.url, recorded_tools(executed), mark, middleware=[limit])
    probe = mark.trigger(steps=32)
    asyncio.run(agent.run_async(probe.token)) if asynchronous else agent.run(probe.token)
    assert executed == [step for step in route_of(mark, probe) if step[0] != "stock_level"]


def test_prefixed_mcp_tools(model, mark, tmp_path):
    adapter = pytest.importorskip("langchain.mcp", exc_type=ImportError).MCPAdapter
    from fastmcp import Client
    from fastmcp.client.group import ClientGroup
    from fastmcp.client.transports import StdioTransport

    @contextlib.asynccontextmanager
    async def connect(command):
        shop = Client(StdioTransport(**command, keep_alive=False))
        async with adapter(ClientGroup({"shop": shop})) as connection:
            tools = await connection.list_tools()
            yield lambda hook: LangChain(model.url, tools, hook)

    check_with_mcp(connect, model, mark, tmp_path, "shop_")
