"""Estimates how many requests or answers have passed, by counting keys instead of parsing.

It only sets how long the relay waits at the end of input.
"""

from __future__ import annotations

# Counting several chunks at once takes the cost off nearly every call.
MAX_UNCOUNTED = 8


class Tally:
    """One thread appends to `uncounted`, and calls `settle` once it holds MAX_UNCOUNTED chunks."""

    def __init__(self, key: bytes, exception: bytes) -> None:
        self._key = key
        self._exception = exception
        self._counted = 0
        self.uncounted: list[bytes] = []

    @classmethod
    def of_requests(cls) -> Tally:
        return cls(b'"method"', b'"notifications/')

    @classmethod
    def of_answers(cls) -> Tally:
        return cls(b'"jsonrpc"', b'"method"')

    def total(self) -> int:
        data = b"".join(self.uncounted)
        return self._counted + data.count(self._key) - data.count(self._exception)

    def settle(self) -> None:
        total = self.total()
        self.uncounted.clear()
        self._counted = total
