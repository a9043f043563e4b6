"""Picks the way of the next probe, and says when a run has gone on long enough.

Both choices rest on earlier replies alone, so the bound holds whatever they are.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from loromark import InputError
from loromark.run import MAX_PROBES, Run
from loromark.scheme.epoch import Epoch
from loromark.scheme.receipt import NUMBER_PART
from loromark_verifier.probing.attempt import Attempt
from loromark_verifier.probing.tally import Tally
from loromark_verifier.probing.ways import Way
from loromark_verifier.verdict import Verdict

_LEAST_BUDGET = 32
_WORKING_BITS = 10  # A way that has brought this much is stayed with,
_MAX_MISSES = 3  # until so many replies in a row bring less than a bit each.
HINT_BITS = 4  # A reply that brought this much earns its way another try.
_MAX_UNFINISHED = 3  # Tries of a way that gets no whole reply.
# Without a budget from the user, a suspect is given this long to show a first bit of evidence.
_TRIAL_PROBES = 8
_TRIAL_STEPS = 128  # Where it shows calls: renamed and thinned traces need that many.
_TELLING_CALLS = 3  # An agent that finds nothing makes a call or two of its own.
# Under renamed tools, this much evidence for each bit of an unread message means it stays unread.
_AMPLE_BITS = 4


class _Standing(NamedTuple):
    """How one way has done."""

    way: Way
    attempts: list[Attempt]
    gains: list[float]  # Of those that were weighed, less any that broke off and brought nothing.

    @property
    def conclusive(self) -> int:
        return sum(attempt.conclusive for attempt in self.attempts)

    @property
    def calls(self) -> int:
        return max((attempt.signs.calls for attempt in self.attempts), default=0)

    @property
    def rank(self) -> tuple[float, bool, int]:
        """The best mean gain, if it is any; else the way that has been tried least."""
        mean = sum(self.gains) / len(self.gains) if self.gains else 0.0
        return mean * (mean >= 1), self.calls >= _TELLING_CALLS, -len(self.attempts)


class Course:
    def __init__(
        self, runs: Sequence[Run], tally: Tally, budget: int | None, *, reads_message: bool = True
    ) -> None:
        self.runs = {Way.of(run): run for run in runs}
        self.ruled_out: dict[Way, InputError] = {}  # The suspect has no place for these.
        self.budget = budget or _default_budget(runs, tally.threshold)
        self._tally = tally
        self._may_give_up = budget is None
        self._reads_message = reads_message or budget is not None

    def choose(self) -> Way:
        self._tally.glance()
        standings = self._standings()
        return (self._urgent(standings) or max(standings, key=lambda standing: standing.rank)).way

    def finished(self) -> bool:
        tally = self._tally
        if len(tally.attempts) >= self.budget or tally.is_full:
            return True
        verdict = tally.glance()
        if verdict and verdict.verified and (verdict.message or not self._reads_message):
            return True
        if not self._may_give_up:
            return False
        if verdict is None:
            return self._has_ample_receipts()
        return self._stays_unread(verdict) if verdict.verified else self._is_hopeless(verdict)

    def rule_out(self, way: Way, reason: InputError) -> None:
        """Raises the first reason when no way is left."""
        self.ruled_out[way] = reason
        del self.runs[way]
        if not self.runs:
            raise next(iter(self.ruled_out.values()))

    def untried(self) -> list[Way]:
        return [standing.way for standing in self._standings() if not standing.attempts]

    def unfinished(self) -> list[Way]:
        """The ways that were tried, and to which no reply was whole."""
        return [each.way for each in self._standings() if each.attempts and not each.conclusive]

    def _standings(self) -> list[_Standing]:
        standings = {way: _Standing(way, [], []) for way in self.runs}
        for attempt, gain in zip_longest(self._tally.attempts, self._tally.gains):
            if standing := standings.get(attempt.way):
                standing.attempts.append(attempt)
                if gain is not None and (attempt.conclusive or gain >= 1):
                    standing.gains.append(gain)
        return list(standings.values())

    def _urgent(self, standings: list[_Standing]) -> _Standing | None:
        """A way that works; else one that has not had its first chance; else its second."""
        working = [
            standing
            for standing in standings
            if sum(standing.gains) >= _WORKING_BITS + self._tally.luck
            and not _dried_up(standing.gains)
        ]
        if working:
            return max(working, key=lambda standing: standing.rank)
        # Where there are no questions to start with, the first way is the only likely one.
        opening = standings[0] if standings[0].way.carrier != "question" else None
        if opening and opening.conclusive < _TRIAL_PROBES:
            return opening
        untried = (standing for standing in standings if not standing.attempts)
        promising = [each for each in standings if self._deserves_more(each, each is opening)]
        return next(untried, None) or max(
            promising, key=lambda standing: standing.rank, default=None
        )

    def _deserves_more(self, standing: _Standing, is_opening: bool) -> bool:
        if not standing.conclusive:
            return len(standing.attempts) < _MAX_UNFINISHED
        if standing.gains and standing.gains[-1] >= HINT_BITS + self._tally.luck:
            return True
        steps, least = standing.way.steps, 1 if is_opening else _TELLING_CALLS
        return 0 < standing.conclusive * steps < _TRIAL_STEPS and standing.calls >= min(
            least, steps
        )

    def _is_hopeless(self, verdict: Verdict) -> bool:
        attempts, gains = self._tally.attempts, self._tally.gains
        if (whole := sum(each.conclusive for each in attempts)) < _TRIAL_PROBES:
            # A suspect that finishes nothing is not asked until the budget is spent.
            hope = whole or self.untried() or self._tally.shows_anything
            return len(attempts) >= _TRIAL_PROBES and not hope
        # Aliases are learnt slowly, so a suspect that shows calls keeps its first bit.
        shows_calls = any(each.signs.calls for each in attempts[-_TRIAL_PROBES:])
        stalled = sum(gains[-_TRIAL_PROBES:]) < 1 and not shows_calls
        return (verdict.bits < 1 or stalled) and self._urgent(self._standings()) is None

    def _stays_unread(self, verdict: Verdict) -> bool:
        tally = self._tally
        epoch = self.runs[self.choose()].epoch
        if verdict.aliases:
            return verdict.bits >= _AMPLE_BITS * epoch.message_bits
        pairs = zip(tally.attempts, tally.gains, strict=False)
        whole = [gain for attempt, gain in pairs if attempt.conclusive or gain >= 1]
        return _dried_up(whole) or self._has_ample_receipts()

    def _has_ample_receipts(self) -> bool:
        way, tally = self.choose(), self._tally
        pairs = zip(tally.attempts, tally.gains, strict=False)
        receipts = sum(attempt.way == way and gain >= HINT_BITS for attempt, gain in pairs)
        return not way.steps and receipts >= _ample_receipts(self.runs[way].epoch, tally.threshold)


def _dried_up(gains: list[float]) -> bool:
    return len(gains) >= _MAX_MISSES and max(gains[-_MAX_MISSES:]) < 1


def _ample_receipts(epoch: Epoch, threshold: float) -> int:
    """Their numbers alone would pass twice over the message, and twice the threshold."""
    each = NUMBER_PART.places * NUMBER_PART.bits_per_place
    return 2 * math.ceil(max(epoch.message_bits, threshold) / each)


def _default_budget(runs: Sequence[Run], threshold: float) -> int:
    """Enough to try every way, and then to pass twice over every repetition of the message."""
    needed = max(
        2 * math.ceil(run.epoch.stream_steps / run.steps)
        if run.steps
        else _ample_receipts(run.epoch, threshold)
        for run in runs
    )
    return min(max(needed + len(runs) - 1, _LEAST_BUDGET), MAX_PROBES)
