"""Lines over blocking pipes, for an event loop.

A thread works on every system and kind of file. Waking it costs more than the rest of a short
message, so the loop does by itself what it knows will not block.
"""

from __future__ import annotations

import asyncio
import contextlib
import os
import queue
import select
import stat
import sys
import threading
from collections.abc import AsyncIterator, Callable
from typing import Any, TypeVar

from loromark_server.http.wire import rpc
from loromark_server.stdio import pipes

T = TypeVar("T")


class LineTooLongError(Exception):
    def __str__(self) -> str:
        return f"a message is larger than {rpc.MAX_BRIDGED_BYTES >> 20} MiB"


class Pipe:
    """One direction of a file descriptor. Nothing is read ahead, so a slow side slows the other."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._loop = asyncio.get_running_loop()
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], asyncio.Future[Any]] | None]
        self._jobs = queue.SimpleQueue()
        self._closed = False
        self._unfinished_jobs = 0
        self._can_poll = _can_poll(descriptor)
        # The latest read. While there is one the loop watches the pipe, which is dear to set up.
        self._reader: asyncio.Future[bytes | None] | None = None
        self._turn = asyncio.Lock()
        self._last_write: asyncio.Future[None] = self._run(lambda: None)
        # Not an executor: Python would wait at exit for a thread that is blocked in a read.
        threading.Thread(target=self._work, daemon=True).start()

    @property
    def busy(self) -> bool:
        return not self._last_write.done()

    @property
    def unread(self) -> bool:
        """Whether something that we wrote still waits for its reader. Only Linux tells."""
        if sys.platform != "linux" or self._closed:
            return False
        import fcntl
        import termios

        return any(fcntl.ioctl(self._descriptor, termios.FIONREAD, bytes(4)))

    async def lines(self) -> AsyncIterator[bytes]:
        """Each line that is not blank, without its ending."""
        unfinished = bytearray()
        while data := await self._read():
            *endings, rest = data.split(b"\n")
            for ending in endings:
                line = (bytes(unfinished) + ending).strip()
                unfinished.clear()
                if line:
                    yield line
            unfinished += rest
            if len(unfinished) > rpc.MAX_BRIDGED_BYTES:
                raise LineTooLongError
        if line := bytes(unfinished).strip():
            yield line

    async def write(self, line: bytes) -> None:
        """Returns when it is written, or the reader has gone. Lines keep their order."""
        if not self._turn.locked() and self._write_now(line):
            return
        async with self._turn:  # Cancelled while waiting here, a writer leaves nothing queued.
            await asyncio.shield(self._last_write)
            written = self._last_write = self.write_soon(line)
        await asyncio.shield(written)

    def write_soon(self, line: bytes) -> asyncio.Future[None]:
        return self._run(lambda: pipes.write(self._descriptor, line + b"\n"))

    async def flush(self) -> None:
        async with self._turn:
            await asyncio.shield(self._last_write)

    def close(self, close_file: Callable[[], None]) -> None:
        """Close the file, and end the thread, once it has done all that was asked."""
        self._stop_watching()
        self._run(close_file)
        self._closed = True
        self._jobs.put(None)

    async def _read(self) -> bytes | None:
        if not self._can_poll:
            return await self._run(lambda: pipes.read(self._descriptor))
        if self._reader is None:
            self._loop.add_reader(self._descriptor, self._on_readable)
        self._reader = self._loop.create_future()
        return await self._reader

    def _on_readable(self) -> None:
        if self._reader is None or self._reader.done():
            self._stop_watching()  # Until someone reads again.
            return
        try:
            self._reader.set_result(os.read(self._descriptor, pipes.CHUNK_BYTES))
        except BlockingIOError:
            pass
        except OSError:
            self._reader.set_result(None)

    def _stop_watching(self) -> None:
        if self._reader is not None:
            self._loop.remove_reader(self._descriptor)
            _resolve(self._reader, None)
            self._reader = None

    def _write_now(self, line: bytes) -> bool:
        """A pipe that has room takes up to PIPE_BUF bytes at once."""
        if not self._can_poll or self._closed or self._unfinished_jobs:
            return False
        poller = select.poll()
        poller.register(self._descriptor, select.POLLOUT)
        if len(line) >= select.PIPE_BUF or not poller.poll(0):
            return False
        with contextlib.suppress(OSError):
            pipes.write(self._descriptor, line + b"\n")
        return True

    def _finish(self, future: asyncio.Future[Any], result: object) -> None:
        self._unfinished_jobs -= 1
        _resolve(future, result)

    def _run(self, job: Callable[[], T]) -> asyncio.Future[T | None]:
        future: asyncio.Future[T | None] = self._loop.create_future()
        if self._closed:
            future.set_result(None)
        else:
            self._unfinished_jobs += 1
            self._jobs.put((job, future))
        return future

    def _work(self) -> None:
        while item := self._jobs.get():
            job, future = item
            result = None
            with contextlib.suppress(OSError):
                result = job()
            with contextlib.suppress(RuntimeError):  # The loop has closed.
                self._loop.call_soon_threadsafe(self._finish, future, result)
            del item, job, future, result  # An idle pipe should not keep a large message alive.


def _can_poll(descriptor: int) -> bool:
    with contextlib.suppress(OSError):
        mode = os.fstat(descriptor).st_mode
        return sys.platform != "win32" and (stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode))
    return False


def _resolve(future: asyncio.Future[T], result: T) -> None:
    if not future.done():
        future.set_result(result)
