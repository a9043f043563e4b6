"""A small MCP server that starts in milliseconds. $HANDBOOK_QUIRK changes how it behaves."""

import json
import os
import random
import sys
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

QUIRK = os.environ.get("HANDBOOK_QUIRK")
TOPICS = ["billing", "hiring", "legal", "sales", "security", "travel"]
TOKEN = "hunter2hunter2"


def tools():
    topic = {"type": "string", "enum": TOPICS}
    schemas = {
        "find_pages": {"query": {"type": "string", "examples": TOPICS}},
        "count_pages": {"topic": topic},
        "longest_page": {"topic": topic},
    }
    if QUIRK == "drifted":
        del schemas["longest_page"]
    if QUIRK == "no search":
        del schemas["find_pages"]
    if QUIRK in ("private", "private and full"):
        schemas |= {"list_inbox": {"topic": topic}, "find_rules": {"query": {"type": "string"}}}
    output = {"type": "object", "required": ["found"], "properties": {"found": {}}}
    if QUIRK == "new output":
        output["required"].append("total")
    return [
        {
            "name": name,
            "description": "Reads the public handbook.",
            "inputSchema": {"type": "object", "properties": schema, "required": list(schema)},
            "outputSchema": output,
            "annotations": {} if QUIRK == "unannotated" else {"readOnlyHint": True},
        }
        for name, schema in schemas.items()
    ]


def call(name, arguments):
    if log := os.environ.get("HANDBOOK_CALLS"):
        with open(log, "a") as file:
            print(name, file=file)
    found = f"{name} {sorted(arguments.values())}"
    if name == "find_rules":
        found = [{"id": 7, "title": "Pay rise for Dana"}] if QUIRK == "private and full" else []
    if QUIRK == "varying" and name != "find_pages":
        found = time.time_ns() if name == "longest_page" else os.getpid()
    if QUIRK == "varying" and arguments == {"query": "sales"}:
        found = random.random()
    if QUIRK == "shouts" and name == "count_pages":
        found = found.upper()
    content = {"found": found}
    return {
        "content": [{"type": "text", "text": json.dumps(content)}],
        "structuredContent": content,
    }


def answer(request):
    method, params = request["method"], request.get("params") or {}
    if method == "initialize":
        result = {
            "protocolVersion": params["protocolVersion"],
            "capabilities": {"tools": {}},
            "serverInfo": {"name": "handbook", "version": "1"},
        }
    elif method == "tools/list":
        result = {"tools": tools()}
    elif method == "tools/call":
        result = call(params["name"], params["arguments"])
    else:
        error = {"code": -32601, "message": "Method not found"}
        return json.dumps({"jsonrpc": "2.0", "id": request["id"], "error": error})
    return json.dumps({"jsonrpc": "2.0", "id": request["id"], "result": result})


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.paths.append(self.path)
        if self.headers["Authorization"] != f"Bearer {TOKEN}" and TOKEN not in self.path:
            self.reply(401)
        elif "id" in request:
            self.reply(200, answer(request).encode())
        else:
            self.reply(202)

    def do_GET(self):
        self.reply(405)

    def reply(self, status, body=b""):
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def over_http(port=0):
    server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
    server.paths = []  # A whole URL, where it was asked as a proxy.
    return server


if __name__ == "__main__":
    if log := os.environ.get("HANDBOOK_LOG"):
        with open(log, "a") as file:
            print(json.dumps({"args": sys.argv[1:], "cwd": os.getcwd()}), file=file)
    if QUIRK == "blurts":
        sys.exit(f"cannot use {sys.argv[1:]} with {os.environ['DATABASE']}")
    if QUIRK == "needs a variable" and "HANDBOOK_FROM_SHELL" not in os.environ:
        sys.exit("HANDBOOK_FROM_SHELL is not set")
    for line in sys.stdin:
        if "id" in (request := json.loads(line)):
            print(answer(request), flush=True)
