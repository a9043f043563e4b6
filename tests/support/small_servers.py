"""What the tests' own servers share. It needs only the standard library, so they start fast."""

import json
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class QuietHandler(BaseHTTPRequestHandler):
    def read_body(self):
        return self.rfile.read(int(self.headers["Content-Length"]))

    def reply(self, status, text="", media_type="application/json"):
        body = text.encode()
        self.send_response(status)
        self.send_header("Content-Type", media_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class ToolServer:
    """An MCP server of the handshake era. With no `revision` it agrees to the client's."""

    def __init__(self, name, tools, call, revision=None):
        self._name = name
        self._tools = tools
        self._call = call
        self._revision = revision

    def answer(self, request):
        params = request.get("params") or {}
        match request["method"]:
            case "initialize":
                result = {
                    "protocolVersion": self._revision or params["protocolVersion"],
                    "capabilities": {"tools": {}},
                    "serverInfo": {"name": self._name, "version": "1"},
                }
            case "tools/list":
                result = {"tools": self._tools}
            case "tools/call":
                result = self._call(params["name"], params.get("arguments", {}))
            case _:
                error = {"code": -32601, "message": "Method not found"}
                return json.dumps({"jsonrpc": "2.0", "id": request["id"], "error": error})
        return json.dumps({"jsonrpc": "2.0", "id": request["id"], "result": result})

    def run_on_stdio(self):
        for line in sys.stdin:
            if "id" in (request := json.loads(line)):
                print(self.answer(request), flush=True)

    def over_http(self, token, port=0):
        """A server, not yet started, for those who have the token in a header or the URL."""
        server = ThreadingHTTPServer(("127.0.0.1", port), _McpHandler)
        server.answer, server.token = self.answer, token
        server.paths = []  # A whole URL, where it was asked as a proxy.
        return server


class _McpHandler(QuietHandler):
    def do_POST(self):
        request, token = json.loads(self.read_body()), self.server.token
        self.server.paths.append(self.path)
        if self.headers["Authorization"] != f"Bearer {token}" and token not in self.path:
            self.reply(401)
        elif "id" in request:
            self.reply(200, self.server.answer(request))
        else:
            self.reply(202)

    def do_GET(self):
        self.reply(405)
