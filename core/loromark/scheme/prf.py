"""The scheme's one primitive: HMAC-SHA256 over a label and length-prefixed parts."""

import hmac

KEY_BYTES = 32
_LABEL_PREFIX = b"loromark/1/"


def u32(number: int) -> bytes:
    return number.to_bytes(4, "big")


def frame(label: str, *parts: bytes) -> bytes:
    """Join the parts so that no other label or split gives the same bytes."""
    return b"".join(u32(len(part)) + part for part in (_LABEL_PREFIX + label.encode(), *parts))


def mac(key: bytes, label: str, *parts: bytes) -> bytes:
    return hmac.digest(key, frame(label, *parts), "sha256")


def digest(label: str, *parts: bytes) -> bytes:
    """A public fingerprint: the MAC under the empty key."""
    return mac(b"", label, *parts)


def leading_bits(data: bytes, count: int) -> int:
    return int.from_bytes(data, "big") >> (8 * len(data) - count)


def same_tag(first: int, second: int) -> bool:
    """Compare two tags of up to 256 bits in constant time."""
    return hmac.compare_digest(first.to_bytes(32, "big"), second.to_bytes(32, "big"))
