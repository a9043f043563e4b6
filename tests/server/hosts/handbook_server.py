"""A small MCP server that starts in milliseconds. $HANDBOOK_QUIRK changes how it behaves."""

import json
import os
import random
import sys
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parents[3]))  # It is started from any folder.

from tests.support.small_servers import ToolServer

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


SERVER = ToolServer("handbook", tools(), call)


def over_http(port=0):
    return SERVER.over_http(TOKEN, port)


if __name__ == "__main__":
    if log := os.environ.get("HANDBOOK_LOG"):
        with open(log, "a") as file:
            print(json.dumps({"args": sys.argv[1:], "cwd": os.getcwd()}), file=file)
    if QUIRK == "blurts":
        sys.exit(f"cannot use {sys.argv[1:]} with {os.environ['DATABASE']}")
    if QUIRK == "needs a variable" and "HANDBOOK_FROM_SHELL" not in os.environ:
        sys.exit("HANDBOOK_FROM_SHELL is not set")
    SERVER.run_on_stdio()
