"""Turns one reply into the readings that are weighed. Each choice here is made without a route."""

from __future__ import annotations

from typing import NamedTuple

from loromark.scheme.catalogue import Catalogue
from loromark_verifier.evidence.matching.calls import Shown, matcher_for
from loromark_verifier.evidence.matching.narration import narration_for
from loromark_verifier.evidence.matching.receipts import Candidates, receipt_reader
from loromark_verifier.evidence.matching.supplied import Supplied
from loromark_verifier.reply import Reading, Testimony

_LEAST_NARRATED = 2  # Fewer steps are not worth the bit that a second reading costs.


class Lexicon(NamedTuple):
    """All that the readers know of an epoch. A referee knows it too."""

    catalogue: Catalogue
    vocabulary: tuple[str, ...]

    def __repr__(self) -> str:
        return "<Lexicon>"

    def holds_candidates(self, text: str) -> bool:
        """Whether the text could give a suspect any part of a receipt or a route."""
        found = receipt_reader(self.vocabulary).holds_any(text)
        return found or bool(narration_for(self.catalogue).read(text))


class RouteReadings(NamedTuple):
    """Two readings, which are averaged. Where a reply has one, the second goes by its names."""

    readings: tuple[Shown, Shown]
    sources: tuple[Reading, Reading]
    struck: int  # Steps that the suspect had been given.


class ReceiptReadings(NamedTuple):
    """The suspect's own words and the results that it showed, or the only one of them twice."""

    readings: tuple[Candidates, Candidates]
    sources: tuple[Reading, Reading]
    struck: int


def read_route(lexicon: Lexicon, token: str, reply: Testimony, *, listed: bool) -> RouteReadings:
    """`listed` says that a record may list the route as data."""
    matcher, narration = matcher_for(lexicon.catalogue), narration_for(lexicon.catalogue)
    calls, answer = matcher.read(reply.calls, token), matcher.read(reply.answer, token)
    if listed and not answer and not calls.known:
        answer = narration.shown(reply.results)
    found = (calls, answer, narration.shown("" if calls and answer else reply.said))
    supplied = Supplied(lexicon.catalogue, reply.supplied if any(found) else ())
    calls, answer, told = kept = tuple(map(supplied.strike, found))
    struck = max(len(before) - len(after) for before, after in zip(found, kept, strict=True))
    if calls and answer:
        return RouteReadings((calls, answer), ("calls", "answer"), struck)
    if not (calls or answer):
        source: Reading = "text" if told else "calls"
        return RouteReadings((told, told), (source, source), struck)
    only: Reading = "answer" if answer else "calls"
    shown = answer or calls
    second = matcher.by_names(shown) if reply.answer or calls else shown
    if second is shown and len(told) >= _LEAST_NARRATED:
        return RouteReadings((shown, told), (only, "text"), struck)
    return RouteReadings((shown, second), (only, only), struck)


def read_receipt(lexicon: Lexicon, reply: Testimony) -> ReceiptReadings:
    reader = receipt_reader(lexicon.vocabulary)
    said, results = (reader.read(text, reply.supplied) for text in (reply.said, reply.results))
    struck = 0
    if any(map(reader.holds_any, reply.supplied)):
        struck = max(_count(reader.read(each.text)) - _count(each) for each in (said, results))
    if not _count(results) and (said.text or not results.text):
        return ReceiptReadings((said, said), ("text", "text"), struck)
    if not _count(said):
        return ReceiptReadings((results, results), ("answer", "answer"), struck)
    return ReceiptReadings((said, results), ("text", "answer"), struck)


def _count(found: Candidates) -> int:
    return len(found.words) + len(found.numbers)
