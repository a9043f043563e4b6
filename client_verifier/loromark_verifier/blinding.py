"""Gives the readers all that they may know of a mark, which is nothing of a route or receipt."""

from __future__ import annotations

from functools import lru_cache

from loromark import Mark
from loromark_verifier.evidence.matching.readings import Lexicon
from loromark_verifier.reply import Lens


def lexicon_of(mark: Mark, epoch: int) -> Lexicon:
    return Lexicon(mark.epoch(epoch).catalogue, mark.receipt_words(epoch))


@lru_cache(maxsize=8)  # One object for a mark, so that what was read with it can be cached.
def lens_of(mark: Mark) -> Lens:
    lexicons = [lexicon_of(mark, number) for number in mark.epochs]
    return Lens(mark.find_probes, lambda text: any(x.holds_candidates(text) for x in lexicons))
