"""OpenAI Agents SDK: register the wrapped MCP server. The model makes the look-up."""

import asyncio

import scaffold
from agents import Agent, Runner, ToolCallItem
from agents.mcp import MCPServerStdio
from scaffold import LOROMARK, SHOP_SERVER, models


async def main(demo):
    arguments = ["serve", "--profile", demo.profile, "--", *SHOP_SERVER]
    wrapped = {"command": LOROMARK, "args": arguments}
    async with MCPServerStdio(wrapped, client_session_timeout_seconds=60) as server:
        agent = Agent("Shop", mcp_servers=[server], model=demo.model or models.for_openai_agents())
        # With eight steps, the look-up and the answer would take all ten of the default turns.
        result = await Runner.run(agent, demo.probe.text, max_turns=20)

    calls = [item.raw_item for item in result.new_items if isinstance(item, ToolCallItem)]
    demo.report([(call.name, call.arguments) for call in calls], result.final_output)


with scaffold.start(__doc__) as demo:
    asyncio.run(main(demo))
