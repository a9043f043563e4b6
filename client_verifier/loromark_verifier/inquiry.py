"""One suspect's exchanges, each read once. A verdict, a bundle and a report are made from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import loromark
from loromark import Mark
from loromark_verifier.attribution import READERS_VERSION
from loromark_verifier.attribution.testimony import testify
from loromark_verifier.blinding import lens_of
from loromark_verifier.evidence import RULE_VERSION
from loromark_verifier.reply import Exchange, Suspect, Testimony
from loromark_verifier.verdict import Verdict
from loromark_verifier.verification import verify


class Versions(NamedTuple):
    """What a verdict depends on besides the replies and the key."""

    release: str
    readers: int
    rule: int

    def __str__(self) -> str:
        return f"loromark {self.release} (readers {self.readers}, rule {self.rule})"


VERSIONS = Versions(loromark.__version__, READERS_VERSION, RULE_VERSION)


class Heard(NamedTuple):
    exchange: Exchange
    testimony: Testimony


def hear(mark: Mark, exchange: Exchange) -> Heard:
    return Heard(exchange, testify(exchange, lens_of(mark)))


class Inquiry(NamedTuple):
    heard: tuple[Heard, ...]
    suspect: Suspect | None = None
    sent_by: str | None = None  # The name that whoever sent the probes gave.

    @classmethod
    def of(
        cls,
        mark: Mark,
        exchanges: Sequence[Exchange],
        suspect: Suspect | None = None,
        sent_by: str | None = None,
    ) -> Inquiry:
        return cls(tuple(hear(mark, exchange) for exchange in exchanges), suspect, sent_by)

    @property
    def exchanges(self) -> list[Exchange]:
        return [each.exchange for each in self.heard]

    @property
    def started(self) -> int:
        """A saved trace does not say when its probe was sent, only when it was read."""
        return min(each.sent or each.recorded for each in self.exchanges)

    @property
    def ended(self) -> int:
        return max(each.recorded for each in self.exchanges)

    def first_replies(self) -> Inquiry:
        """Only the first reply to a probe counts."""
        first = {each.exchange.probe: each for each in reversed(self.heard)}
        probes = dict.fromkeys(each.probe for each in self.exchanges)
        return self._replace(heard=tuple(first[probe] for probe in probes))

    def in_epoch(self, number: int) -> Inquiry:
        kept = (each for each in self.heard if each.exchange.probe.epoch == number)
        return self._replace(heard=tuple(kept))

    def verdict(self, mark: Mark, threshold: float) -> Verdict:
        replies = [(each.exchange.probe, each.testimony) for each in self.heard]
        verdict = verify(mark, replies, threshold=threshold)
        verdict = replace(verdict, started=self.started, ended=self.ended)
        if self.suspect is None:
            return verdict
        return replace(verdict, suspect=self.suspect.name, self_test=self.suspect.self_test)
