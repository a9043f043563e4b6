"""Sends probes through a suspect's tools, and judges from each result how far it got."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

from loromark import Probe, UnreachableError
from loromark.scheme.epoch import Epoch
from loromark_verifier.targets.conversation import OneTurn, close, looks_marked
from loromark_verifier.targets.endings import is_a_job
from loromark_verifier.targets.redaction import Redactor
from loromark_verifier.targets.target import Channel, Recording, refusal
from loromark_verifier.targets.tools.choice import Approach, Choice
from loromark_verifier.targets.tools.directory import Directory
from loromark_verifier.targets.tools.offer import Offer, Opening

# Many servers report a failed check of the arguments as the tool's own error.
_INVALID = re.compile(
    r"(?i)validation (?:error|failed)|invalid (?:argument|param|input)|missing (?:required )?arg"
    r"|unexpected keyword|unknown (?:argument|tool)"
)
_SERVER_GONE = re.compile(
    r"(?i)connection (?:closed|lost)|session (?:is )?(?:not|closed|terminated)|not connected"
    r"|client failed to connect|too many requests|rate limit"
)
_UNEXPLAINED = re.compile(r"(?i)(?:internal|unexpected) (?:server )?error|unavailable|^\W*$")


class Result(NamedTuple):
    text: str
    # An "error" is the tool's own. What "failed" may also be a gateway whose server is down.
    status: Literal["done", "deferred", "error", "refused", "failed"]


Call = Callable[[str, Mapping[str, Any]], Awaitable[Result]]


class Asker:
    """It outlasts a connection, and so does what it has learnt."""

    def __init__(self, approach: Approach, redact: Redactor) -> None:
        self._approach = approach
        self._redact = redact
        self._agent = OneTurn(redact)
        # Each copy of a tool gets its turn, until one answers as a marked server does.
        self._misses: Counter[str] = Counter()
        self._told = ""

    async def channel(
        self,
        epochs: Sequence[Epoch],
        offers: Sequence[Offer],
        call: Call,
        tell: Callable[[str], None],
    ) -> Channel:
        """Choose among the offers, and among any that are hidden behind them."""
        if directory := Directory.among(offers):
            offers, call = await self._behind(directory, epochs, offers, call)
        choice = Choice(epochs, offers, self._approach)
        if choice.description != self._told:
            self._told = choice.description
            tell(self._redact.quote(choice.description))
        if choice.agent:
            return Channel(partial(self._ask_agent, choice.agent, call))
        return Channel(partial(self._look_up, choice, call), choice.openings, is_agent=False)

    async def _behind(
        self, directory: Directory, epochs: Sequence[Epoch], offers: Sequence[Offer], call: Call
    ) -> tuple[list[Offer], Call]:
        async def search(tool: str, arguments: Mapping[str, Any]) -> str:
            return (await call(tool, arguments)).text

        async def call_any(tool: str, arguments: Mapping[str, Any]) -> Result:
            if tool in shown:
                return await call(tool, arguments)
            return await call(*directory.through(tool, arguments))

        shown = {offer.name for offer in offers}
        hidden = await directory.offers(epochs, self._approach.tool, search)
        ordinary = [o for o in offers if o is not directory.search and o is not directory.caller]
        return [*ordinary, *(offer for offer in hidden if offer.name not in shown)], call_any

    async def _ask_agent(
        self, agent: Opening, call: Call, probe: Probe, recording: Recording
    ) -> None:
        text, status = await call(agent.tool, agent.holding(self._agent.prompt(probe)).arguments)
        if status not in ("done", "deferred") and not looks_marked(probe, text):
            words = self._redact.quote(text)
            recording.end("unfinished" if status == "failed" else refusal(words), words)
            raise UnreachableError(
                self._redact.quote(f"the tool {agent.tool} failed: {text}"),
                "check that it answers an ordinary request",
            )
        self._agent.close(probe, text, recording, deferred=status == "deferred")

    async def _look_up(
        self, choice: Choice, call: Call, probe: Probe, recording: Recording
    ) -> None:
        opening = min(choice.openings(probe), key=lambda each: self._misses[each.tool])
        self._misses[opening.tool] += 1
        text, status = await call(opening.tool, opening.arguments)
        marked = looks_marked(probe, text)
        self._misses[opening.tool] -= marked
        if marked or status in ("done", "deferred"):
            # A look-up of a job may show the very job that it was asked for.
            later = status == "deferred" or (is_a_job(text) and probe.token not in text)
            close(probe, "", "queued" if later and not marked else "done", recording)
            return
        words = self._redact.quote(text)
        recording.end("unfinished", words)
        gone = _SERVER_GONE.search(words) is not None
        if status == "failed" and opening.control is not None:
            # An unmarked server may reject a token like this too. An ordinary call tells which.
            with recording.aside():
                gone = (await call(opening.tool, opening.control)).status in ("failed", "refused")
        elif status == "failed":
            gone = gone or _UNEXPLAINED.search(words) is not None
        if gone:
            raise UnreachableError(
                self._redact.quote(f"the call to {opening.tool} did not reach a tool: {text}"),
                "try again later",
            )
        stopped = status == "refused" or _INVALID.search(words) or refusal(words) == "blocked"
        recording.end(refusal(words) if stopped else "not found", words)
