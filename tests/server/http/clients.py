"""Bare MCP clients, over HTTP and stdio, which show each message as it came."""

import contextlib
import itertools
import json
import queue
import subprocess
import threading

import httpx2

from tests.server.http.services import PATIENCE, Program

OLD = "2025-11-25"
NEW = "2026-07-28"
ENVELOPE = {
    "io.modelcontextprotocol/protocolVersion": NEW,
    "io.modelcontextprotocol/clientCapabilities": {},
}
HELLO = {"protocolVersion": OLD, "capabilities": {}, "clientInfo": {"name": "t", "version": "1"}}
POST_HEADERS = {"Accept": "application/json, text/event-stream", "Content-Type": "application/json"}

_ids = itertools.count(1000)


def request(method, params=None, id=None):
    id = next(_ids) if id is None else id
    return {"jsonrpc": "2.0", "id": id, "method": method, "params": params or {}}


def notification(method, **params):
    return {"jsonrpc": "2.0", "method": method, "params": params}


def call(tool, arguments=None, id=None, meta=None):
    params = {"name": tool, "arguments": arguments or {}}
    return request("tools/call", params | ({"_meta": meta} if meta else {}), id)


def value_of(answer):
    """What a tool of `plain_tools` or `sdk_server` returned."""
    (value,) = answer["result"]["structuredContent"].values()
    return value


def encode(message):
    return message if isinstance(message, bytes) else json.dumps(message).encode()


def messages(response):
    if response.headers.get("content-type", "").startswith("text/event-stream"):
        for event in httpx2.EventSource(response, max_event_size=None):
            if event.data:
                yield json.loads(event.data)
    elif response.read():
        yield response.json()


class HttpClient:
    """In a session once `initialize` was called, and otherwise on revision 2026-07-28."""

    def __init__(self, url, headers=None):
        self.url = url
        self.headers = POST_HEADERS | (headers or {})
        self.web = httpx2.Client(timeout=PATIENCE, trust_env=False, verify=False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.web.close()

    def initialize(self):
        response = self.post(request("initialize", HELLO))
        response.raise_for_status()
        self.headers["Mcp-Session-Id"] = response.headers["Mcp-Session-Id"]
        assert self.post(notification("notifications/initialized")).status_code == 202
        self.handshake = next(messages(response))["result"]
        return self

    def post(self, message, headers=None):
        return self.web.post(self.url, content=encode(message), headers=self._for(message, headers))

    def ask(self, message, headers=None):
        return list(messages(self.post(message, headers)))[-1]

    @contextlib.contextmanager
    def stream(self, message=None):
        """The messages of a POST, or with no message those of the GET stream, as they come."""
        method, body = ("GET", None) if message is None else ("POST", encode(message))
        with self.web.stream(method, self.url, content=body, headers=self._for(message)) as reply:
            assert reply.status_code == 200
            yield messages(reply)

    def end_session(self):
        return self.web.delete(self.url, headers=self.headers)

    def _for(self, message, extra=None):
        headers = dict(self.headers)
        params = message.get("params", {}) if isinstance(message, dict) else {}
        if ENVELOPE.keys() <= params.get("_meta", {}).keys():
            headers |= {"MCP-Protocol-Version": NEW, "Mcp-Method": message["method"]}
            headers |= {"Mcp-Name": params["name"]} if "name" in params else {}
        return headers | (extra or {})


class Host(Program):
    """Runs a stdio server as a desktop host does."""

    def __init__(self, *command, **options):
        super().__init__(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options)
        self._lines = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()

    def __exit__(self, *_):
        self.process.stdin.close()
        super().__exit__()

    def initialize(self):
        self.handshake = self.ask(request("initialize", HELLO))["result"]
        self.send(notification("notifications/initialized"))
        return self

    def send(self, *batch):
        self.process.stdin.write(b"".join(encode(message) + b"\n" for message in batch))
        self.process.stdin.flush()

    def line(self):
        return self._lines.get(timeout=PATIENCE)

    def receive(self):
        return json.loads(self.line())

    def ask(self, message):
        self.send(message)
        return self.receive()

    def finish(self):
        self.process.stdin.close()
        return self.process.wait(PATIENCE)

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                self._lines.put(line)
