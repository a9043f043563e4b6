"""Decides when a run has gone on long enough. The bound holds whenever it stops."""

from __future__ import annotations

import json
import math

from loromark import Mark
from loromark.printable import counted
from loromark.run import MAX_PROBES, Run
from loromark_verifier.reply import Exchange, Reply
from loromark_verifier.verdict import Verdict
from loromark_verifier.verification import verify

_LEAST_BUDGET = 32
# Without a budget from the user, a suspect is given this long to show a first bit of evidence.
_TRIAL_PROBES = 8
_TRIAL_STEPS = 128  # Where it shows calls: renamed and thinned traces need that many.
# Each look weighs the whole run, so a long run is looked at only after growing by an eighth.
_LOOK_SPACING = 8
# Under renamed tools, this much evidence for each bit of an unread message means it stays unread.
_AMPLE_BITS = 4
# Counted as JSON spells them, so that no reply can swell a bundle past what an audit reads.
MAX_RUN_CHARACTERS = 64_000_000


def default_budget(run: Run) -> int:
    """Enough to pass twice over every repetition of the message."""
    needed = 2 * math.ceil(run.epoch.stream_steps / run.steps)
    return min(max(needed, _LEAST_BUDGET), MAX_PROBES)


class Tally:
    """A run's exchanges and their evidence. With a prober's key it only counts them."""

    def __init__(self, mark: Mark, run: Run, budget: int | None, threshold: float) -> None:
        self.budget = budget or default_budget(run)
        self.exchanges: list[Exchange] = []
        self.verdict: Verdict | None = None  # As of the last look.
        self.answered = 0
        self._mark = mark
        self._run = run
        self._threshold = threshold
        self._may_give_up = budget is None
        self._replies: list[Reply] = []
        self._characters = 0
        self._next_look = 1

    def add(self, exchange: Exchange, reply: Reply) -> None:
        self.exchanges.append(exchange)
        self._replies.append(reply)
        self._characters += len(json.dumps(exchange.raw))
        self.answered += exchange.error is None

    @property
    def shows_anything(self) -> bool:
        return any(map(any, self._replies))

    def look(self) -> Verdict | None:
        """Weigh all the replies so far."""
        count = len(self.exchanges)
        weighed = len(self.verdict.probes) if self.verdict else 0
        if count > weighed and self._mark.keys.role != "prober":
            pairs = zip((each.probe for each in self.exchanges), self._replies, strict=True)
            self.verdict = verify(self._mark, pairs, threshold=self._threshold)
        self._next_look = count + max(1, count // _LOOK_SPACING)
        return self.verdict

    def finished(self) -> bool:
        if len(self.exchanges) >= self.budget or self._characters > MAX_RUN_CHARACTERS:
            return True
        verdict = self.look() if len(self.exchanges) >= self._next_look else self.verdict
        if verdict is None:
            return False
        return self._settled(verdict) or self._hopeless(verdict)

    def advice(self) -> str | None:
        """What else to try, where a run ended short of a verdict and its message."""
        verdict, sent = self.look(), counted(len(self.exchanges), "probe")
        if self._characters > MAX_RUN_CHARACTERS:
            return f"Stopped after {sent}: the replies have reached the size limit of one run."
        if verdict is None or self._settled(verdict):
            return None
        if not self.shows_anything:
            return (
                f"No tool call or steering answer showed in {sent}. If the suspect hides them, "
                "`loromark sightings` tells whether the probes reached your server."
            )
        if len(self.exchanges) == MAX_PROBES:
            return None
        if verdict.verified:
            state = "The message is still unread"
        else:
            state = "No evidence showed" if verdict.bits < 1 else "The evidence falls short"
        return f"{state} after {sent}. To send more, add --resume and a larger --budget."

    def _settled(self, verdict: Verdict) -> bool:
        ample = verdict.bits >= _AMPLE_BITS * self._run.epoch.message_bits
        unreadable = self._may_give_up and ample and bool(verdict.aliases)
        return verdict.verified and (verdict.message is not None or unreadable)

    def _hopeless(self, verdict: Verdict) -> bool:
        if not self._may_give_up or verdict.bits >= 1 or self.answered < _TRIAL_PROBES:
            return False
        return not self.shows_anything or self.answered * self._run.steps >= _TRIAL_STEPS
