"""OpenAI Agents SDK: mark an agent's own function tools with the hook."""

import asyncio

import scaffold
from agents import Agent, RunConfig, Runner, ToolCallItem, function_tool
from scaffold import models, shop

from loromark_server.hooks.openai_agents import HookedModel, HookedProvider


async def main(demo):
    tools = [function_tool(tool) for tool in shop.TOOLS]
    if demo.model:  # A model given by name is hooked through its provider.
        agent = Agent("Shop", tools=tools, model=demo.model)
        config = RunConfig(model_provider=HookedProvider(demo.mark))
    else:  # A model object is wrapped.
        model = HookedModel(models.for_openai_agents(), demo.mark)
        agent, config = Agent("Shop", tools=tools, model=model), None
    result = await Runner.run(agent, demo.probe.text, run_config=config)

    calls = [item.raw_item for item in result.new_items if isinstance(item, ToolCallItem)]
    demo.report([(call.name, call.arguments) for call in calls], result.final_output)


with scaffold.start(__doc__) as demo:
    asyncio.run(main(demo))
