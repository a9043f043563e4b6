"""Strands: answer the question on the command line, with the wrapped server's tools."""

import os
import sys

from mcp import StdioServerParameters, stdio_client
from strands import Agent
from strands.models.openai import OpenAIModel
from strands.tools.mcp import MCPClient

wrapped = StdioServerParameters(command="loromark", args=["serve"])
with MCPClient(lambda: stdio_client(wrapped)) as client:
    model = OpenAIModel(model_id=os.environ["MODEL"])
    agent = Agent(model=model, tools=client.list_tools_sync(), callback_handler=None)
    print(agent(sys.argv[1]))
