"""Send probes to a live suspect, as any customer would, and give a verdict.

It goes on until the verdict is decisive and the message is read, or its budget is spent.
Each reply is saved as it arrives; after Ctrl-C, the same command with --resume goes on.

  loromark probe -- npx their-mcp-server
  loromark probe --url https://example.com/mcp --api-key-env THEIR_KEY
  loromark probe --openai https://example.com/v1 --model their-agent --stream
  loromark probe --curl copied-from-the-browser.txt
"""

import argparse
import contextlib
import math
import os
import signal
from collections.abc import Iterator
from pathlib import Path
from types import FrameType

import anyio

from loromark import InputError, LoromarkError, Mark
from loromark.run import MAX_PROBES, Run
from loromark.scheme.probe import CARRIERS
from loromark_cli import conclusion, options, suspects
from loromark_cli.views import output, progress
from loromark_verifier.probing import journal as journals
from loromark_verifier.probing.journal import Journal
from loromark_verifier.probing.loop import Plan, Prober
from loromark_verifier.probing.tasks import read_tasks
from loromark_verifier.targets.patience import TimedOutError

TAKES_COMMAND = True

_LEAST, _MOST = 0.01, 86_400  # For --rate and --timeout.


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [OPTION]... (-- COMMAND... | --url URL | --openai BASE_URL | ...)"
    suspects.configure(parser)
    group = parser.add_argument_group("the run")
    add = group.add_argument
    add(
        "--budget",
        type=options.whole_number(1, MAX_PROBES),
        metavar="N",
        help="the most probes to send (default: 32 or more, and fewer where nothing shows)",
    )
    add("--rate", type=_amount, default=math.inf, metavar="N", help="the most probes a minute")
    add(
        "--timeout",
        type=_amount,
        metavar="SECONDS",
        help="for a whole reply (default: 120 for an agent, 30 for a tool server)",
    )
    add("--tasks", type=Path, metavar="FILE", help="ordinary tasks to carry the probes, one a line")
    options.add_steps_option(group)
    add("--carrier", choices=CARRIERS, help="default: reference")
    add("--epoch", type=int, metavar="N", help="reach a copy with an older key")
    add("--select", metavar="JSONPATH", help="where the calls are, in a reply of an unknown shape")
    add("--journal", type=Path, metavar="FILE", help="save replies here, not in the state folder")
    add("--resume", action="store_true", help="go on with the last run with this suspect")
    conclusion.configure(parser)


def run(args: argparse.Namespace) -> int:
    kind = suspects.chosen_kind(args)
    mark = options.load_mark(args)
    conclusion.check(args, mark)
    tasks = read_tasks(args.tasks, mark) if args.tasks else ()
    plan = Plan(args.budget, args.rate, tasks, args.threshold, args.select)
    target = suspects.target(kind, args, mark)
    journal = _journal(args, mark, journals.suspect_id(mark, target.identity))
    prober = None
    try:
        with _termination_as_interrupt(), progress.watching() as watcher:
            prober = Prober(mark, journal.run, target, plan, journal, watcher)
            tally = anyio.run(prober.probe)
    except (KeyboardInterrupt, LoromarkError) as error:
        if isinstance(error, TimedOutError):
            error.hint += ", or allow it longer with --timeout"
        # A suspect that notices the probes and shuts the door must not cost the evidence so far.
        if (
            isinstance(error, LoromarkError)
            and args.bundle
            and prober
            and prober.tally.shows_anything
        ):
            conclusion.write_bundle(args, mark, prober.tally.exchanges)
        if os.path.exists(journal.path):
            output.note(f"The replies so far are in {journal.path}")
            output.note("To go on, run the same command with --resume.")
        raise
    code = conclusion.conclude(args, mark, tally.exchanges, redacted=True)
    if advice := tally.advice():
        output.note(advice)
    output.note(f"The raw replies are in {journal.path}")
    return code


@contextlib.contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """A suspect's process is in a session of its own, and would outlive a plain SIGTERM."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else signal.default_int_handler)(number, frame)

    previous = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _journal(args: argparse.Namespace, mark: Mark, suspect: str) -> Journal:
    written = (path.absolute() for path in (args.bundle, args.report) if path)
    if args.journal and args.journal.absolute() in written:
        raise InputError("the journal would be overwritten at the end", "give it a file of its own")
    if args.resume:
        journal = Journal.resume(args.journal or journals.latest_path(suspect), mark, suspect)
        _check_same_run(args, journal.run)
        return journal
    series = mark.start_run(steps=args.steps, carrier=args.carrier or "reference", epoch=args.epoch)
    return Journal.start(args.journal or journals.new_path(suspect, series), series, suspect)


def _check_same_run(args: argparse.Namespace, earlier: Run) -> None:
    settings = {"steps": earlier.steps, "carrier": earlier.carrier, "epoch": earlier.epoch.number}
    for name, value in settings.items():
        if getattr(args, name) not in (None, value):
            raise InputError(
                f"the run to resume has --{name} {value}", "keep that, or drop --resume"
            )


def _amount(text: str) -> float:
    with contextlib.suppress(ValueError):
        if _LEAST <= float(text) <= _MOST:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be a number from {_LEAST} to {_MOST}")
