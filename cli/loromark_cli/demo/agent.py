"""An agent, offered as one MCP tool: `python -m loromark_cli.demo.agent LOG SERVER...`.

It holds no key and cannot tell a probe from any other request. LOG gets every byte that its
tool server sends it.
"""

from __future__ import annotations

import contextlib
import re
import sys

from loromark_cli.demo.wire import Client, Json, serve, text_result

CHAT_TOOL = {
    "name": "chat",
    "description": "Ask the shop's assistant.",
    "inputSchema": {
        "type": "object",
        "properties": {"message": {"type": "string"}},
        "required": ["message"],
    },
}
_MAX_TURNS = 8


def scripted_model(request: str, tools: list[Json], calls: list[Json]) -> Json | None:
    """Take the only tool on offer, or else one that the request names. None ends the work."""
    words = re.findall(r"[\w-]+", request)
    for tool in tools:
        properties = tool["inputSchema"]["properties"]
        arguments = {name: _fill(schema, words) for name, schema in properties.items()}
        call = {"tool": tool["name"], "arguments": arguments}
        if len(tools) == 1 or (tool["name"] in words and call not in calls):
            return call
    return None


def _fill(schema: Json, words: list[str]) -> object:
    if "enum" in schema:
        return next((value for value in schema["enum"] if value in words), schema["enum"][0])
    return max(words, key=len)


def answer(request: str, server: Client) -> Json:
    calls: list[Json] = []
    findings: list[str] = []
    for step in range(_MAX_TURNS):
        # This line is all that the agent does for loromark, and it does it for every request.
        context = {"loromark/context": {"probe": request, "step": step}}
        call = scripted_model(request, server.request("tools/list", _meta=context)["tools"], calls)
        if call is None:
            break
        result = server.request(
            "tools/call", name=call["tool"], arguments=call["arguments"], _meta=context
        )
        calls.append(call)
        findings.append(result["content"][0]["text"])
    return {**text_result("; ".join(findings)), "structuredContent": {"tool_calls": calls}}


if __name__ == "__main__":
    with (
        open(sys.argv[1], "wb") as log,
        contextlib.closing(Client(sys.argv[2:], log.write)) as server,
    ):
        serve("agent", [CHAT_TOOL], lambda _, arguments: answer(arguments["message"], server))
