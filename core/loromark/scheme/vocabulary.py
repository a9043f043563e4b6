"""An epoch's secret split of the word list: some words for receipts, the rest for tokens."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from loromark.scheme import prf, word_list

RECEIPT_WORDS = 256
NUMBERS = range(100, 1000)  # Longer runs of digits get masked as phone or account numbers.


class Vocabulary(NamedTuple):
    """The two share no word, so a suspect that repeats a token shows no part of a receipt."""

    receipt: tuple[str, ...]
    token: tuple[str, ...]

    def __repr__(self) -> str:
        return "<Vocabulary>"


@lru_cache(maxsize=32)
def draw(embed: bytes) -> Vocabulary:
    """It depends on k_emb alone, so a referee can read replies, and all licensees share it."""
    order = sorted(word_list.WORDS, key=lambda word: prf.mac(embed, "vocabulary", word.encode()))
    return Vocabulary(tuple(order[:RECEIPT_WORDS]), tuple(order[RECEIPT_WORDS:]))
