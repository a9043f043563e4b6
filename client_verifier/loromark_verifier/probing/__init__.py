"""Probes a live suspect until the verdict is decisive and the message is read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from loromark import InputError, Mark
from loromark.profile import Upstream
from loromark_verifier.probing.loop import Plan, Prober
from loromark_verifier.reply import Exchange
from loromark_verifier.targets.mcp_server import Approach, McpTarget, Way
from loromark_verifier.verdict import Verdict


class Outcome(NamedTuple):
    verdict: Verdict
    exchanges: list[Exchange]


async def probe_mcp(
    mark: Mark,
    server: Upstream,
    *,
    env: Mapping[str, str] | None = None,
    tool: str | None = None,
    steering: Way = "arguments",
    timeout: float | None = None,
) -> Outcome:
    """What `loromark probe` does to an MCP server, with no journal and no output."""
    if mark.keys.role == "prober":
        raise InputError("a prober's key cannot give a verdict", "use the owner's key")
    target = McpTarget(server, mark.profile, Approach(steering, tool), timeout=timeout, env=env)
    tally = await Prober(mark, mark.start_run(), target, Plan()).probe()
    assert tally.verdict is not None
    return Outcome(tally.verdict, tally.exchanges)
