"""The upstream: the official SDK with its default settings and one tool."""

import sys

from mcp.server.mcpserver import MCPServer

server = MCPServer("echo", log_level="ERROR")


@server.tool()
async def echo(text: str) -> str:
    return text


server.run("streamable-http", port=int(sys.argv[1]))
