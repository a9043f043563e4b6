"""Pydantic AI: mark an agent's own function tools with the hook."""

import asyncio

import scaffold
from pydantic_ai import Agent
from scaffold import models, shop

from loromark_server.hooks.pydantic_ai import HookCapability


async def main(demo):
    agent = Agent(
        demo.model or models.for_pydantic_ai(),
        tools=shop.TOOLS,
        capabilities=[HookCapability(demo.mark)],
    )
    result = await agent.run(demo.probe.text)

    replies = [message for message in result.all_messages() if message.kind == "response"]
    calls = [(call.tool_name, call.args) for reply in replies for call in reply.tool_calls]
    demo.report(calls, result.output)


with scaffold.start(__doc__) as demo:
    asyncio.run(main(demo))
