"""The least of OpenAI's Chat Completions API, on loopback, one request at a time."""

import contextlib
import json
import time
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer


def no_usage():
    return {"prompt_tokens": 0, "completion_tokens": 0, "total_tokens": 0}


def add_usage(total, usage):
    for name in total:
        total[name] += usage.get(name) or 0


def serve(port, name, complete):
    """`complete` takes a request's body, and gives the assistant's message and the tokens used."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self._reply(200, {"object": "list", "data": [{"id": name, "object": "model"}]})

        def do_POST(self):
            try:
                request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                self._reply(200, _completion(name, *complete(request)))
            except Exception as error:
                self._reply(500, {"error": {"message": f"{type(error).__name__}: {error}"}})

        def _reply(self, status, body):
            with contextlib.suppress(ConnectionError):
                self.send_response(status)
                self.send_header("Content-Type", "application/json")
                self.end_headers()
                self.wfile.write(json.dumps(body).encode())

        def log_request(self, *args):
            pass

    with HTTPServer(("127.0.0.1", port), Handler) as server, contextlib.suppress(KeyboardInterrupt):
        print(f"http://127.0.0.1:{server.server_port}/v1", flush=True)
        server.serve_forever()


def _completion(name, message, usage):
    reason = "tool_calls" if message.get("tool_calls") else "stop"
    return {
        "id": f"chatcmpl-{uuid.uuid4().hex}",
        "object": "chat.completion",
        "created": int(time.time()),
        "model": name,
        "choices": [{"index": 0, "message": message, "finish_reason": reason}],
        "usage": usage,
    }
