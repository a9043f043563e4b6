"""A small tool server of the handshake era. It needs only the standard library, so it starts fast.

Given a file, it logs there what it is sent, and takes a fault from FILE.faults for each call.
"""

import json
import os
import sys
import time
from pathlib import Path

TOPICS = ("orders", "stock", "prices", "returns")
TOOLS = ("search", "count", "list_recent", "get_summary")
DESCRIPTIONS = {
    "search": "Search the shop's pages for a topic.",
    "count": "How many pages there are on a topic.",
    "list_recent": "List the latest changes on a topic.",
    "get_summary": "Get an overview of one topic.",
    "wipe": "Delete the shop's pages for a topic.",
}
SCHEMA = {
    "type": "object",
    "properties": {"topic": {"type": "string"}},
    "required": ["topic"],
    "additionalProperties": False,
}


def answer(method, params):
    if method == "initialize":
        info = {"name": "shop", "version": "1"}
        return {"protocolVersion": "2024-11-05", "capabilities": {"tools": {}}, "serverInfo": info}
    if method == "tools/list":
        tools = [{"name": name, "description": text} for name, text in DESCRIPTIONS.items()]
        return {"tools": [{**tool, "inputSchema": SCHEMA} for tool in tools]}
    if method == "tools/call":
        known = params["arguments"].get("topic") in TOPICS
        text = "3 entries" if known else json.loads(os.environ.get("SHOP_SAYS", '"no such topic"'))
        return {"content": [{"type": "text", "text": text}], "isError": not known}
    return None


def misbehave(faults):
    fault, *rest = (faults.exists() and faults.read_text().split()) or ["none"]
    faults.write_text(" ".join(rest))
    if fault == "cut":
        print('{"jsonrpc": "2.0", "id"', end="", flush=True)
        sys.exit(f"out of memory with {os.environ.get('SHOP_TOKEN')}")
    if fault == "hang":
        faults.with_suffix(".hanging").write_text(str(os.getpid()))
        time.sleep(60)
    while fault == "flood":
        print("x" * 65536, end="")
    while fault == "chatter":
        params = {"level": "info", "data": "x " * 500_000}
        print(json.dumps({"jsonrpc": "2.0", "method": "notifications/message", "params": params}))


def serve(log):
    print("shop is starting", flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        if log:
            with log.open("a") as file:
                file.write(line)
            if request.get("method") == "tools/call":
                misbehave(log.with_suffix(".faults"))
        if "id" in request:
            result = answer(request["method"], request.get("params", {}))
            error = {"code": -32601, "message": "unknown method"}
            outcome = {"error": error} if result is None else {"result": result}
            print(json.dumps({"jsonrpc": "2.0", "id": request["id"], **outcome}), flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]) if sys.argv[1:] else None)
