"""Rehearse a reseller's edits on your own mark, and see how many probes a verdict would take.

Nothing is sent anywhere. Each trial edits the replies of one run and weighs them as `verify` does.
"""

import argparse
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from loromark_cli import options
from loromark_cli.views import output, rehearsal_view, spinner
from loromark_verifier.simulation.rehearsal import (
    BUDGET,
    EDITINGS,
    RETELLINGS,
    Rehearsal,
    rehearse,
    rehearse_questions,
)

_DEFAULT_TRIALS = 7
_MAX_TRIALS = 1000

Edit = TypeVar("Edit")


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_steps_option(parser)
    parser.add_argument(
        "--trials",
        type=options.whole_number(1, _MAX_TRIALS),
        default=_DEFAULT_TRIALS,
        metavar="N",
        help=f"runs to try for each edit (default: {_DEFAULT_TRIALS})",
    )
    options.add_threshold_option(parser)
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    mark = options.load_mark(args)
    receipt_alone = args.steps == 0 and mark.current.has_questions
    probe = mark.trigger(steps=args.steps, carrier="question" if receipt_alone else None)
    mark.router(probe)  # A prober's key is refused before anything is printed.
    steps, trials, threshold = probe.steps, args.trials, args.threshold
    questions = _rows(
        RETELLINGS if mark.current.has_questions else {},
        lambda retell: rehearse_questions(mark, retell, trials, threshold),
    )
    routes = _rows(
        EDITINGS if steps else {}, lambda edit: rehearse(mark, edit, steps, trials, threshold)
    )
    if args.json:
        settings = {"steps": steps, "threshold": threshold, "trials": trials, "budget": BUDGET}
        tables = {
            table: [{"edit": name, **result._asdict()} for name, result in rows]
            for table, rows in (("edits", routes), ("questions", questions))
        }
        output.print_json({"behaviors": len(mark.catalogue), **settings, **tables})
        return 0
    rehearsal_view.show(mark.current, questions, routes, steps, trials, threshold)
    return 0


def _rows(
    edits: Mapping[str, Edit], try_out: Callable[[Edit], Rehearsal]
) -> Iterator[tuple[str, Rehearsal]]:
    for number, (name, edit) in enumerate(edits.items(), 1):
        with spinner.working(f"rehearsing edit {number} of {len(edits)}"):
            result = try_out(edit)
        yield name, result
