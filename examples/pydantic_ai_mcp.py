"""Pydantic AI: register the wrapped MCP server. The model makes the look-up."""

import asyncio

import scaffold
from fastmcp.client.transports import StdioTransport
from pydantic_ai import Agent
from pydantic_ai.mcp import MCPToolset
from scaffold import LOROMARK, SHOP_SERVER, models


async def main(demo):
    arguments = ["serve", "--profile", demo.profile, "--", *SHOP_SERVER]
    wrapped = MCPToolset(StdioTransport(LOROMARK, arguments, keep_alive=False), init_timeout=60)
    agent = Agent(demo.model or models.for_pydantic_ai(), toolsets=[wrapped])
    result = await agent.run(demo.probe.text)

    replies = [message for message in result.all_messages() if message.kind == "response"]
    calls = [(call.tool_name, call.args) for reply in replies for call in reply.tool_calls]
    demo.report(calls, result.output)


with scaffold.start(__doc__) as demo:
    asyncio.run(main(demo))
