"""The `question` carrier: a tag and what it covers, as one number in any of four spellings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from loromark.carriers import spellings
from loromark.carriers.claims import CLAIM_BITS, RUN_BITS, Claims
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
    sigma = _sigma(keys, spelling, body)
    tag = _tag(sigma, spelling)
    number = tag << _body_bits(spelling) | body ^ _mask(keys, spelling, tag)
    return Sealed(spelling, _spell(keys, Unverified(spelling, number)), claims, sigma)


def unseal(keys: EpochKeys, found: Unverified) -> Sealed | None:
    """None unless the tag is valid."""
    spelling = found.spelling
    tag, masked = divmod(found.number, 1 << _body_bits(spelling))
    body = masked ^ _mask(keys, spelling, tag)
    sigma = _sigma(keys, spelling, body)
    if not prf.same_tag(tag, _tag(sigma, spelling)):
        return None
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


def _body_bits(spelling: Spelling) -> int:
    return CLAIM_BITS + nonce_bits(spelling)


def _sigma(keys: EpochKeys, spelling: Spelling, body: int) -> bytes:
    return prf.mac(keys.detect, "question-tag", spelling.encode(), body.to_bytes(_BODY_BYTES))


def _tag(sigma: bytes, spelling: Spelling) -> int:
    """It takes all the room that the spelling has left, which is 64 bits or more."""
    return int.from_bytes(sigma) % (CAPACITY[spelling] >> _body_bits(spelling))


def _mask(keys: EpochKeys, spelling: Spelling, tag: int) -> int:
    stream = prf.mac(keys.embed, "question-mask", spelling.encode(), tag.to_bytes(_BODY_BYTES))
    return prf.leading_bits(stream, _body_bits(spelling))
