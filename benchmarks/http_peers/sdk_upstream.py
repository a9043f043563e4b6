"""The upstream: the official SDK with its default settings and one tool. A certificate adds TLS."""

import sys

import uvicorn
from mcp.server.mcpserver import MCPServer

server = MCPServer("echo", log_level="ERROR")


@server.tool()
async def echo(text: str) -> str:
    return text


port, *tls = sys.argv[1:]
files = dict(zip(("ssl_certfile", "ssl_keyfile"), tls, strict=False))
uvicorn.run(server.streamable_http_app(), port=int(port), log_level="error", **files)
