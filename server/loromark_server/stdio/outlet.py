"""The way to the client, which the upstream's bytes and the relay's own lines share."""

from __future__ import annotations

import contextlib
import queue
import threading

from loromark_server.stdio import pipes

MAX_WAITING_LINES = 1024
# When that many wait, the client's input is held up, but only for so long: the upstream may need
# that input before it ends the line that they are waiting for.
_ROOM_SECONDS = 5


class Outlet:
    """Puts the relay's lines only between two of the upstream's, and never waits to do so."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._lock = threading.Lock()
        self._mid_line = False
        self._waiting: queue.Queue[bytes] = queue.Queue(MAX_WAITING_LINES)
        self._due = threading.Event()
        threading.Thread(target=self._deliver, daemon=True).start()

    @property
    def busy(self) -> bool:
        """Whether a write is under way, which lasts for as long as the client does not read."""
        return self._lock.locked()

    def copy(self, chunk: bytes) -> None:
        """Pass on the upstream's bytes. It blocks while the client does not read."""
        with self._lock:
            if self._waiting.queue:
                self._copy_around_waiting(chunk)
            else:
                pipes.write(self._descriptor, chunk)
            self._mid_line = chunk[-1] != pipes.NEWLINE

    def inject(self, message: bytes) -> bool:
        """Queue a message of the relay's own. False if there is no room for it."""
        try:
            self._waiting.put(message + b"\n", timeout=_ROOM_SECONDS)
        except queue.Full:
            return False
        self._due.set()
        return True

    def finish(self) -> None:
        """The upstream has no more to say, so nothing need wait for the end of its line."""
        with self._lock:
            if self._mid_line and self._waiting.queue:
                pipes.write(self._descriptor, b"\n")
            self._flush()

    def _deliver(self) -> None:
        # A thread of its own, since the client may be unwilling to read until it has written.
        with contextlib.suppress(OSError):
            while self._due.wait():
                self._due.clear()
                with self._lock:
                    if not self._mid_line:
                        self._flush()

    def _copy_around_waiting(self, chunk: bytes) -> None:
        if end := chunk.rfind(b"\n") + 1:
            pipes.write(self._descriptor, chunk[:end])
            self._flush()
        pipes.write(self._descriptor, chunk[end:])

    def _flush(self) -> None:
        for _ in range(self._waiting.qsize()):
            pipes.write(self._descriptor, self._waiting.get())
