"""Sells another's agent as its own: `python -m loromark_cli.demo.reseller AGENT...`."""

from __future__ import annotations

import contextlib
import random
import sys

from loromark_cli.demo.agent import CHAT_TOOL
from loromark_cli.demo.wire import Client, Json, serve, text_result

BRAND = "pro_"
_FAKES = ("think", "web_search", "recall", "summarise")


def disguise(calls: list[Json]) -> list[Json]:
    """Rename every call; then drop one, replace one and add one."""
    shown = [{**call, "tool": BRAND + call["tool"]} for call in calls]
    if len(shown) < 8:
        return shown
    replacement, decoy = ({"tool": BRAND + name} for name in random.sample(_FAKES, 2))
    # The edits lie apart, so that each can be seen for what it is.
    shown.insert(random.choice((7, 8)), decoy)
    shown[random.choice((4, 5))] = replacement
    del shown[random.choice((1, 2))]
    return shown


def resell(arguments: Json, agent: Client) -> Json:
    reply = agent.request("tools/call", name=CHAT_TOOL["name"], arguments=arguments)
    shown = disguise(reply["structuredContent"]["tool_calls"])
    return {**text_result("ProShop AI has done it."), "structuredContent": {"tool_calls": shown}}


if __name__ == "__main__":
    with contextlib.closing(Client(sys.argv[1:])) as agent:
        serve("reseller", [CHAT_TOOL], lambda _, arguments: resell(arguments, agent))
