"""What a token says about its probe, and how that is packed into an integer."""

from __future__ import annotations

import time
from typing import NamedTuple

from loromark.scheme.probe import SECONDS_PER_HOUR

_WIDTHS = (20, 8, 22, 8)  # The fields of Claims, in order.
CLAIM_BITS = sum(_WIDTHS)
EXPIRY_BITS, RUN_BITS = _WIDTHS[0], _WIDTHS[2]

MAX_HOUR, MAX_STEPS, MAX_RUN, MAX_INDEX = ((1 << width) - 1 for width in _WIDTHS)

ANY_HOUR = range(MAX_HOUR + 1)
_MAX_HOURS_AHEAD = 1 << 15  # A probe lasts a year at most. The rest allows for a slow clock.


def hours_ahead() -> range:
    """The expiry hours that a probe which still steers can have: a 32nd of all."""
    hour = int(time.time()) // SECONDS_PER_HOUR
    return range(hour, hour + _MAX_HOURS_AHEAD)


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
