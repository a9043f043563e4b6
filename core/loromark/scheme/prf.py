"""The scheme's one primitive: HMAC-SHA256 over a label and length-prefixed parts."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hashlib import sha256
    from hmac import compare_digest
else:
    # `hashlib` and `hmac` load OpenSSL, which would be a fifth of the relay's memory. These are
    # what they themselves use in its absence.
    try:
        from _operator import _compare_digest as compare_digest

        if sys.version_info >= (3, 12):
            from _sha2 import sha256
        else:
            from _sha256 import sha256
    except ImportError:
        from hashlib import sha256
        from hmac import compare_digest

KEY_BYTES = 32
MAC_BITS = 256
_BLOCK_BYTES = 64
_INNER_PAD, _OUTER_PAD = (bytes(byte ^ pad for byte in range(256)) for pad in (0x36, 0x5C))
_LABEL_PREFIX = b"loromark/1/"


def u32(number: int) -> bytes:
    return number.to_bytes(4, "big")


def frame(label: str, *parts: bytes) -> bytes:
    """Join the parts so that no other label or split gives the same bytes."""
    parts = (_LABEL_PREFIX + label.encode(), *parts)
    return b"".join([len(part).to_bytes(4, "big") + part for part in parts])


def mac(key: bytes, label: str, *parts: bytes) -> bytes:
    inner, outer = _padded(key)
    return sha256(outer + sha256(inner + frame(label, *parts)).digest()).digest()


def mac_of_number(key: bytes, size: int, label: str, *parts: bytes) -> Callable[[int], int]:
    """`mac` as a function of one more part, a number of `size` bytes. It gives a number too.

    The relay checks ordinary identifiers with it, so what they share is hashed once (RFC 2104, 4).
    """
    inner_key, outer_key = _padded(key)
    inner = sha256(inner_key + frame(label, *parts) + u32(size)).copy
    outer = sha256(outer_key).copy

    def mac_of(number: int) -> int:
        first, second = inner(), outer()
        first.update(number.to_bytes(size))
        second.update(first.digest())
        return int.from_bytes(second.digest())

    return mac_of


def digest(label: str, *parts: bytes) -> bytes:
    """A public fingerprint: the MAC under the empty key."""
    return mac(b"", label, *parts)


def leading_bits(data: bytes, count: int) -> int:
    return int.from_bytes(data, "big") >> (8 * len(data) - count)


def same(first: bytes, second: bytes) -> bool:
    """Compare in constant time."""
    return compare_digest(first, second)


def same_tag(first: int, second: int) -> bool:
    """Compare two tags of up to 256 bits in constant time."""
    return compare_digest(first.to_bytes(32, "big"), second.to_bytes(32, "big"))


def _padded(key: bytes) -> tuple[bytes, bytes]:
    """The inner and the outer key of RFC 2104."""
    block = (key if len(key) <= _BLOCK_BYTES else sha256(key).digest()).ljust(_BLOCK_BYTES, b"\0")
    return block.translate(_INNER_PAD), block.translate(_OUTER_PAD)
