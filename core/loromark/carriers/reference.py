"""The `reference` carrier: a tag and what it covers, packed into a version-4 UUID."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from loromark.scheme import prf
from loromark.scheme.keys import EpochKeys

_TAG_BITS = 64
_WIDTHS = (20, 8, 22, 8)  # The fields of Claims, in order.
_CLAIM_BITS = sum(_WIDTHS)

MAX_HOUR, MAX_STEPS, MAX_RUN, MAX_INDEX = ((1 << width) - 1 for width in _WIDTHS)

# A search that starts at the literal "-4" is many times faster than one that starts at a digit.
TOKEN_PATTERN = r"-4[0-9a-fA-F]{3}-[89abAB][0-9a-fA-F]{3}-[0-9a-fA-F]{12}"
_TAIL = re.compile(TOKEN_PATTERN)
_HEAD = re.compile(r"[0-9a-fA-F]{8}-[0-9a-fA-F]{4}")
_HEAD_LENGTH = 13


class Claims(NamedTuple):
    expiry_hour: int
    steps: int
    run: int
    place: int


def seal(keys: EpochKeys, claims: Claims) -> tuple[str, bytes]:
    """Return the token and its untruncated MAC."""
    packed = 0
    for value, width in zip(claims, _WIDTHS, strict=True):
        packed = packed << width | value
    sigma = _sigma(keys, packed)
    tag = prf.leading_bits(sigma, _TAG_BITS)
    return _to_uuid(tag << _CLAIM_BITS | packed ^ _mask(keys, tag)), sigma


def unseal(keys: EpochKeys, token: str) -> tuple[Claims, bytes] | None:
    """Return the claims and the untruncated MAC, or None unless the tag is valid."""
    tag, masked = divmod(_from_uuid(token), 1 << _CLAIM_BITS)
    packed = masked ^ _mask(keys, tag)
    sigma = _sigma(keys, packed)
    if not prf.same_tag(tag, prf.leading_bits(sigma, _TAG_BITS)):
        return None
    values = []
    for width in reversed(_WIDTHS):
        packed, value = divmod(packed, 1 << width)
        values.append(value)
    return Claims(*reversed(values)), sigma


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
    return prf.leading_bits(stream, _CLAIM_BITS)


def _to_uuid(free: int) -> str:
    # 48 free bits, the version (4), 12 free bits, the variant (binary 10), 62 free bits.
    high, rest = divmod(free, 1 << 74)
    middle, low = divmod(rest, 1 << 62)
    digits = f"{high:012x}4{middle:03x}{1 << 63 | low:016x}"
    return "-".join((digits[:8], digits[8:12], digits[12:16], digits[16:20], digits[20:]))


def _from_uuid(token: str) -> int:
    whole = int(token.replace("-", ""), 16)
    return whole >> 80 << 74 | (whole >> 64 & 0xFFF) << 62 | whole & (1 << 62) - 1
