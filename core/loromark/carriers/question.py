"""The `question` carrier: a tag and what it covers, as one number in any of four spellings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from loromark.carriers import spellings
from loromark.carriers.claims import CLAIM_BITS, RUN_BITS, Claims
from loromark.carriers.envelope import Envelope
from loromark.carriers.spellings import CAPACITY, Unverified
from loromark.scheme import prf, vocabulary
from loromark.scheme.keys import EpochKeys
from loromark.scheme.probe import Spelling

_NONCE_BITS = 34  # With the run's number, 56 fresh bits. A UUID has no room for them.
_BODY_BYTES = 12


class Sealed(NamedTuple):
    spelling: Spelling
    token: str
    claims: Claims
    sigma: bytes

    @property
    def fresh_bits(self) -> int:
        return RUN_BITS + nonce_bits(self.spelling)

    def __repr__(self) -> str:
        return f"<Sealed {self.token}>"


def nonce_bits(spelling: Spelling) -> int:
    return 0 if spelling == "uuid" else _NONCE_BITS


def seal(keys: EpochKeys, spelling: Spelling, claims: Claims, nonce: int) -> Sealed:
    body = claims.pack() << nonce_bits(spelling) | nonce
    number, sigma = envelope(keys, spelling).seal(body)
    return Sealed(spelling, _spell(keys, Unverified(spelling, number)), claims, sigma)


def unseal(keys: EpochKeys, found: Unverified) -> Sealed | None:
    """None unless the tag is valid."""
    spelling, number = found
    if (opened := envelope(keys, spelling).unseal(number)) is None:
        return None
    body, sigma = opened
    return Sealed(spelling, _spell(keys, found), Claims.unpack(body >> nonce_bits(spelling)), sigma)


def unverified_tokens(
    text: str, epochs: Mapping[int, EpochKeys]
) -> Iterator[tuple[int, Unverified]]:
    """Whatever in the text may be a token, with each epoch under which it may be one."""
    for search in spellings.searches(text) if epochs else ():
        for found in dict.fromkeys(search.characters()):
            yield from ((number, found) for number in epochs)
        for number, keys in epochs.items() if search.has_listed_words() else ():
            yield from (
                (number, found) for found in search.words(vocabulary.draw(keys.embed).token)
            )


def _spell(keys: EpochKeys, found: Unverified) -> str:
    words = vocabulary.draw(keys.embed).token if found.spelling == "words" else ()
    return spellings.spell(*found, words)


def envelope(keys: EpochKeys, spelling: Spelling) -> Envelope:
    return _envelope(keys.detect, keys.embed, spelling)


@lru_cache(maxsize=1024)
def _envelope(detect: bytes, embed: bytes, spelling: Spelling) -> Envelope:
    body_bits = CLAIM_BITS + nonce_bits(spelling)
    tags = CAPACITY[spelling] >> body_bits  # All the room that is left, which is 64 bits or more.
    return Envelope(
        body_bits,
        prf.mac_of_number(detect, _BODY_BYTES, "question-tag", spelling.encode()),
        lambda sigma: sigma % tags,
        prf.mac_of_number(embed, _BODY_BYTES, "question-mask", spelling.encode()),
    )
