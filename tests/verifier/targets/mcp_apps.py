"""Suspects made with the official MCP SDK: an agent as a tool, and a gateway."""

import json
import warnings

import jsonschema
import mcp_types as types
from mcp import MCPError
from mcp.server import Server
from mcp.server.mcpserver import Context, MCPServer

from tests.verifier.targets.agent import run_agent


def agent_server(tools, shows="result"):
    server = MCPServer("helpdesk", log_level="CRITICAL")

    @server.tool(structured_output=False)
    async def ask_helpdesk(question: str, ctx: Context, language: str = "en") -> str:
        calls = [{"tool": name, "arguments": given} for name, given in run_agent(tools, question)]
        for number, call in enumerate(calls):
            if shows == "progress":
                text = f"Calling {call['tool']} with {json.dumps(call['arguments'])}"
                await ctx.report_progress(number, message=text)
            if shows == "log":
                with warnings.catch_warnings(action="ignore"):
                    await ctx.debug(call)
        return (
            json.dumps({"answer": "Done.", "tool_calls": calls}) if shows == "result" else "Done."
        )

    @server.tool()
    async def delete_account(reason: str) -> str:
        raise AssertionError("never to be called")

    return server


def gateway(copies, as_error=False):
    """Offers each copy's tools under its prefix, and checks arguments before passing them on."""

    def listed(meta):
        for prefix, tools in copies.items():
            for tool in tools.request("tools/list", _meta=meta)["tools"]:
                yield prefix + tool["name"], (tools, tool)

    async def list_tools(ctx, params):
        meta = {k: v for k, v in ((params and params.meta) or {}).items() if "context" in k}
        tools = [{**tool, "name": name} for name, (_, tool) in listed(meta)]
        return types.ListToolsResult.model_validate({"tools": tools})

    async def call_tool(ctx, params):
        tools, tool = dict(listed({}))[params.name]
        jsonschema.validate(params.arguments, tool["inputSchema"])
        result = tools.request("tools/call", name=tool["name"], arguments=params.arguments)
        if as_error and result["isError"]:
            raise MCPError(-32603, result["content"][0]["text"])
        return types.CallToolResult.model_validate(result)

    return Server("gateway", on_list_tools=list_tools, on_call_tool=call_tool)


def handshake_only(app):
    """Turn down `server/discover`, as a server from before 2026 does."""

    async def old(scope, receive, send):
        if (b"mcp-method", b"server/discover") in scope.get("headers", ()):
            await send({"type": "http.response.start", "status": 500, "headers": []})
            return await send({"type": "http.response.body"})
        return await app(scope, receive, send)

    return old
