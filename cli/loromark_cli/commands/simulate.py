"""Rehearse a reseller's edits on your own mark, and see how many probes a verdict would take.

Nothing is sent anywhere. Each trial edits the replies of one run and weighs them as `verify` does.
"""

import argparse

from loromark_cli import options
from loromark_cli.views import output, rehearsal_view
from loromark_verifier.simulation.rehearsal import (
    BUDGET,
    EDITINGS,
    RETELLINGS,
    rehearse,
    rehearse_questions,
)

_DEFAULT_TRIALS = 7
_MAX_TRIALS = 1000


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
    questions = (
        (name, rehearse_questions(mark, retell, trials, threshold))
        for name, retell in RETELLINGS.items()
        if mark.current.has_questions
    )
    routes = (
        (name, rehearse(mark, edit, steps, trials, threshold))
        for name, edit in EDITINGS.items()
        if steps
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
