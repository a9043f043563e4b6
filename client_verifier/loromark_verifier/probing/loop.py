"""Sends a run's probes one at a time, each once, and keeps every reply."""

from __future__ import annotations

import math
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

import anyio

from loromark import InputError, LoromarkError, Mark, Probe, UnreachableError
from loromark.errors import first_cause
from loromark.printable import counted
from loromark.run import Run
from loromark_verifier.probing.journal import INTERRUPTED, Journal
from loromark_verifier.probing.tally import Tally
from loromark_verifier.reply import Exchange, Reply
from loromark_verifier.targets.patience import LastingError, Patience
from loromark_verifier.targets.target import Recording, Target
from loromark_verifier.traces import read_exchange
from loromark_verifier.verdict import DEFAULT_THRESHOLD

MAX_FAILURES = 3  # In a row. Then the suspect counts as unreachable.
_FAILURE_PAUSE_SECONDS = 0.5


class Plan(NamedTuple):
    budget: int | None = None  # Probes in the whole run.
    rate: float = math.inf  # Probes a minute.
    tasks: Sequence[str] = ()
    threshold: float = DEFAULT_THRESHOLD
    select: str | None = None


class Watcher:
    """Hears how a run is going. This one ignores it."""

    def advance(self, tally: Tally) -> None:
        """The tally has changed."""

    def tell(self, text: str) -> None:
        """A line for the user, such as a failure that the run goes on after."""


class Prober:
    def __init__(
        self,
        mark: Mark,
        run: Run,
        target: Target,
        plan: Plan,
        journal: Journal | None = None,
        watcher: Watcher | None = None,
    ) -> None:
        self.tally = Tally(mark, run, plan.budget, plan.threshold)
        self._mark = mark
        self._run = run
        self._target = target
        self._plan = plan
        self._journal = journal
        self._watcher = watcher or Watcher()
        self._patience = Patience(self._watcher.tell)
        self._pending: tuple[Probe, Recording] | None = None
        self._failures = 0
        self._last_error: LoromarkError | None = None
        self._next_send = -math.inf
        if plan.select is not None:  # A faulty path is refused before any probe is spent.
            read_exchange(
                Exchange(run.probe(0), '{"a": 1}', 0, None, plan.select), mark.find_probes
            )
        for exchange in journal.earlier if journal else ():
            self.tally.add(*self._read(exchange._replace(select=plan.select)))

    async def probe(self) -> Tally:
        """Raises where the suspect, not the evidence, ended the run short of "verified"."""
        tally = self.tally
        try:
            while not self._finished():
                await self._connect_and_send()
        except LoromarkError as error:
            if not self._verified():
                raise
            self._watcher.tell(f"warning: the run ended early: {error.fact}")
        # Flawed replies must never read as "not verified". A referee gives no verdict at all.
        recorded = self._mark.keys.role == "prober" and tally.shows_anything
        if not (self._verified() or tally.answered or recorded):
            raise self._last_error or UnreachableError(
                f"none of the run's {counted(len(tally.exchanges), 'probe')} got an answer",
                "start a new run, or give this one a larger --budget",
            )
        return tally

    def _verified(self) -> bool:
        verdict = self.tally.look()
        return verdict is not None and verdict.verified

    def _finished(self) -> bool:
        finished = self.tally.finished()
        self._watcher.advance(self.tally)
        return finished

    async def _connect_and_send(self) -> None:
        try:
            await self._patience.turn()
            async with self._target.open([self._run.epoch], self._patience) as channel:
                ask = channel.send
                await self._send(ask)
                while not self._finished():
                    await self._send(ask)
        except BaseException as raised:
            error = first_cause(raised)
            if not isinstance(error, LoromarkError):
                self._settle(INTERRUPTED)
                raise
            self._recover(error)

    async def _send(self, ask: Callable[[Probe, Recording], Awaitable[None]]) -> None:
        await anyio.sleep_until(self._next_send)
        self._next_send = anyio.current_time() + 60 / self._plan.rate
        index, tasks = len(self.tally.exchanges), self._plan.tasks
        probe = self._run.probe(index, tasks[index % len(tasks)] if tasks else None)
        if self._journal:
            self._journal.sending(probe)
        self._pending = probe, Recording()
        await ask(*self._pending)
        if refusal := self._settle(None):
            raise UnreachableError(refusal, "check that it is the right service")
        self._failures = 0

    def _recover(self, error: LoromarkError) -> None:
        """Keep the failed probe and go on to the next, unless that is of no use."""
        self._settle(error.fact)
        is_news = self._last_error is None or self._last_error.fact != error.fact
        self._last_error = error
        self._failures += 1
        lasting = isinstance(error, InputError | LastingError) or not self.tally.exchanges
        if lasting or self._failures == MAX_FAILURES:
            raise error from None
        if is_news:
            self._watcher.tell(f"warning: {error.fact}; going on")
        self._patience.back_off(_FAILURE_PAUSE_SECONDS)

    def _settle(self, error: str | None) -> str | None:
        """Close the pending exchange for good, and return its error."""
        if self._pending is None:
            return None
        (probe, recording), self._pending = self._pending, None
        raw = self._target.redact(recording.text)
        exchange = Exchange(probe, raw, int(time.time()), error, self._plan.select)
        if self._journal:
            self._journal.received(exchange)
        exchange, reply = self._read(exchange)
        self.tally.add(exchange, reply)
        if any(reply):  # A cut reply that shows something is no sign of a dead suspect.
            self._failures = 0
        return exchange.error

    def _read(self, exchange: Exchange) -> tuple[Exchange, Reply]:
        try:
            return exchange, read_exchange(exchange, self._mark.find_probes)
        except InputError as error:
            # One reply past the readers' limits must not cost the whole run its verdict.
            return exchange._replace(raw="", error=f"unreadable reply: {error.fact}"), Reply()
