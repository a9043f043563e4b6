"""The `reference` carrier: a tag and what it covers, packed into a version-4 UUID."""

from __future__ import annotations

import re
from collections.abc import Iterator

from loromark.carriers import spellings
from loromark.carriers.claims import CLAIM_BITS, Claims
from loromark.scheme import prf
from loromark.scheme.keys import EpochKeys

_TAG_BITS = 64

# A search that starts at the literal "-4" is many times faster than one that starts at a digit.
TOKEN_PATTERN = r"-4[0-9a-fA-F]{3}-[89abAB][0-9a-fA-F]{3}-[0-9a-fA-F]{12}"
_TAIL = re.compile(TOKEN_PATTERN)
_HEAD = re.compile(r"[0-9a-fA-F]{8}-[0-9a-fA-F]{4}")
_HEAD_LENGTH = 13


def seal(keys: EpochKeys, claims: Claims) -> tuple[str, bytes]:
    """Return the token and its untruncated MAC."""
    packed = claims.pack()
    sigma = _sigma(keys, packed)
    tag = prf.leading_bits(sigma, _TAG_BITS)
    return spellings.spell("uuid", tag << CLAIM_BITS | packed ^ _mask(keys, tag)), sigma


def unseal(keys: EpochKeys, token: str) -> tuple[Claims, bytes] | None:
    """Return the claims and the untruncated MAC, or None unless the tag is valid."""
    tag, masked = divmod(spellings.uuid_number(token.replace("-", "")), 1 << CLAIM_BITS)
    packed = masked ^ _mask(keys, tag)
    sigma = _sigma(keys, packed)
    if not prf.same_tag(tag, prf.leading_bits(sigma, _TAG_BITS)):
        return None
    return Claims.unpack(packed), sigma


def unverified_tokens(text: str) -> Iterator[str]:
    """Yield each distinct version-4 UUID in the text, in lower case."""
    seen: set[str] = set()
    for tail in _TAIL.finditer(text, _HEAD_LENGTH):
        start = tail.start() - _HEAD_LENGTH
        token = text[start : tail.end()].lower()
        if token not in seen and _HEAD.match(text, start):
            seen.add(token)
            yield token


def _sigma(keys: EpochKeys, packed: int) -> bytes:
    return prf.mac(keys.detect, "reference-tag", packed.to_bytes(8, "big"))


def _mask(keys: EpochKeys, tag: int) -> int:
    stream = prf.mac(keys.embed, "reference-mask", tag.to_bytes(8, "big"))
    return prf.leading_bits(stream, CLAIM_BITS)
