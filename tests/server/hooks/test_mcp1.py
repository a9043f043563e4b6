"""The MCP clients that need mcp<2, against `loromark serve` in that same environment."""

import asyncio
import contextlib

import pytest

from tests.server.hooks.harnesses import LangChain, SmolCode, SmolToolCalling
from tests.server.hooks.mcp_runs import check_with_mcp
from tests.server.hooks.shop import route_of, wrapped_server

pytestmark = pytest.mark.mcp1


@pytest.mark.parametrize("harness", [SmolToolCalling, SmolCode])
def test_smolagents(model, mark, tmp_path, harness):
    pytest.importorskip("mcpadapt")
    from mcp import StdioServerParameters
    from smolagents import MCPClient

    @contextlib.asynccontextmanager
    async def connect(command):
        with MCPClient(StdioServerParameters(**command), structured_output=False) as tools:
            yield lambda hook: harness(model.url, tools, hook)

    check_with_mcp(connect, model, mark, tmp_path)


def test_langchain_adapters(model, mark, tmp_path):
    client = pytest.importorskip("langchain_mcp_adapters.client").MultiServerMCPClient
    from langchain_mcp_adapters.tools import load_mcp_tools

    @contextlib.asynccontextmanager
    async def connect(command):
        async with client({"shop": {**command, "transport": "stdio"}}).session("shop") as session:
            tools = await load_mcp_tools(session, server_name="shop", tool_name_prefix=True)
            yield lambda hook: LangChain(model.url, tools, hook)

    check_with_mcp(connect, model, mark, tmp_path, "shop_")


def test_a_new_server_for_every_call_is_steered_too(model, mark, tmp_path):
    client = pytest.importorskip("langchain_mcp_adapters.client").MultiServerMCPClient
    probe = mark.trigger(steps=2)

    async def run():
        servers = {"shop": {**wrapped_server(mark, tmp_path), "transport": "stdio"}}
        return await LangChain(model.url, await client(servers).get_tools(), None).run_async(
            probe.text
        )

    assert asyncio.run(run()).calls[1:] == route_of(mark, probe)
