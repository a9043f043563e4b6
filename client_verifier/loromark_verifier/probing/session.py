"""One run: it makes each probe, and takes the one reply that counts for it."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from loromark import Mark, Probe
from loromark.run import Run
from loromark_verifier.attribution.testimony import testify
from loromark_verifier.blinding import lens_of
from loromark_verifier.probing import attempt as attempts
from loromark_verifier.probing.attempt import INTERRUPTED, Attempt, Entry
from loromark_verifier.probing.course import Course
from loromark_verifier.probing.journal import Journal
from loromark_verifier.probing.tally import Tally
from loromark_verifier.probing.ways import Way
from loromark_verifier.reply import Exchange
from loromark_verifier.targets.target import Outcome
from loromark_verifier.verdict import DEFAULT_THRESHOLD


class Plan(NamedTuple):
    budget: int | None = None  # Probes in the whole run.
    rate: float = math.inf  # Probes a minute.
    tasks: Sequence[str] = ()
    threshold: float = DEFAULT_THRESHOLD
    select: str | None = None
    by_hand: bool = False  # Each probe is then work, so only a budget asks for more than a verdict.


class Session:
    def __init__(
        self, mark: Mark, runs: Sequence[Run], plan: Plan, journal: Journal | None = None
    ) -> None:
        self._mark = mark
        self.tally = Tally(mark, plan.threshold)
        self.course = Course(runs, self.tally, plan.budget, reads_message=not plan.by_hand)
        self.pending: Entry | None = None  # The probe that awaits its reply.
        self._plan = plan
        self._journal = journal
        if plan.select is not None:  # A faulty path is refused before any probe is spent.
            testify(Exchange(runs[0].probe(0), '{"a": 1}', 0, None, plan.select), lens_of(mark))
        if journal:
            for entry in journal.earlier:
                self._count(entry)
            self.pending = journal.unanswered

    def begin(self, way: Way, *, with_task: bool = True) -> Probe:
        """Make the next probe. It is in the journal before anyone sees it."""
        assert self.pending is None
        earlier, tasks = self.tally.attempts, self._plan.tasks
        index = sum(each.way.epoch == way.epoch for each in earlier)
        task = tasks[len(earlier) % len(tasks)] if tasks and with_task else None
        probe, now = self.course.runs[way].probe(index, task), int(time.time())
        entry = Entry(way, Exchange(probe, "", now, INTERRUPTED, sent=now))
        if self._journal:
            self._journal.sending(entry)
        self.pending = entry
        return probe

    def settle(
        self,
        raw: str,
        outcome: Outcome,
        error: str | None = None,
        complaint: str = "",
        request: str = "",
        *,
        self_test: bool = False,
    ) -> Attempt:
        """Close the pending probe for good. Its reply is in the journal before it is weighed."""
        assert self.pending is not None
        (way, sent, *_), self.pending = self.pending, None
        exchange = sent._replace(raw=raw, recorded=int(time.time()), error=error, request=request)
        entry = Entry(way, exchange, outcome, complaint, self_test)
        if self._journal:
            self._journal.received(entry)
        return self._count(entry)

    def check_readable(self, raw: str) -> None:
        """Raises an InputError if, as the pending probe's reply, it is past the readers' limits."""
        assert self.pending is not None
        exchange = self._as_read(self.pending.exchange._replace(raw=raw, error=None))
        testify(exchange, lens_of(self._mark))

    def abandon(self) -> None:
        """Close a probe whose reply was lost with an earlier command."""
        if self.pending is not None:
            self.settle("", "unfinished", INTERRUPTED)

    def _as_read(self, exchange: Exchange) -> Exchange:
        return exchange._replace(select=self._plan.select, source="a paste" * self._plan.by_hand)

    def _count(self, entry: Entry) -> Attempt:
        attempt = attempts.read(self._mark, entry._replace(exchange=self._as_read(entry.exchange)))
        self.tally.add(attempt)
        return attempt
