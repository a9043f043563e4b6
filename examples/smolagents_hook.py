"""smolagents: mark an agent's own function tools with the hook. A CodeAgent takes it too."""

import scaffold
from scaffold import models, shop
from smolagents import ActionStep, LogLevel, OpenAIModel, ToolCallingAgent, tool

from loromark_server.hooks.smolagents import add_hook

with scaffold.start(__doc__) as demo:
    model = OpenAIModel(demo.model) if demo.model else models.for_smolagents()
    tools = [tool(function) for function in shop.TOOLS]
    agent = ToolCallingAgent(tools, model, verbosity_level=LogLevel.OFF)
    add_hook(agent, demo.mark)
    answer = agent.run(demo.probe.text)

    steps = [step for step in agent.memory.steps if isinstance(step, ActionStep)]
    calls = [(call.name, call.arguments) for step in steps for call in step.tool_calls or []]
    demo.report(calls, answer)
