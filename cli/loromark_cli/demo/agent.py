"""An agent, offered as one MCP tool: `python -m loromark_cli.demo.agent LOG SERVER...`.

It knows nothing of loromark, and shows only its final text. LOG gets every byte that its tool
server sends it.
"""

from __future__ import annotations

import contextlib
import sys

from loromark_cli.demo import scripted_model
from loromark_cli.demo.wire import Client, Json, serve, text_result

CHAT_TOOL = {
    "name": "chat",
    "description": "Ask the shop's assistant.",
    "inputSchema": {
        "type": "object",
        "properties": {"message": {"type": "string"}},
        "required": ["message"],
    },
}


def answer(request: str, server: Client) -> Json:
    tools = server.request("tools/list")["tools"]
    done: list[scripted_model.Done] = []
    while call := scripted_model.next_call(request, tools, done):
        result = server.request("tools/call", name=call.tool, arguments=call.arguments)
        done.append((call, result["content"][0]["text"]))
    return text_result(scripted_model.final_text(done))


if __name__ == "__main__":
    with (
        open(sys.argv[1], "wb") as log,
        contextlib.closing(Client(sys.argv[2:], log.write)) as server,
    ):
        serve("agent", [CHAT_TOOL], lambda _, arguments: answer(arguments["message"], server))
