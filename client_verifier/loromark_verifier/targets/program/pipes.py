"""Lets an event loop wait for a process and its pipes, in the same way on every system."""

from __future__ import annotations

import asyncio
import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import IO, TypeVar

import anyio
from anyio.abc import ByteReceiveStream, ByteSendStream

T = TypeVar("T")


async def in_thread(blocking: Callable[[], T]) -> T:
    """If cancelled, it leaves a thread that cannot keep Python from exiting, as anyio's can."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(blocking())
        except Exception as error:
            future.set_exception(error)

    future.set_running_or_notify_cancel()
    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


class Pipe(ByteReceiveStream, ByteSendStream):
    """One end of an unbuffered pipe. Once the other is closed, what is sent is dropped."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    async def receive(self, max_bytes: int = 65536) -> bytes:
        if data := await in_thread(partial(self._read, max_bytes)):
            return data
        raise anyio.EndOfStream

    async def send(self, item: bytes) -> None:
        await in_thread(partial(self._write, item))

    async def aclose(self) -> None:
        await in_thread(self._file.close)  # Windows makes it wait for a read or write.

    def _read(self, size: int) -> bytes:
        with contextlib.suppress(OSError, ValueError):
            return self._file.read(size)
        return b""

    def _write(self, data: bytes) -> None:
        with contextlib.suppress(OSError, ValueError):
            while data:
                data = data[self._file.write(data) :]
