"""Rehearse a reseller's edits on your own mark, and see how many probes a verdict would take.

Nothing is sent anywhere. Each trial edits the routes of one run and weighs them as `verify` does.
"""

import argparse
import math

from loromark import Mark
from loromark.carriers.claims import MAX_STEPS
from loromark.printable import counted
from loromark_cli import options
from loromark_cli.views import output
from loromark_verifier.simulation.rehearsal import BUDGET, EDITINGS, Rehearsal, rehearse
from loromark_verifier.verdict import DEFAULT_THRESHOLD

_DEFAULT_TRIALS = 7
_MAX_TRIALS = 1000
_MAX_THRESHOLD = 1000
_WIDTH = max(map(len, EDITINGS))


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_steps_option(parser)
    parser.add_argument(
        "--trials",
        type=options.whole_number(1, _MAX_TRIALS),
        default=_DEFAULT_TRIALS,
        metavar="N",
        help=f"runs to try for each edit (default: {_DEFAULT_TRIALS})",
    )
    parser.add_argument(
        "--threshold",
        type=options.whole_number(1, _MAX_THRESHOLD),
        default=DEFAULT_THRESHOLD,
        metavar="BITS",
        help=f"the evidence that a verdict needs (default: {DEFAULT_THRESHOLD:g})",
    )
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    mark = options.load_mark(args)
    probe = mark.trigger(steps=args.steps)
    mark.router(probe)  # A prober's key is refused before anything is printed.
    rows = (
        (name, rehearse(mark, edit, probe.steps, args.trials, args.threshold))
        for name, edit in EDITINGS.items()
    )
    if args.json:
        output.print_json(
            {
                "behaviors": len(mark.catalogue),
                "steps": probe.steps,
                "threshold": args.threshold,
                "trials": args.trials,
                "budget": BUDGET,
                "edits": [{"edit": name, **result._asdict()} for name, result in rows],
            }
        )
        return 0

    tools = len({behavior.tool for behavior in mark.catalogue})
    print(
        f"Probes of {counted(probe.steps, 'step')} needed for {args.threshold:g} bits, with "
        f"{len(mark.catalogue)} behaviors of {counted(tools, 'tool')} "
        f"({counted(args.trials, 'trial')} each):\n\n"
        f"  {'the reseller shows':<{_WIDTH}}  {'typical':>7}  {'worst':>7}"
    )
    results = []
    for name, result in rows:
        typical, worst = (needed or f"> {BUDGET}" for needed in result)
        print(f"  {name:<{_WIDTH}}  {typical:>7}  {worst:>7}", flush=True)
        results.append(result)
    print("", *_advice(mark, probe.steps, results), sep="\n")
    return 0


def _advice(mark: Mark, steps: int, results: list[Rehearsal]) -> list[str]:
    covering = math.ceil(mark.current.message_bits / mark.current.bits_per_step / steps)
    lines = [f"Reading the message as well takes {counted(covering, 'untouched probe')}."]
    if any(result.typical is None for result in results):
        lines.append(
            "Some edits leave too little in a trace. More tools help most: see `loromark init "
            "--help`.\nLonger probes help too: try `loromark simulate --steps "
            f"{min(4 * steps, MAX_STEPS)}`."
        )
    return lines
