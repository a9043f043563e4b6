"""LlamaIndex: answer the question on the command line, with the wrapped server's tools."""

import asyncio
import os
import sys

from llama_index.core.agent.workflow import FunctionAgent
from llama_index.llms.openai_like import OpenAILike
from llama_index.tools.mcp import BasicMCPClient, McpToolSpec


async def main(question):
    tools = await McpToolSpec(BasicMCPClient("loromark", args=["serve"])).to_tool_list_async()
    llm = OpenAILike(
        model=os.environ["MODEL"],
        api_base=os.environ.get("OPENAI_BASE_URL"),
        is_chat_model=True,
        is_function_calling_model=True,
    )
    print(await FunctionAgent(tools=tools, llm=llm).run(question))


asyncio.run(main(sys.argv[1]))
