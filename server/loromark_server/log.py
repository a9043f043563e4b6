"""The server's own lines on standard error, which it shares with the upstream."""

import contextlib
import functools
import sys
import time

from loromark.printable import printable

_REPEAT_SECONDS = 3600


def log(text: str) -> None:
    """Never raises: a closed or full standard error must not disturb traffic."""
    with contextlib.suppress(OSError, ValueError):
        if sys.stderr is not None:
            sys.stderr.write(f"loromark: {printable(text)}\n")
            sys.stderr.flush()


def log_sparingly(text: str) -> None:
    """For what a client can cause at will, which must not fill a pipe or a disk."""
    _log_once(text, time.monotonic() // _REPEAT_SECONDS)


@functools.lru_cache
def _log_once(text: str, period: float) -> None:
    log(text)
