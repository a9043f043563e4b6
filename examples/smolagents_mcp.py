"""smolagents: register the wrapped MCP server. Its MCP client needs mcp<2."""

import sys
from importlib.metadata import version

import scaffold
from mcp import StdioServerParameters
from scaffold import LOROMARK, SHOP_SERVER, models
from smolagents import ActionStep, LogLevel, MCPClient, OpenAIModel, ToolCallingAgent

with scaffold.start(__doc__) as demo:
    if not version("mcp").startswith("1."):
        sys.exit("smolagents' MCP client needs mcp<2: pip install 'smolagents[mcp]' 'mcp<2'")
    model = OpenAIModel(demo.model) if demo.model else models.for_smolagents()
    arguments = ["serve", "--profile", demo.profile, "--", *SHOP_SERVER]
    wrapped = StdioServerParameters(command=LOROMARK, args=arguments)
    with MCPClient(wrapped, structured_output=False) as tools:
        agent = ToolCallingAgent(tools, model, verbosity_level=LogLevel.OFF)
        answer = agent.run(demo.probe.text)

    steps = [step for step in agent.memory.steps if isinstance(step, ActionStep)]
    calls = [(call.name, call.arguments) for step in steps for call in step.tool_calls or []]
    demo.report(calls, answer)
