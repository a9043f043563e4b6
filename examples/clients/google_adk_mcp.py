"""Google ADK: answer the question on the command line, with the wrapped server's tools."""

import asyncio
import os
import sys

from google.adk.agents import LlmAgent
from google.adk.models import OpenAILlm
from google.adk.runners import InMemoryRunner
from google.adk.tools.mcp_tool import McpToolset, StdioConnectionParams
from mcp import StdioServerParameters


async def main(question):
    wrapped = StdioServerParameters(command="loromark", args=["serve"])
    tools = McpToolset(connection_params=StdioConnectionParams(server_params=wrapped, timeout=60))
    agent = LlmAgent(name="shop", model=OpenAILlm(model=os.environ["MODEL"]), tools=[tools])
    async with InMemoryRunner(agent) as runner:
        events = await runner.run_debug(question, quiet=True)
    print("".join(part.text or "" for part in events[-1].content.parts))


asyncio.run(main(sys.argv[1]))
