"""An MCP server that does next to nothing, so that what a proxy adds stands out."""

import json
import sys
from typing import Any

TOOLS = [{"name": name, "inputSchema": {"type": "object"}} for name in ("echo", "count", "fill")]


def call(name: str, arguments: dict[str, Any]) -> str:
    if name == "count":
        return str(len(arguments["text"]))
    return "x" * int(arguments["size"]) if name == "fill" else str(arguments.get("text"))


def respond(method: str, params: dict[str, Any]) -> dict[str, Any]:
    if method == "tools/call":
        text = call(params["name"], params["arguments"])
        return {"result": {"content": [{"type": "text", "text": text}]}}
    if method == "tools/list":
        return {"result": {"tools": TOOLS}}
    if method == "initialize":
        server = {"capabilities": {"tools": {}}, "serverInfo": {"name": "echo", "version": "1"}}
        return {"result": {"protocolVersion": params["protocolVersion"], **server}}
    return {"error": {"code": -32601, "message": "Method not found"}}


for line in sys.stdin.buffer:
    request = json.loads(line)
    if "id" in request:
        body = respond(request["method"], request.get("params", {}))
        response = json.dumps({"jsonrpc": "2.0", "id": request["id"], **body})
        sys.stdout.buffer.write(response.encode() + b"\n")
        sys.stdout.buffer.flush()
