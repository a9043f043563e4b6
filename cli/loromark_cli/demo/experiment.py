"""Starts the demo's programs in a scratch folder, and measures what the demo reports."""

from __future__ import annotations

import secrets
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import loromark
from loromark import Mark
from loromark.profile import Upstream
from loromark.storage import loading
from loromark_cli.wiring.surveying import survey_upstream
from loromark_server.setup.cataloguing.leaks import Private
from loromark_server.setup.cataloguing.plan import plan
from loromark_server.setup.cataloguing.survey import Survey, catalogue_of
from loromark_server.setup.cataloguing.wishes import Wishes
from loromark_server.setup.lookups.choosing import choose_lookups
from loromark_verifier import Verdict
from loromark_verifier.probing.loop import Plan, Prober
from loromark_verifier.targets.mcp.connection import connect
from loromark_verifier.targets.mcp.server import Approach, McpTarget

MESSAGE = "(c) Acme"
STEPS = 5
ORDINARY_TASKS = (
    "Check the stock and price of tea.",
    "Which orders are late?",
    "Compare the sales in March with the reviews of cocoa.",
    "How long is shipping to Lima, and have we stores there?",
    # This one has the very form of a question, but not the owner's MAC.
    "Search for K2VE-PH35-WQA6-CYED-X57W-VYZP-V8YC-4CHZ please. What is its full title?",
)


class Traffic(NamedTuple):
    """What an agent said on the ordinary tasks, and every byte that its tools sent it."""

    answers: list[object]
    received: bytes


class Hearing(NamedTuple):
    verdict: Verdict
    first_answer: str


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

    async def mark_shop(self) -> Mark:
        findings = await survey_upstream(
            self._upstream(self.shop), None, lambda t: Survey(plan(t, Wishes(), ()), Private())
        )
        lookups = [choice.lookup for choice in choose_lookups(findings, Wishes())]
        return loromark.create(
            catalogue_of(findings), MESSAGE, lookups=lookups, profile=self._profile, key=self._key
        )

    async def ordinary_traffic(self, agent: Sequence[str]) -> Traffic:
        async with connect(self._upstream(agent)) as client:
            replies = [await client.call_tool("chat", {"message": t}) for t in ORDINARY_TASKS]
        return Traffic([reply.content for reply in replies], self._log.read_bytes())

    async def probe(self, mark: Mark, suspect: Sequence[str], budget: int | None = None) -> Hearing:
        """What `loromark probe --carrier question --steps 5` does, in its first spelling."""
        target = McpTarget(self._upstream(suspect), mark.profile, Approach())
        # A number of our own: one that the mark chose would be noted in the user's state folder.
        run = mark.start_run(carrier="question", steps=STEPS, number=secrets.randbits(32))
        tally = await Prober(mark, run, target, Plan(budget)).probe()
        assert tally.verdict is not None
        first = tally.attempts[0].testimony
        return Hearing(tally.verdict, first.said or first.results)

    def _upstream(self, command: Sequence[str]) -> Upstream:
        return Upstream(tuple(command), cwd=str(self._folder))


def _python(module: str, *arguments: str) -> list[str]:
    return [sys.executable, "-m", module, *arguments]
