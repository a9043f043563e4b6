"""A server made with the official SDK: on stdio, or on a port with both HTTP transports.

Given a public URL after the port, it demands OAuth and advertises that URL.
"""

import socket
import sys
from typing import Annotated

import anyio
import uvicorn
from mcp.server.auth.provider import AccessToken
from mcp.server.auth.settings import AuthSettings
from mcp.server.mcpserver import Context, MCPServer
from pydantic import BaseModel, Field

TOKEN = "let-me-in"


class Order(BaseModel):
    title: str
    items: int


def make_server(**options):
    server = MCPServer("sdk", log_level="WARNING", **options)
    state = {"count": 0, "holding": 0}

    @server.tool()
    async def echo(text: str = "") -> str:
        return text

    @server.tool()
    async def find_order(
        reference: Annotated[str, Field(json_schema_extra={"x-mcp-header": "Reference"})],
    ) -> Order:
        return Order(title=f"nothing under {reference}", items=0)

    @server.tool()
    async def count() -> int:
        state["count"] += 1
        return state["count"]

    @server.tool()
    async def regional(region: Annotated[str, Field(json_schema_extra={"x-mcp-header": "Region"})]):
        return region

    @server.tool()
    async def report(text: str, ctx: Context) -> str:
        for step in range(3):
            await ctx.report_progress(step, 3, text)
            await anyio.sleep(0.02)
        return text

    @server.tool()
    async def hold(ctx: Context) -> None:
        state["holding"] += 1
        try:
            await ctx.report_progress(0)
            await anyio.sleep_forever()
        finally:
            state["holding"] -= 1

    @server.tool()
    async def holding() -> int:
        return state["holding"]

    @server.tool()
    async def change_tools(ctx: Context) -> None:
        await ctx.notify_tools_changed()

    return server


class OneToken:
    async def verify_token(self, token):
        return AccessToken(token=token, client_id="test", scopes=[]) if token == TOKEN else None


def make_app(public_url):
    if public_url:
        auth = AuthSettings(
            issuer_url="https://login.example.com",
            resource_server_url=public_url,
            validate_token_resource=False,
        )
        return make_server(auth=auth, token_verifier=OneToken()).streamable_http_app()
    server = make_server()
    app = server.streamable_http_app()
    app.router.routes += server.sse_app().routes
    return app


def serve_http(port, public_url=None):
    listener = socket.create_server(("127.0.0.1", int(port)))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    url = f"http://127.0.0.1:{listener.getsockname()[1]}/mcp"
    print(f"listening on {url}", file=sys.stderr, flush=True)
    config = uvicorn.Config(make_app(public_url), log_level="error", timeout_graceful_shutdown=1)
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    if sys.argv[1:]:
        serve_http(*sys.argv[1:])
    else:
        make_server().run()
