"""A line-by-line MCP server whose tools misbehave on request. It needs no package."""

import json
import os
import signal
import sys
import threading
import time

SCHEMA = {"type": "object"}
tools = [{"name": "echo", "inputSchema": SCHEMA, "outputSchema": SCHEMA, "x-invented": [None]}]
received = []
output = threading.Lock()


def write(data):
    while data:  # A process that is paused in a write ends it short.
        data = data[os.write(1, data) :]


def send(**message):
    with output:
        write(json.dumps({"jsonrpc": "2.0", **message}, ensure_ascii=False).encode() + b"\n")


def reply(request, **fields):
    send(id=request["id"], result={"content": [], "structuredContent": fields})


def later(seconds, action):
    timer = threading.Timer(seconds, action)
    timer.daemon = False  # It is still carried out after the end of input.
    timer.start()


def echo(request, **arguments):
    result = {"content": [], "structuredContent": arguments, "_meta": {"x/y": 1}, "x-invented": 1.0}
    send(id=request["id"], result=result)


def slow(request, seconds):
    later(seconds, lambda: reply(request))


def never(request):
    pass


def history(request):
    reply(request, received=received)


def count(request):
    reply(request, count=sum(each.get("params", {}).get("name") == "count" for each in received))


def where(request):
    reply(request, cwd=os.getcwd(), environment=dict(os.environ), argv=sys.argv, pid=os.getpid())


def notify(request, method):
    send(method=method)
    reply(request)
    later(0.05, lambda: send(method=method))


def add_tool(request):
    tools.append({"name": "added", "inputSchema": SCHEMA})
    send(method="notifications/tools/list_changed")
    reply(request)


def progress(request):
    token = request["params"]["_meta"]["progressToken"]
    for done in (1, 2, 3):
        send(method="notifications/progress", params={"progressToken": token, "progress": done})
    reply(request)


def ask(request):
    send(id=request["id"], method="elicitation/create", params={"message": "Sure?"})
    reply(request, heard=json.loads(sys.stdin.buffer.readline()))


def shout(request, size):
    sys.stderr.write("e" * size)
    sys.stderr.flush()
    reply(request)


def split_answer(request):
    """Stop in the middle of a four-byte character, and go on once the next line has come."""
    message = {"jsonrpc": "2.0", "id": request["id"], "result": {"text": "😀"}}
    line = json.dumps(message, ensure_ascii=False).encode() + b"\n"
    cut = line.index("😀".encode()) + 2
    write(line[:cut])
    sys.stdin.buffer.readline()
    write(line[cut:])


def die(request, status):
    reply(request)
    if status < 0:
        os.kill(os.getpid(), -status)
    os._exit(status)


def handle(request):
    method, params = request.get("method"), request.get("params", {})
    if method == "initialize":
        server = {"capabilities": {"tools": {}}, "serverInfo": {"name": "own", "version": "1"}}
        send(id=request["id"], result={"protocolVersion": params["protocolVersion"], **server})
    elif method == "tools/list":
        send(id=request["id"], result={"tools": tools})
    elif method == "tools/call":
        globals().get(params["name"], echo)(request, **params.get("arguments", {}))
    elif "id" in request:
        send(id=request["id"], error={"code": -32601, "message": "Method not found"})


if __name__ == "__main__":
    if "--ignore-sigterm" in sys.argv:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if "--banner" in sys.argv:
        write(b"hello\n[INFO] x\n\n")
    while line := sys.stdin.buffer.readline():
        received.append(json.loads(line))
        handle(received[-1])
    if "--ignore-eof" in sys.argv:
        time.sleep(120)
