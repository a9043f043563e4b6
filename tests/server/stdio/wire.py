"""A host that writes and reads raw lines, and the messages that the tests send."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

from tests.support.programs import LOROMARK

UPSTREAM = [sys.executable, "-S", str(Path(__file__).with_name("upstream.py"))]
# Sends back what it gets, at once: its output shows both directions.
MIRROR = [sys.executable, "-Sc", "import os\nwhile data := os.read(0, 65536): os.write(1, data)"]
MODERN = {"io.modelcontextprotocol/protocolVersion": "2026-07-28"}
PATIENCE_SECONDS = 60


def request(method, id=1, **params):
    return {"jsonrpc": "2.0", "id": id, "method": method, "params": params}


def call(name, arguments=None, id=1, **params):
    return request("tools/call", id, name=name, arguments=arguments or {}, **params)


def context(probe, step):
    return {"loromark/context": {"probe": probe.text, "step": step}}


def line(message):
    return json.dumps(message, ensure_ascii=False).encode() + b"\n"


def text_of(response):
    (block,) = response["result"]["content"]
    return block["text"]


def as_calls(route):
    return [(behavior.tool, behavior.arguments) for behavior in route]


def serve_command(profile, upstream):
    return [*LOROMARK, "serve", "--profile", str(profile), "--", *upstream]


def feed(command, data):
    """Give a program all of its input, and return all of its output."""
    result = subprocess.run(command, input=data, capture_output=True, timeout=PATIENCE_SECONDS)
    assert result.returncode == 0, result.stderr
    return result.stdout


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


def is_running(pid):
    """A zombie has ended: whether it is reaped soon is up to the machine's init."""
    try:
        os.kill(pid, 0)
        stat = Path(f"/proc/{pid}/stat")
        return not Path("/proc").is_dir() or stat.read_text().rpartition(") ")[2][0] != "Z"
    except (ProcessLookupError, FileNotFoundError):
        return False


class Host:
    def __init__(self, command, **options):
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, **options)

    def write(self, data):
        self.process.stdin.write(data)
        self.process.stdin.flush()

    def send(self, *messages):
        self.write(b"".join(map(line, messages)))

    def read_line(self):
        return self.process.stdout.readline()

    def receive(self):
        return json.loads(self.read_line())

    def ask(self, message):
        self.send(message)
        return self.receive()

    def use(self, tool, **arguments):
        return self.ask(call(tool, arguments))["result"]["structuredContent"]

    def close(self):
        self.process.kill()
        with self.process:
            pass
