"""Microsoft Agent Framework: answer the question on the command line, with the wrapped server."""

import asyncio
import os
import sys

from agent_framework import Agent, MCPStdioTool
from agent_framework.openai import OpenAIChatCompletionClient


async def main(question):
    client = OpenAIChatCompletionClient(model=os.environ["MODEL"])
    async with MCPStdioTool(name="shop", command="loromark", args=["serve"]) as wrapped:
        response = await Agent(client=client, tools=wrapped).run(question)
    print(response.text)


asyncio.run(main(sys.argv[1]))
