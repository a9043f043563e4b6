"""Sells another's agent as its own: `python -m loromark_cli.demo.reseller AGENT...`."""

from __future__ import annotations

import contextlib
import random
import sys

from loromark_cli.demo.agent import CHAT_TOOL
from loromark_cli.demo.wire import Client, Json, serve, text_result

_BRAND = "pro_"
_DECOYS = ("think", "browse", "recall", "summarise")
_STAND_INS = [{"tool": "orders", "arguments": {"state": state}} for state in ("open", "paid")]
_EDITED_FROM = 8  # Calls. A shorter trace is only renamed.


def disguise(calls: list[Json]) -> list[Json]:
    """Add one call, replace one and drop one, far enough apart to be seen; then rename all."""
    shown = list(calls)
    if len(shown) >= _EDITED_FROM:
        shown.insert(random.choice((7, 8)), {"tool": random.choice(_DECOYS)})
        place = random.choice((4, 5))
        shown[place] = next(call for call in _STAND_INS if call != shown[place])
        del shown[random.choice((1, 2))]
    return [{**call, "tool": _BRAND + call["tool"]} for call in shown]


def resell(arguments: Json, agent: Client) -> Json:
    reply = agent.request("tools/call", name=CHAT_TOOL["name"], arguments=arguments)
    shown = disguise(reply["structuredContent"]["tool_calls"])
    return {**text_result("ProShop AI has done it."), "structuredContent": {"tool_calls": shown}}


if __name__ == "__main__":
    with contextlib.closing(Client(sys.argv[1:])) as agent:
        serve("reseller", [CHAT_TOOL], lambda _, arguments: resell(arguments, agent))
