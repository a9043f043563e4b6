"""An MCP server that replays a `tools/list` result: `python scratch_server.py FILE [WORD]...`.

A tool `says` a text, or `does` an action; by default it echoes. Calls are logged to FILE.calls.
With a first WORD of `--http` it serves on a free port, which it prints, for `Bearer $TOKEN`.
"""

import json
import os
import sys
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

LISTING = Path(sys.argv[1])
TOOLS = json.loads(LISTING.read_text(encoding="utf-8"))["tools"]
ACTIONS = {
    "echo": lambda arguments: json.dumps(arguments),
    "environment": lambda _: json.dumps(dict(os.environ)),
    "variable": lambda _: f"connected with {os.environ.get('SHOP_DATABASE')}",
    "cat": lambda arguments: Path(arguments["path"]).read_text(encoding="utf-8"),
    "flood": lambda _: "x" * 10_000_000,
    "hang": lambda _: time.sleep(60),
    "crash": lambda _: os._exit(9),
}


def call(name, arguments):
    with open(f"{LISTING}.calls", "a", encoding="utf-8") as log:
        print(json.dumps([name, arguments]), file=log)
    tool = next(tool for tool in TOOLS if tool["name"] == name)
    text = tool.get("says") or ACTIONS[tool.get("does", "echo")](arguments)
    return {"content": [{"type": "text", "text": text}]}


def respond(request):
    params = request.get("params", {})
    match request["method"]:
        case "initialize":
            result = {
                "protocolVersion": "2025-06-18",
                "capabilities": {"tools": {}},
                "serverInfo": {"name": "scratch", "version": "1"},
            }
        case "tools/list":
            result = {"tools": TOOLS}
        case "tools/call":
            result = call(params["name"], params.get("arguments", {}))
        case _:
            error = {"code": -32601, "message": "Method not found"}
            return json.dumps({"jsonrpc": "2.0", "id": request["id"], "error": error})
    return json.dumps({"jsonrpc": "2.0", "id": request["id"], "result": result})


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        token = os.environ["TOKEN"]
        if self.headers["Authorization"] != f"Bearer {token}" and token not in self.path:
            return self.send_error(401)
        body = respond(request).encode() if "id" in request else b""
        self.send_response(200 if body else 202)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return self.wfile.write(body)

    def log_message(self, *_):
        pass


if sys.argv[2:3] == ["--http"]:
    server = HTTPServer(("127.0.0.1", 0), Handler)
    print(server.server_port, flush=True)
    server.serve_forever()
for line in sys.stdin:
    if "id" in (message := json.loads(line)):
        print(respond(message), flush=True)
