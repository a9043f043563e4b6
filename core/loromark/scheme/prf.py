"""The scheme's one primitive: HMAC-SHA256 over a label and length-prefixed parts."""

import hashlib
import hmac
from collections.abc import Callable

KEY_BYTES = 32
MAC_BITS = 256
_BLOCK_BYTES = 64
_LABEL_PREFIX = b"loromark/1/"


def u32(number: int) -> bytes:
    return number.to_bytes(4, "big")


def frame(label: str, *parts: bytes) -> bytes:
    """Join the parts so that no other label or split gives the same bytes."""
    return b"".join(u32(len(part)) + part for part in (_LABEL_PREFIX + label.encode(), *parts))


def mac(key: bytes, label: str, *parts: bytes) -> bytes:
    return hmac.digest(key, frame(label, *parts), "sha256")


def mac_of_number(key: bytes, size: int, label: str, *parts: bytes) -> Callable[[int], int]:
    """`mac` as a function of one more part, a number of `size` bytes. It gives a number too.

    The relay checks ordinary identifiers with it, so what they share is hashed once (RFC 2104, 4).
    """
    assert len(key) == KEY_BYTES
    padded = key.ljust(_BLOCK_BYTES, b"\0")
    inner = hashlib.sha256(bytes(b ^ 0x36 for b in padded) + frame(label, *parts) + u32(size)).copy
    outer = hashlib.sha256(bytes(b ^ 0x5C for b in padded)).copy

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


def same_tag(first: int, second: int) -> bool:
    """Compare two tags of up to 256 bits in constant time."""
    return hmac.compare_digest(first.to_bytes(32, "big"), second.to_bytes(32, "big"))
