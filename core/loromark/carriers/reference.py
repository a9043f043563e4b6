"""The `reference` carrier: a tag and what it covers, packed into a version-4 UUID."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

from loromark.carriers import spellings
from loromark.carriers.claims import CLAIM_BITS, Claims
from loromark.carriers.envelope import Envelope
from loromark.scheme import prf

if TYPE_CHECKING:  # The readers import this module, and no import may lead them to a key.
    from loromark.scheme.keys import EpochKeys

_TAG_BITS = 64

# A search that starts at the literal "-4" is many times faster than one that starts at a digit.
TOKEN_PATTERN = r"-4[0-9a-fA-F]{3}-[89abAB][0-9a-fA-F]{3}-[0-9a-fA-F]{12}"
_TAIL = re.compile(TOKEN_PATTERN)
_HEAD = re.compile(r"[0-9a-fA-F]{8}-[0-9a-fA-F]{4}")
_HEAD_LENGTH = 13


def seal(keys: EpochKeys, claims: Claims) -> tuple[str, bytes]:
    """Return the token and its untruncated MAC."""
    number, sigma = _envelope(keys.detect, keys.embed).seal(claims.pack())
    return spellings.spell("uuid", number), sigma


def unseal(keys: EpochKeys, token: str) -> tuple[Claims, bytes] | None:
    """Return the claims and the untruncated MAC, or None unless the tag is valid."""
    number = spellings.uuid_number(token.replace("-", ""))
    opened = _envelope(keys.detect, keys.embed).unseal(number)
    return opened and (Claims.unpack(opened[0]), opened[1])


def unverified_tokens(text: str) -> Iterator[str]:
    """Yield each distinct version-4 UUID in the text, in lower case."""
    seen: set[str] = set()
    for tail in _TAIL.finditer(text, _HEAD_LENGTH):
        start = tail.start() - _HEAD_LENGTH
        token = text[start : tail.end()].lower()
        if token not in seen and _HEAD.match(text, start):
            seen.add(token)
            yield token


@lru_cache(maxsize=256)
def _envelope(detect: bytes, embed: bytes) -> Envelope:
    return Envelope(
        CLAIM_BITS,
        prf.mac_of_number(detect, 8, "reference-tag"),
        lambda sigma: sigma >> prf.MAC_BITS - _TAG_BITS,
        prf.mac_of_number(embed, 8, "reference-mask"),
    )
