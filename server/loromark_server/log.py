"""The server's own lines on standard error, which it shares with the upstream."""

import contextlib
import sys

from loromark.printable import printable


def log(text: str) -> None:
    """Never raises: a closed or full standard error must not disturb traffic."""
    with contextlib.suppress(OSError, ValueError):
        if sys.stderr is not None:
            sys.stderr.write(f"loromark: {printable(text)}\n")
            sys.stderr.flush()
