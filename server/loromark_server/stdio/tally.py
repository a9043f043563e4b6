"""Estimates how many requests or answers have passed, by counting keys instead of parsing.

It only sets how long the relay waits at the end of input. Arguments and results may hold the same
keys, so each count errs toward an answer still being owed.
"""

from __future__ import annotations

import re
from collections.abc import Callable

# Counting several chunks at once takes the cost off nearly every call.
MAX_UNCOUNTED = 8

_REQUEST = re.compile(rb'"method"(?! ?: ?"notifications)')
_ONCE_A_LINE = re.compile(rb'"jsonrpc"().*')  # The empty group spares a copy of the line.


def count_requests(data: bytes) -> int:
    return len(_REQUEST.findall(data))


def count_answers(data: bytes) -> int:
    return len(_ONCE_A_LINE.findall(data)) - data.count(b'"method"')


class Tally:
    """One thread appends to `uncounted`, and calls `settle` once it holds MAX_UNCOUNTED chunks."""

    def __init__(self, count: Callable[[bytes], int]) -> None:
        self._count = count
        self._counted = 0
        self.uncounted: list[bytes] = []

    def total(self) -> int:
        return self._counted + self._count(b"".join(self.uncounted))

    def settle(self) -> None:
        total = self.total()
        self.uncounted.clear()
        self._counted = total
