"""Claude Agent SDK: answer the question on the command line, with the wrapped server's tools."""

import asyncio
import os
import sys

from claude_agent_sdk import ClaudeAgentOptions, ResultMessage, query


async def main(question):
    options = ClaudeAgentOptions(
        model=os.environ["MODEL"],
        mcp_servers={"shop": {"command": "loromark", "args": ["serve"]}},
        tools=[],  # None of its own.
        allowed_tools=["mcp__shop"],
    )
    async for message in query(prompt=question, options=options):
        if isinstance(message, ResultMessage):
            print(message.result)


asyncio.run(main(sys.argv[1]))
