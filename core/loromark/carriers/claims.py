"""What a token says about its probe, and how that is packed into an integer."""

from __future__ import annotations

from typing import NamedTuple

_WIDTHS = (20, 8, 22, 8)  # The fields of Claims, in order.
CLAIM_BITS = sum(_WIDTHS)
RUN_BITS = _WIDTHS[2]

MAX_HOUR, MAX_STEPS, MAX_RUN, MAX_INDEX = ((1 << width) - 1 for width in _WIDTHS)


class Claims(NamedTuple):
    expiry_hour: int
    steps: int
    run: int
    place: int

    def pack(self) -> int:
        packed = 0
        for value, width in zip(self, _WIDTHS, strict=True):
            packed = packed << width | value
        return packed

    @classmethod
    def unpack(cls, packed: int) -> Claims:
        values = []
        for width in reversed(_WIDTHS):
            packed, value = divmod(packed, 1 << width)
            values.append(value)
        return cls(*reversed(values))
