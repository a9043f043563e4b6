"""A server on the official SDK, of every revision. Its tools have an outputSchema."""

from mcp.server import MCPServer

server = MCPServer("notes")


@server.tool()
def find(query: str) -> dict[str, str]:
    return {"found": query}


@server.tool()
def page(number: int) -> dict[str, int]:
    return {"page": number}


server.run()
