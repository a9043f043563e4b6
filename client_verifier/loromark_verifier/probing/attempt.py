"""One probe with its reply, and what shows in that reply to someone who knows no route."""

from __future__ import annotations

from typing import NamedTuple

from loromark import InputError, Mark
from loromark.carriers.spellings import squeeze
from loromark_verifier.attribution.testimony import testify
from loromark_verifier.blinding import lens_of, lexicon_of
from loromark_verifier.probing.ways import Way
from loromark_verifier.reply import Exchange, Testimony
from loromark_verifier.targets.target import Outcome

INTERRUPTED = "the run was interrupted before this reply was complete"
LEAST_CANDIDATES = 3  # Fewer words or numbers of a receipt turn up in any prose.


class Entry(NamedTuple):
    """What a journal keeps of a probe."""

    way: Way
    exchange: Exchange
    outcome: Outcome = "unfinished"  # As far as the target could tell.
    complaint: str = ""  # The suspect's own error.
    self_test: bool = False  # The reply came from a program that had our own mark.


class Signs(NamedTuple):
    """The candidates of a reply. A referee can read them too."""

    words: frozenset[int] = frozenset()
    numbers: frozenset[int] = frozenset()
    steps: tuple[tuple[int, ...], ...] = ()  # Those that fit a behavior.
    calls: int = 0  # Of any name, less the look-up.

    @property
    def shows_anything(self) -> bool:
        receipt = max(len(self.words), len(self.numbers)) >= LEAST_CANDIDATES
        return bool(receipt or self.steps or self.calls)


class Attempt(NamedTuple):
    way: Way
    exchange: Exchange
    outcome: Outcome
    complaint: str
    testimony: Testimony
    signs: Signs

    @property
    def answered(self) -> bool:
        return self.exchange.error is None

    @property
    def conclusive(self) -> bool:
        """Whether the suspect is done with it, so that a lack of evidence says something."""
        return self.outcome != "unfinished"

    @property
    def looked_up(self) -> bool:
        token = squeeze(self.exchange.probe.token)
        return any(token in squeeze(str(call.arguments)) for call in self.testimony.calls)


def read(mark: Mark, entry: Entry) -> Attempt:
    exchange = entry.exchange
    try:
        testimony = testify(exchange, lens_of(mark))
    except InputError as error:
        # One reply past the readers' limits must not cost the whole run its verdict.
        exchange = exchange._replace(raw="", error=f"unreadable reply: {error.fact}")
        return Attempt(entry.way, exchange, "unfinished", "", Testimony(), Signs())
    signs = _signs(mark, exchange, testimony)
    return Attempt(entry.way, exchange, entry.outcome, entry.complaint, testimony, signs)


def _signs(mark: Mark, exchange: Exchange, testimony: Testimony) -> Signs:
    from loromark_verifier.evidence.matching.readings import read_receipt, read_route

    probe, signs = exchange.probe, Signs()
    lexicon, is_question = lexicon_of(mark, probe.epoch), probe.carrier == "question"
    if is_question:
        readings = read_receipt(lexicon, testimony).readings
        words = frozenset(each.value for reading in readings for each in reading.words)
        numbers = frozenset(each.value for reading in readings for each in reading.numbers)
        signs = Signs(words, numbers)
    if probe.steps:
        shown = read_route(lexicon, probe.token, testimony, listed=is_question).readings
        steps = max((each.known.candidates for each in shown), key=len)
        signs = signs._replace(steps=steps, calls=max(map(len, shown)))
    return signs
