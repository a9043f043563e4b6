"""The tables of `simulate`. Each row is printed as soon as it is worked out."""

import math
from collections.abc import Iterable

from loromark.carriers.claims import MAX_STEPS
from loromark.printable import counted
from loromark.scheme.epoch import Epoch
from loromark_verifier.simulation.rehearsal import BUDGET, EDITINGS, RETELLINGS, Rehearsal

Rows = Iterable[tuple[str, Rehearsal]]

_WIDTH = max(map(len, [*EDITINGS, *RETELLINGS]))


def show(
    epoch: Epoch, questions: Rows, routes: Rows, steps: int, trials: int, threshold: float
) -> None:
    if epoch.has_questions:
        _print_questions(questions, trials, threshold)
    if epoch.has_questions and steps:
        print()
    if steps:
        _print_routes(epoch, routes, steps, trials, threshold)


def _print_questions(rows: Rows, trials: int, threshold: float) -> None:
    print(f"Questions needed for {threshold:g} bits ({counted(trials, 'trial')} each):\n")
    _print_table(rows)


def _print_routes(epoch: Epoch, rows: Rows, steps: int, trials: int, threshold: float) -> None:
    tools = len({behavior.tool for behavior in epoch.catalogue})
    print(
        f"Probes of {counted(steps, 'step')} needed for {threshold:g} bits, with "
        f"{len(epoch.catalogue)} behaviors of {counted(tools, 'tool')} "
        f"({counted(trials, 'trial')} each):\n"
    )
    results = _print_table(rows)
    covering = math.ceil(epoch.message_bits / epoch.bits_per_step / steps)
    print(f"\nReading the message as well takes {counted(covering, 'untouched probe')}.")
    if any(result.typical is None for result in results):
        print(
            "Some edits leave too little in a trace. More tools help most: see `loromark init "
            "--help`.\nLonger probes help too: try `loromark simulate --steps "
            f"{min(4 * steps, MAX_STEPS)}`."
        )


def _print_table(rows: Rows) -> list[Rehearsal]:
    print(f"  {'the reseller shows':<{_WIDTH}}  {'typical':>7}  {'worst':>7}")
    results = []
    for name, result in rows:
        typical, worst = (needed or f"> {BUDGET}" for needed in result)
        print(f"  {name:<{_WIDTH}}  {typical:>7}  {worst:>7}", flush=True)
        results.append(result)
    return results
