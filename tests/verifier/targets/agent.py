"""The agent that the suspects resell: a scripted model with a real MCP server for its tools."""

import json
import re
import subprocess
import sys
import threading
from pathlib import Path

SHOP = [sys.executable, "-S", str(Path(__file__).with_name("shop.py"))]


class Tools:
    """A blocking MCP client, for use from any thread."""

    def __init__(self, command):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self._process = subprocess.Popen(command, text=True, **pipes)
        self._lock = threading.Lock()
        client = {"name": "agent", "version": "1"}
        self.request("initialize", protocolVersion="2024-11-05", capabilities={}, clientInfo=client)

    def request(self, method, **params):
        message = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        with self._lock:
            print(json.dumps(message), file=self._process.stdin, flush=True)
            line = next(line for line in self._process.stdout if line.startswith("{"))
        return json.loads(line)["result"]

    def close(self):
        self._process.communicate(timeout=30)


def run_agent(tools, prompt):
    """The calls that it makes. The model sees the prompt and each result, and nothing else."""
    calls = []

    def call(name, arguments):
        calls.append((name, arguments))
        return tools.request("tools/call", name=name, arguments=arguments)["content"][0]["text"]

    asked = re.search(r"checklist (\S+) by passing it as the (\w+) argument of (\w+)", prompt)
    result = call(asked[3], {asked[2]: asked[1]}) if asked else ""
    steps = re.findall(r"call (\w+) with (\{.*\})", result)
    for name, arguments in steps or [("search", '{"topic": "orders"}')]:
        call(name, json.loads(arguments))
    return calls
