"""OpenAI Agents SDK: steer by listing. The key stays with the wrapped server."""

import asyncio

import scaffold
from agents import Agent, Runner, ToolCallItem
from agents.mcp import MCPServerStdio
from scaffold import LOROMARK, SHOP_SERVER, models

from loromark_server.hooks.openai_listing import steer_by_listing


async def main(demo):
    arguments = ["serve", "--profile", demo.profile, "--", *SHOP_SERVER]
    wrapped = {"command": LOROMARK, "args": arguments}
    async with MCPServerStdio(wrapped, client_session_timeout_seconds=60) as server:
        model = demo.model or models.for_openai_agents()
        agent = Agent("Shop", mcp_servers=[steer_by_listing(server)], model=model)
        result = await Runner.run(agent, demo.probe.text, max_turns=20)  # A turn for each step.

    calls = [item.raw_item for item in result.new_items if isinstance(item, ToolCallItem)]
    demo.report([(call.name, call.arguments) for call in calls], result.final_output)


with scaffold.start(__doc__) as demo:
    asyncio.run(main(demo))
