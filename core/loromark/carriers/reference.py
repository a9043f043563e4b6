"""The `reference` carrier: a tag and what it covers, packed into a version-4 UUID."""

from __future__ import annotations

import re
from collections.abc import Collection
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
_HEAD = "[0-9a-fA-F]{8}-[0-9a-fA-F]{4}"
_TAIL = "[0-9a-fA-F]{3}-[89abAB][0-9a-fA-F]{3}-[0-9a-fA-F]{12}"
TOKEN_PATTERN = f"-4{_TAIL}"
_TOKEN = re.compile(f"-4(?<=({_HEAD})-4)({_TAIL})")


def seal(keys: EpochKeys, claims: Claims) -> tuple[str, bytes]:
    """Return the token and its untruncated MAC."""
    number, sigma = envelope(keys).seal(claims.pack())
    return spellings.spell("uuid", number), sigma


def unseal(keys: EpochKeys, number: int) -> tuple[str, Claims, bytes] | None:
    """Return the token, its claims and its untruncated MAC, or None unless the tag is valid."""
    opened = envelope(keys).unseal(number)
    return opened and (spellings.spell("uuid", number), Claims.unpack(opened[0]), opened[1])


def unverified_numbers(text: str, limit: int | None = None) -> Collection[int]:
    """What each distinct version-4 UUID in the text stands for."""
    numbers: dict[int, None] = {}
    for head, tail in _TOKEN.findall(text):
        if len(numbers) == limit:
            break
        numbers[spellings.uuid_number(f"{head}4{tail}".replace("-", ""))] = None
    return numbers


def envelope(keys: EpochKeys) -> Envelope:
    return _envelope(keys.detect, keys.embed)


@lru_cache(maxsize=256)
def _envelope(detect: bytes, embed: bytes) -> Envelope:
    return Envelope(
        CLAIM_BITS,
        prf.mac_of_number(detect, 8, "reference-tag"),
        lambda sigma: sigma >> prf.MAC_BITS - _TAG_BITS,
        prf.mac_of_number(embed, 8, "reference-mask"),
    )
