"""LangChain: register the wrapped MCP server. The model makes the look-up."""

import asyncio

import scaffold
from fastmcp.client.transports import StdioTransport
from langchain.agents import create_agent
from langchain.mcp import MCPAdapter
from scaffold import LOROMARK, SHOP_SERVER, models


async def main(demo):
    arguments = ["serve", "--profile", demo.profile, "--", *SHOP_SERVER]
    async with MCPAdapter(StdioTransport(LOROMARK, arguments, keep_alive=False)) as wrapped:
        agent = create_agent(demo.model or models.for_langchain(), await wrapped.list_tools())
        result = await agent.ainvoke({"messages": [("user", demo.probe.text)]})

    replies = [message for message in result["messages"] if message.type == "ai"]
    calls = [(call["name"], call["args"]) for reply in replies for call in reply.tool_calls]
    demo.report(calls, result["messages"][-1].text)


with scaffold.start(__doc__) as demo:
    asyncio.run(main(demo))
