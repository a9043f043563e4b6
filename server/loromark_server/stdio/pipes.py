"""Blocking reads and writes on descriptors, which some hosts hand over in non-blocking mode."""

import os
import select
import sys
from collections.abc import Iterator

CHUNK_BYTES = 1 << 16  # What a pipe holds.
STDIN, STDOUT = 0, 1
NEWLINE = ord("\n")


def use_binary_streams() -> None:
    """In text mode, Windows rewrites line ends and takes Ctrl-Z for the end of input."""
    if sys.platform == "win32":
        import msvcrt

        for descriptor in (STDIN, STDOUT):
            msvcrt.setmode(descriptor, os.O_BINARY)


def chunks(descriptor: int) -> Iterator[bytes]:
    """The bytes as they arrive, up to the end, however that comes about."""
    while True:
        try:
            while chunk := os.read(descriptor, CHUNK_BYTES):
                yield chunk
        except BlockingIOError:
            select.select([descriptor], [], [])
            continue
        except OSError:
            pass
        return


def read(descriptor: int) -> bytes:
    return next(chunks(descriptor), b"")


def write(descriptor: int, data: bytes | memoryview) -> None:
    while data:
        try:
            written = os.write(descriptor, data)
        except BlockingIOError:
            select.select([], [descriptor], [])
            continue
        if written == len(data):
            return
        data = memoryview(data)[written:]


def has_no_reader(descriptor: int) -> bool:
    """Whether the other end was closed. Windows tells only when something is written."""
    if sys.platform == "win32":
        return False
    poller = select.poll()
    poller.register(descriptor, 0)
    return any(events & (select.POLLERR | select.POLLHUP) for _, events in poller.poll(0))


has_no_writer = has_no_reader  # The sign is the same, and shows while bytes are still unread.
