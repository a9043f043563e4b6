"""Send probes to a live suspect, as any customer would, and give a verdict.

It starts with ordinary questions, tries other ways where one brings nothing, and goes on until
the verdict is decisive and the message is read, or its budget is spent.
Each reply is saved as it arrives; after Ctrl-C, the same command with --resume goes on.

  loromark probe --manual
  loromark probe -- npx their-mcp-server
  loromark probe --url https://example.com/mcp --api-key-env THEIR_KEY
  loromark probe --openai https://example.com/v1 --model their-agent --stream
  loromark probe --curl copied-from-the-browser.txt
"""

import argparse
import contextlib
import math
import signal
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import FrameType

import anyio

from loromark import InputError, LoromarkError, Mark
from loromark.printable import counted, dated
from loromark.run import MAX_PROBES, Run
from loromark.scheme.probe import CARRIERS
from loromark_cli import options
from loromark_cli.commands.shared import conclusion
from loromark_cli.options import suspect_choice
from loromark_cli.views import output, pasting, progress
from loromark_cli.views.chat_window import Prompter
from loromark_verifier.probing import account, manual, opening, ways
from loromark_verifier.probing import journal as journals
from loromark_verifier.probing.identity import Identity
from loromark_verifier.probing.journal import Journal
from loromark_verifier.probing.loop import Prober
from loromark_verifier.probing.session import Plan, Session
from loromark_verifier.probing.tasks import read_tasks
from loromark_verifier.probing.ways import Wishes
from loromark_verifier.reply import Suspect
from loromark_verifier.targets.patience import TimedOutError
from loromark_verifier.targets.target import Target

TAKES_COMMAND = True

_LEAST, _MOST = 0.01, 86_400  # For --rate and --timeout.


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s [OPTION]... (--manual | -- COMMAND... | --url URL | --openai URL | ...)"
    )
    parser.add_argument(
        "--manual",
        action="store_true",
        help="you carry each question to a chat window, and paste its answer back",
    )
    suspect_choice.configure(parser)
    group = parser.add_argument_group("the run")
    add = group.add_argument
    add(
        "--budget",
        type=options.whole_number(1, MAX_PROBES),
        metavar="N",
        help="the most probes to send (default: 32 or more, and fewer where nothing shows)",
    )
    add("--rate", type=_amount, metavar="N", help="the most probes a minute")
    add(
        "--timeout",
        type=_amount,
        metavar="SECONDS",
        help="for a whole reply (default: 120 for an agent, 30 for a tool server)",
    )
    add("--tasks", type=Path, metavar="FILE", help="ordinary tasks to carry the probes, one a line")
    options.add_steps_option(group)
    add(
        "--carrier",
        choices=CARRIERS,
        help="try only this (default: question, then reference: the checklist)",
    )
    options.add_spelling_option(group)
    add("--epoch", type=int, metavar="N", help="try only this (default: the newest, then the rest)")
    options.add_select_option(group)
    add("--journal", type=Path, metavar="FILE", help="save replies here, not in the state folder")
    add("--resume", action="store_true", help="go on with the last run with this suspect")
    conclusion.configure(parser)


def run(args: argparse.Namespace) -> int:
    named = None if _is_manual(args) else suspect_choice.chosen(args)
    mark = options.load_mark(args)
    conclusion.check(args, mark)
    tasks = read_tasks(args.tasks, mark) if args.tasks else ()
    plan = Plan(args.budget, args.rate or math.inf, tasks, args.threshold, args.select, args.manual)
    target = opening.open_target(named, mark, args.key) if named else None
    suspect = opening.identity_of(mark, target, args.suspect)
    with contextlib.closing(_journal(args, mark, suspect)) as journal:
        header = journal.header
        runs = ways.narrow(ways.plan(mark, header.wishes, header.run, header.epoch), _wishes(args))
        with _termination_as_interrupt(), _saying_how_to_go_on(journal):
            if target:
                session = _send(args, mark, runs, plan, journal, target)
            else:
                session = Session(mark, runs, plan, journal)
                with pasting.pastes() as take:
                    manual.carry(session, Prompter(take, json=args.json))
        return _conclude(args, mark, session, journal, target)


def _is_manual(args: argparse.Namespace) -> bool:
    timing = [f"--{name}" for name in ("rate", "timeout") if getattr(args, name)]
    if args.manual and (flags := [*suspect_choice.given_flags(args), *timing]):
        raise InputError(
            f"{flags[0]} does not go with --manual",
            "leave one of them out; to name a chat window, use --suspect NAME",
        )
    return bool(args.manual)


def _wishes(args: argparse.Namespace) -> Wishes:
    return Wishes(args.carrier, args.spelling, args.steps, args.epoch)


def _journal(args: argparse.Namespace, mark: Mark, suspect: Identity) -> Journal:
    written = (path.absolute() for path in (args.bundle, args.report) if path)
    if args.journal and args.journal.absolute() in written:
        raise InputError("the journal would be overwritten at the end", "give it a file of its own")
    if args.resume:
        path = args.journal or journals.latest_path(suspect)
        if journal := Journal.resume(path, mark, suspect):
            sent, started = counted(len(journal.earlier), "probe"), dated(journal.header.started)
            output.note(f"Going on with the run of {started}, after {sent}.")
            return journal
        output.note(f"{path} holds no run, so a new one starts.")
    return opening.start_journal(mark, suspect, _wishes(args), args.journal)


def _send(
    args: argparse.Namespace,
    mark: Mark,
    runs: Sequence[Run],
    plan: Plan,
    journal: Journal,
    target: Target,
) -> Session:
    with progress.watching() as watcher:
        prober = Prober(mark, runs, target, plan, journal, watcher)
        try:
            anyio.run(prober.probe)
        except LoromarkError as error:
            if isinstance(error, TimedOutError):
                error.hint += ", or allow it longer with --timeout"
            # A suspect that notices the probes and shuts the door must not cost the evidence.
            if args.bundle and prober.tally.shows_anything:
                conclusion.keep_evidence(args, mark, prober.tally.exchanges, target.suspect)
            if prober.tally.attempts:
                progress.show_tried(prober.session)
            raise
    return prober.session


def _conclude(
    args: argparse.Namespace, mark: Mark, session: Session, journal: Journal, target: Target | None
) -> int:
    advice = account.advice(session)
    code = conclusion.conclude(
        args,
        mark,
        session.tally.exchanges,
        suspect=target.suspect if target else Suspect(journal.header.suspect.name),
        redacted=target is not None,
        notes=journal.header.notes,
        extra={"tried": [each.to_json() for each in account.tried(session)], "advice": advice},
    )
    sys.stdout.flush()  # The account follows the verdict, also where both go to one pipe.
    progress.show_tried(session)
    if advice:
        output.note(advice)
    output.note(f"The raw replies are in {journal.path}")
    return code


@contextlib.contextmanager
def _saying_how_to_go_on(journal: Journal) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, LoromarkError):
        if journal.is_begun:
            output.note(f"The replies so far are in {journal.path}")
            output.note("To go on, run the same command with --resume.")
        raise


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


def _amount(text: str) -> float:
    with contextlib.suppress(ValueError):
        if _LEAST <= float(text) <= _MOST:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be a number from {_LEAST} to {_MOST}")
