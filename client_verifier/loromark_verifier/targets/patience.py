"""How long a peer is waited for, and how much it may send."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import anyio

from loromark.errors import UnreachableError
from loromark.files import MEBIBYTE

# Far more than the trace of one probe, and small enough to keep a whole run in memory.
MAX_REPLY_BYTES = 8 * MEBIBYTE
POLL_SECONDS = 1.0


class LastingError(UnreachableError):
    """A failure that the next probe would meet too."""


class TimedOutError(UnreachableError):
    def __init__(self, name: str, seconds: float) -> None:
        super().__init__(
            f"{name} did not answer within {seconds:g} s", "check that it works by itself"
        )


class TooLargeError(UnreachableError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"{name} sent more than the limit of {MAX_REPLY_BYTES // MEBIBYTE} MiB in one reply",
            "check that it is the right service",
        )


async def poll_pause(asked_milliseconds: object = None) -> None:
    """Wait before asking again whether a reply is ready."""
    asked = asked_milliseconds / 1000 if isinstance(asked_milliseconds, int) else POLL_SECONDS
    await anyio.sleep(min(max(asked, POLL_SECONDS / 10), POLL_SECONDS * 10))


class Patience:
    """One peer's time-outs and back-off. A wait that we impose never counts against the peer."""

    def __init__(self, tell: Callable[[str], None] = lambda text: None) -> None:
        self.tell = tell
        self._running: anyio.CancelScope | None = None
        self._not_before = -math.inf

    @contextmanager
    def limit(self, seconds: float, name: str) -> Iterator[Callable[[], None]]:
        """Bound the whole block, so that a slow drip ends too. Yields a way to lift the limit."""

        def lift() -> None:
            scope.deadline = math.inf

        start = max(anyio.current_time(), self._not_before)
        outer = self._running
        with anyio.CancelScope(deadline=start + seconds) as scope:
            self._running = scope
            try:
                yield lift
            finally:
                self._running = outer
        if scope.cancelled_caught:
            raise TimedOutError(name, seconds)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the peer's clock while a person is waited for."""
        scope = self._running or anyio.CancelScope()
        left, scope.deadline = scope.deadline - anyio.current_time(), math.inf
        try:
            yield
        finally:
            scope.deadline = anyio.current_time() + left

    def back_off(self, seconds: float) -> None:
        """Hold back the next request for this long."""
        held = max(anyio.current_time(), self._not_before)
        self._not_before = max(held, anyio.current_time() + seconds)
        if self._running is not None:
            self._running.deadline += self._not_before - held

    async def turn(self) -> None:
        """Wait until a request may be sent."""
        await anyio.sleep_until(self._not_before)
