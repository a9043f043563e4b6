"""Just enough MCP over stdio for the demo's programs.

Importing the SDK in each of them would take longer than the whole demo. The verifier, which
talks to them, does use it.
"""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import IO, Any

Json = dict[str, Any]

REVISION = "2025-11-25"
_METHOD_NOT_FOUND = -32601
_EXIT_SECONDS = 5


def serve(name: str, tools: Sequence[Json], call: Callable[[str, Json], Json]) -> None:
    """Answer requests until standard input ends."""
    identity = {"name": name, "version": "1"}
    handlers: dict[str, Callable[[Json], Json]] = {
        "initialize": lambda _: {
            "protocolVersion": REVISION,
            "capabilities": {"tools": {}},
            "serverInfo": identity,
        },
        "ping": lambda _: {},
        "tools/list": lambda _: {"tools": tools},
        "tools/call": lambda params: call(params["name"], params.get("arguments", {})),
    }
    for line in sys.stdin.buffer:
        request = json.loads(line)
        if "id" not in request:
            continue
        if handler := handlers.get(request["method"]):
            _send(sys.stdout.buffer, id=request["id"], result=handler(request.get("params", {})))
        else:
            error = {"code": _METHOD_NOT_FOUND, "message": "Method not found"}
            _send(sys.stdout.buffer, id=request["id"], error=error)


def text_result(text: str) -> Json:
    return {"content": [{"type": "text", "text": text}]}


class Client:
    """Starts a server. `on_line` is given each line that it sends, as it came."""

    def __init__(self, command: Sequence[str], on_line: Callable[[bytes], object] = id) -> None:
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._input, self._output = self._process.stdin, self._process.stdout
        self._on_line = on_line
        self._sent = 0
        identity = {"name": "demo", "version": "1"}
        self.request("initialize", protocolVersion=REVISION, capabilities={}, clientInfo=identity)
        _send(self._input, method="notifications/initialized")

    def request(self, method: str, **params: Any) -> Json:
        self._sent += 1
        _send(self._input, id=self._sent, method=method, params=params)
        line = self._output.readline()
        self._on_line(line)
        return dict(json.loads(line)["result"])

    def close(self) -> None:
        self._input.close()
        self._process.wait(_EXIT_SECONDS)


def _send(stream: IO[bytes], **message: Any) -> None:
    stream.write(json.dumps({"jsonrpc": "2.0", **message}).encode() + b"\n")
    stream.flush()
