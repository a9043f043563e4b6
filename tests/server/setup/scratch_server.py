"""An MCP server that replays a `tools/list` result: `python scratch_server.py FILE [WORD]...`.

A tool `says` a text, or `does` an action; by default it echoes. Calls are logged to FILE.calls.
With a first WORD of `--http` it serves on a free port, which it prints, for `Bearer $TOKEN`.
"""

import json
import os
import sys
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parents[3]))  # It is started from any folder.

from tests.support.small_servers import ToolServer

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


scratch = ToolServer("scratch", TOOLS, call, "2025-06-18")
if sys.argv[2:3] == ["--http"]:
    server = scratch.over_http(os.environ["TOKEN"])
    print(server.server_port, flush=True)
    server.serve_forever()
scratch.run_on_stdio()
