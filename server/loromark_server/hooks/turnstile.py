"""Lets calls that a framework starts all at once, on threads or tasks, run one by one in order."""

import asyncio
import concurrent.futures
import contextlib
import functools
import threading
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence

# An earlier call may never come, if middleware around the hook answers it.
_WAIT_SECONDS = 30
# Places are never claimed in a graph whose tool node does not use the hook.
_MAX_PLACES = 4096

_Done = concurrent.futures.Future[None]


class Turnstile:
    def __init__(self) -> None:
        # For each waiting call: what marks the end of the call before it, and of its own.
        self._places: dict[str, tuple[_Done, _Done]] = {}
        self._lock = threading.Lock()

    def line_up(self, call_ids: Sequence[str]) -> None:
        previous = _finished()
        with self._lock:
            for call_id in call_ids:
                own = _Done()
                self._places[call_id] = previous, own
                previous = own
            while len(self._places) > _MAX_PLACES:
                del self._places[next(iter(self._places))]

    def leave_out(self, call_ids: Iterable[str]) -> None:
        """These calls will not come, so each is over as soon as the one before it is."""
        with self._lock:
            places = [self._places.pop(each) for each in call_ids if each in self._places]
        for previous, own in places:
            previous.add_done_callback(functools.partial(_finish, own))

    @contextlib.contextmanager
    def enter(self, call_id: str) -> Iterator[None]:
        with self._claim(call_id) as previous:
            concurrent.futures.wait([previous], _WAIT_SECONDS)
            yield

    @contextlib.asynccontextmanager
    async def enter_async(self, call_id: str) -> AsyncIterator[None]:
        with self._claim(call_id) as previous:
            await asyncio.wait([asyncio.wrap_future(previous)], timeout=_WAIT_SECONDS)
            yield

    @contextlib.contextmanager
    def _claim(self, call_id: str) -> Iterator[_Done]:
        with self._lock:  # A retried or resumed call has no place, and goes straight through.
            previous, own = self._places.pop(call_id, (_finished(), _Done()))
        try:
            yield previous
        finally:
            own.set_result(None)


def _finish(own: _Done, previous: _Done) -> None:
    own.set_result(None)


def _finished() -> _Done:
    done = _Done()
    done.set_result(None)
    return done
