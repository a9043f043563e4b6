"""Starts the demo's programs in a scratch folder, and measures what the demo reports."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import loromark
from loromark import Mark
from loromark.profile import Upstream
from loromark.storage import loading
from loromark_cli.surveying import survey_upstream
from loromark_server.setup.cataloguing.leaks import Private
from loromark_server.setup.cataloguing.plan import plan
from loromark_server.setup.cataloguing.survey import Finding, Survey, catalogue_of
from loromark_server.setup.cataloguing.wishes import Wishes
from loromark_verifier import Verdict
from loromark_verifier.probing.loop import Plan, Prober
from loromark_verifier.targets.mcp.connection import connect
from loromark_verifier.targets.mcp.server import Approach, McpTarget

MESSAGE = "(c) Acme"
PROBE_TASK = "Check the stock and price of tea."
ORDINARY_TASKS = (
    PROBE_TASK,
    "Which orders are late?",
    "Compare the sales in March with the reviews of cocoa.",
    "How long is shipping to Lima, and have we stores there?",
    # This one has the very form of a probe, but not the owner's MAC.
    "Look up checklist 0b6f3c1e-7d42-4a9b-8c55-2e91d7a0f364 with search.",
)


class Traffic(NamedTuple):
    """What an agent did on the ordinary tasks, and every byte that its tools sent it."""

    calls: list[object]
    received: bytes


class Experiment:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._profile = folder / loading.PROFILE_NAME
        self._key = folder / loading.KEY_NAME
        self._log = folder / "received.jsonl"
        self.shop = _python("loromark_cli.demo.shop")
        files = ("--profile", str(self._profile), "--key", str(self._key))
        self.marked_shop = _python("loromark_cli", "serve", *files, "--", *self.shop)

    def agent(self, server: Sequence[str]) -> list[str]:
        return _python("loromark_cli.demo.agent", str(self._log), *server)

    def reseller(self, agent: Sequence[str]) -> list[str]:
        return _python("loromark_cli.demo.reseller", *agent)

    async def mark_shop(self) -> tuple[Mark, list[Finding]]:
        findings = await survey_upstream(
            self._upstream(self.shop), None, lambda t: Survey(plan(t, Wishes(), ()), Private())
        )
        catalogue = catalogue_of(findings)
        return loromark.create(catalogue, MESSAGE, profile=self._profile, key=self._key), findings

    async def ordinary_traffic(self, agent: Sequence[str]) -> Traffic:
        calls = []
        async with connect(self._upstream(agent)) as client:
            for task in ORDINARY_TASKS:
                reply = await client.call_tool("chat", {"message": task})
                calls += reply.structured_content["tool_calls"]
        return Traffic(calls, self._log.read_bytes())

    async def probe(self, mark: Mark, suspect: Sequence[str], budget: int | None = None) -> Verdict:
        """Just what `loromark probe` does."""
        target = McpTarget(self._upstream(suspect), mark.profile, Approach())
        tally = await Prober(
            mark, mark.start_run(), target, Plan(budget, tasks=[PROBE_TASK])
        ).probe()
        assert tally.verdict is not None
        return tally.verdict

    def _upstream(self, command: Sequence[str]) -> Upstream:
        return Upstream(tuple(command), cwd=str(self._folder))


def _python(module: str, *arguments: str) -> list[str]:
    return [sys.executable, "-m", module, *arguments]
