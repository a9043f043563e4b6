"""Sends a run's probes to a target one at a time, each once, and keeps every reply."""

from __future__ import annotations

import math
from collections.abc import Sequence

import anyio

from loromark import InputError, LoromarkError, Mark, UnreachableError
from loromark.errors import first_cause
from loromark.printable import counted
from loromark.run import Run
from loromark_verifier.probing.account import how_to_go_on
from loromark_verifier.probing.attempt import INTERRUPTED, Attempt
from loromark_verifier.probing.journal import Journal
from loromark_verifier.probing.session import Plan, Session
from loromark_verifier.probing.tally import Tally
from loromark_verifier.probing.ways import Way
from loromark_verifier.targets.patience import LastingError, Patience
from loromark_verifier.targets.target import CannotCarryError, Channel, Recording, Target

__all__ = ["Plan", "Prober", "Watcher"]

MAX_FAILURES = 3  # In a row. Then the suspect counts as unreachable.
_FAILURE_PAUSE_SECONDS = 0.5


class Watcher:
    """Hears how a run is going. This one ignores it."""

    def advance(self, session: Session) -> None:
        """The tally has changed."""

    def tell(self, text: str) -> None:
        """A line for the user, such as a failure that the run goes on after."""


class Prober:
    def __init__(
        self,
        mark: Mark,
        runs: Run | Sequence[Run],
        target: Target,
        plan: Plan,
        journal: Journal | None = None,
        watcher: Watcher | None = None,
    ) -> None:
        """`runs` are the ways to try, as `ways.plan` lists them."""
        self.session = Session(mark, [runs] if isinstance(runs, Run) else runs, plan, journal)
        self.tally = self.session.tally
        self._course = self.session.course
        self._target = target
        if journal and any(entry.self_test for entry in journal.earlier):
            target.suspect = target.suspect._replace(self_test=True)
        self._rate = plan.rate
        self._watcher = watcher or Watcher()
        self._patience = Patience(self._watcher.tell)
        self._recording = Recording()
        self._announced: set[Way] = set()
        self._failures = 0
        self._last_error: LoromarkError | None = None
        self._next_send = -math.inf

    async def probe(self) -> Tally:
        """Raises where the suspect, not the evidence, ended the run short of "verified"."""
        self.session.abandon()
        try:
            while not self._finished():
                await self._connect_and_send()
        except LoromarkError as error:
            if not self.tally.verified:
                raise
            self._watcher.tell(f"warning: the run ended early: {error.fact}")
        # A referee gives no verdict at all.
        if not (self.tally.verified or (self.tally.is_blind and self.tally.shows_anything)):
            self._check_answered()
        return self.tally

    def _check_answered(self) -> None:
        """Flawed replies must never read as "not verified"."""
        attempts = self.tally.attempts
        hint = f"to try again, {how_to_go_on(self.session)}"
        if not any(attempt.answered for attempt in attempts):
            fact = f"none of the run's {counted(len(attempts), 'probe')} got an answer"
            raise self._last_error or UnreachableError(fact, hint)
        if (unfinished := self._course.unfinished()) and not self.tally.is_blind:
            fact = f"no reply to {unfinished[0]} was finished, so there is no verdict"
            last = next(each for each in reversed(attempts) if each.way == unfinished[0])
            if last.answered and last.complaint:
                fact += f": {last.complaint}"
                hint = "ask where the whole answer shows: --manual, or --exec with your own client"
            raise UnreachableError(fact, hint)

    def _finished(self) -> bool:
        finished = self._course.finished()
        self._watcher.advance(self.session)
        return finished

    async def _connect_and_send(self) -> None:
        epochs = {run.epoch.number: run.epoch for run in self._course.runs.values()}
        try:
            await self._patience.turn()
            async with self._target.open(list(epochs.values()), self._patience) as channel:
                self._rule_out(channel)
                while not self._finished():
                    await self._send(channel)
        except BaseException as raised:
            error = first_cause(raised)
            if not isinstance(error, LoromarkError):
                self._settle(INTERRUPTED, lasting=True)
                raise
            self._recover(error)

    def _rule_out(self, channel: Channel) -> None:
        first = next(iter(self._course.runs))
        for way, run in list(self._course.runs.items()):
            try:
                channel.check(run.probe(0))  # This probe is never sent.
            except CannotCarryError as error:
                self._course.rule_out(way, error)
        if reason := self._course.ruled_out.get(first):
            self._watcher.tell(f"warning: {reason.fact}; trying another way")

    async def _send(self, channel: Channel) -> None:
        await anyio.sleep_until(self._next_send)
        self._next_send = anyio.current_time() + 60 / self._rate
        way = self._course.choose()
        if way not in self._announced and len(self._course.runs) > 1:
            self._announced.add(way)
            self._watcher.tell(f"Trying {way}.")
        self._recording = Recording()
        await channel.send(self.session.begin(way, with_task=channel.is_agent), self._recording)
        attempt = self._settle(None)
        if attempt and attempt.exchange.error:
            raise UnreachableError(attempt.exchange.error, "check that it is the right service")
        self._failures = 0

    def _recover(self, error: LoromarkError) -> None:
        """Keep the failed probe and go on to the next, unless that is of no use."""
        lasting = isinstance(error, InputError | LastingError)
        attempt = self._settle(error.fact, lasting=lasting)
        is_news = self._last_error is None or self._last_error.fact != error.fact
        self._last_error = error
        if not (attempt and self._is_about_its_way(attempt)):
            self._failures += 1
        if lasting or not self.tally.attempts or self._failures == MAX_FAILURES:
            raise error from None
        if is_news:
            self._watcher.tell(f"warning: {error.fact}; going on")
        self._patience.back_off(_FAILURE_PAUSE_SECONDS)

    def _is_about_its_way(self, attempt: Attempt) -> bool:
        """Whether the suspect turned down this kind of probe, and may well answer another."""
        answered = {each.way for each in self.tally.attempts if each.answered}
        hope = bool(answered or self._course.untried())
        return attempt.conclusive and attempt.way not in answered and hope

    def _settle(self, error: str | None, *, lasting: bool = False) -> Attempt | None:
        if self.session.pending is None:
            return None
        recording = self._recording
        attempt = self.session.settle(
            self._target.redact(recording.text),
            "unfinished" if lasting else recording.outcome,
            error,
            recording.complaint,
            recording.request,
            self_test=self._target.suspect.self_test,
        )
        if attempt.signs.shows_anything:  # Though cut, such a reply is no sign of a dead suspect.
            self._failures = 0
        return attempt
