"""A run's attempts, and the evidence that each of them brought."""

from __future__ import annotations

import json
import math
from operator import sub

from loromark import Mark
from loromark.scheme.receipt import NUMBER_PART, WORD_PART
from loromark_verifier.probing.attempt import LEAST_CANDIDATES, Attempt, Signs
from loromark_verifier.reply import Exchange
from loromark_verifier.verdict import Verdict
from loromark_verifier.verification import verify

# Each look weighs the whole run, so a long, barren run waits until it has grown by an eighth.
_LOOK_SPACING = 8
# Counted as JSON spells them, so that no reply can swell a bundle past what an audit reads.
MAX_RUN_CHARACTERS = 64_000_000
# What a referee supposes a candidate to be worth. Prose has numbers of its own.
_WORD_BITS, _NUMBER_BITS, _STEP_BITS = 4, 2, 2


class Tally:
    """With a prober's key there is no verdict, and a gain is guessed from the candidates alone."""

    def __init__(self, mark: Mark, threshold: float) -> None:
        self.attempts: list[Attempt] = []
        self.gains: list[float] = []  # In bits, for each attempt up to the last look.
        self.verdict: Verdict | None = None  # As of the last look.
        self.threshold = threshold
        self.is_blind = mark.keys.role == "prober"
        # The best of many copies gains about this much by chance.
        self.luck = 0.0 if self.is_blind else math.log2(len(mark.copies))
        self._mark = mark
        self._characters = 0

    def add(self, attempt: Attempt) -> None:
        if self.is_blind:
            self.gains.append(_guess_gain(attempt, [each.signs for each in self.attempts]))
        self.attempts.append(attempt)
        exchange = attempt.exchange
        self._characters += len(json.dumps(exchange.raw)) + len(json.dumps(exchange.request))

    @property
    def exchanges(self) -> list[Exchange]:
        return [attempt.exchange for attempt in self.attempts]

    @property
    def shows_anything(self) -> bool:
        return any(attempt.signs.shows_anything for attempt in self.attempts)

    @property
    def is_full(self) -> bool:
        return self._characters > MAX_RUN_CHARACTERS

    @property
    def verified(self) -> bool:
        verdict = self.look()
        return verdict is not None and verdict.verified

    def look(self) -> Verdict | None:
        """Weigh all the replies so far."""
        if len(self.attempts) > len(self.gains):
            replies = [(each.exchange.probe, each.testimony) for each in self.attempts]
            self.verdict = verify(self._mark, replies, threshold=self.threshold)
            totals = [-self.luck, *(each.total_bits for each in self.verdict.probes)]
            # The release could send one `parameters` probe twice. Only its first reply counts.
            probes = (each.probe for each in self.verdict.probes)
            gains = dict(zip(probes, map(sub, totals[1:], totals), strict=True))
            self.gains = [gains.pop(probe, 0.0) for probe, _ in replies]
        return self.verdict

    def glance(self) -> Verdict | None:
        """Look, unless the run has grown little, and its last reply is unlikely to end it."""
        weighed = len(self.gains)
        is_due = len(self.attempts) >= weighed + weighed // _LOOK_SPACING
        return self.look() if is_due or self._is_promising() else self.verdict

    def _is_promising(self) -> bool:
        *earlier, last = self.attempts
        return last.signs.shows_anything and (
            len(last.signs.words) >= LEAST_CANDIDATES
            or (self.verdict is not None and self.verdict.bits > 0)
            or all(each.way != last.way for each in earlier)
        )


def _guess_gain(attempt: Attempt, earlier: list[Signs]) -> float:
    """What every reply repeats is a habit of the suspect's, so only what is new counts."""
    signs, steps = attempt.signs, attempt.way.steps
    words = signs.words.difference(*(each.words for each in earlier[-2:]))
    numbers = signs.numbers.difference(*(each.numbers for each in earlier[-2:]))
    route = () if any(each.steps == signs.steps for each in earlier[-2:]) else signs.steps
    parts = (
        (len(words), WORD_PART.places, _WORD_BITS),
        (len(numbers), NUMBER_PART.places, _NUMBER_BITS),
        (len(route), steps, _STEP_BITS),
    )
    return sum(
        min(count, places) * bits
        for count, places, bits in parts
        if count >= min(LEAST_CANDIDATES, places)
    )
