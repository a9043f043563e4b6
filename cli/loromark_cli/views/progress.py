"""Shows a run on standard error: its notes and, on a terminal, a bar of the evidence."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from loromark_cli.views import output
from loromark_verifier.probing.loop import Watcher
from loromark_verifier.probing.tally import Tally


class Bar(Watcher):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._task = progress.add_task("connecting", total=None)

    def advance(self, tally: Tally) -> None:
        sent, verdict = len(tally.exchanges), tally.verdict
        text = f"{sent} of {tally.budget} probes"
        done, total = float(sent), float(tally.budget)
        if verdict is not None:
            done, total = max(verdict.bits, 0.0), verdict.threshold
            text = f"{done:.0f} of {total:g} bits, {text}"
            if verdict.verified and verdict.message is None:
                text += ", reading the message"
        self._progress.update(self._task, description=text, completed=done, total=total)
        self._progress.refresh()

    def tell(self, text: str) -> None:
        output.note(text)


@contextlib.contextmanager
def watching() -> Iterator[Watcher]:
    console = Console(stderr=True)
    columns = (SpinnerColumn("line"), BarColumn(24), TextColumn("{task.description}"))
    progress = Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False
    )
    progress.disable = not console.is_interactive
    with progress:
        yield Bar(progress)
