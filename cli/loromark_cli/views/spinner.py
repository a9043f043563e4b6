"""Says on a terminal what a command is doing, once it has kept its user waiting."""

from __future__ import annotations

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

from loromark.printable import printable

PATIENCE = 1.0  # Seconds. A quicker command shows nothing.
_STARTED = time.monotonic()
_LONGEST_TEXT = 60


@contextlib.contextmanager
def working(text: str) -> Iterator[None]:
    """Notes may be written within the block, but nothing to standard output."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console  # Only a terminal pays for these imports.
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True, soft_wrap=True)
    columns = (SpinnerColumn("line"), TextColumn("{task.description}", markup=False))
    line = Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False
    )
    line.add_task(printable(text, _LONGEST_TEXT), total=None)
    line.tasks[0].start_time = _STARTED
    timer = threading.Timer(_STARTED + PATIENCE - time.monotonic(), line.start)
    try:
        if console.is_interactive:
            (timer.start if timer.interval > 0 else line.start)()
        yield
    finally:
        timer.cancel()
        if timer.is_alive():
            timer.join()
        if line.live.is_started:
            line.stop()


def opening(path: str) -> contextlib.AbstractContextManager[None]:
    """Standard input gets no line, since someone may be typing there."""
    return contextlib.nullcontext() if path == "-" else working(f"opening {path}")
