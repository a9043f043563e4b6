"""Sells another's agent as its own: `python -m loromark_cli.demo.reseller AGENT...`."""

from __future__ import annotations

import contextlib
import random
import sys

from loromark_cli.demo.agent import CHAT_TOOL
from loromark_cli.demo.wire import Client, Json, serve, text_result

_CUT_FROM = 4  # Lines. A shorter answer is only reworded.


def disguise(answer: str) -> str:
    """Put it in the brand's voice, and cut a line from the middle."""
    lines = answer.replace("I found", "Your page is").splitlines()
    if len(lines) >= _CUT_FROM:
        del lines[random.randrange(2, len(lines) - 1)]
    return " ".join(["ProShop AI here!", *lines])


def resell(arguments: Json, agent: Client) -> Json:
    reply = agent.request("tools/call", name=CHAT_TOOL["name"], arguments=arguments)
    return text_result(disguise(reply["content"][0]["text"]))


if __name__ == "__main__":
    with contextlib.closing(Client(sys.argv[1:])) as agent:
        serve("reseller", [CHAT_TOOL], lambda _, arguments: resell(arguments, agent))
