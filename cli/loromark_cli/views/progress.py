"""Shows a run on standard error: its notes, a bar of the evidence, and what was tried."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from loromark.printable import counted
from loromark_cli.views import output
from loromark_verifier.probing import account
from loromark_verifier.probing.loop import Watcher
from loromark_verifier.probing.session import Session


class Bar(Watcher):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._task = progress.add_task("connecting", total=None)

    def advance(self, session: Session) -> None:
        sent, verdict = len(session.tally.attempts), session.tally.verdict
        text = f"{sent} of {session.course.budget} probes"
        done, total = float(sent), float(session.course.budget)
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


def show_tried(session: Session) -> None:
    """Each way, and how far its probes got."""
    groups = defaultdict(list)
    for each in account.tried(session):
        groups[each.way, each.reach].append(each.said)
    output.note("What was tried:")
    for way in dict.fromkeys(way for way, _ in groups):
        output.note(f"  {way}")
        for (_, reach), said in (group for group in groups.items() if group[0][0] == way):
            quoted = f': "{said[-1]}"' if said[-1] and reach != "evidence" else ""
            output.note(f"    {counted(len(said), 'probe')}, {account.PHRASES[reach]}{quoted}")
    if not session.tally.verified:
        for fact in dict.fromkeys(reason.fact for reason in session.course.ruled_out.values()):
            output.note(f"  Not tried: {fact}")
