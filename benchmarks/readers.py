"""Times `loromark verify` on a large trace of each kind, beside `json.loads` of the same file.

    uv run --group benchmarks python -m benchmarks.readers [--megabytes 50] [KIND...]

Growth is from a tenth of the size. The time of a trace with one reply is taken off both. Its memory
is not, since that peak comes from imports which follow the freeing of the trace.
"""

import argparse
import sys

from benchmarks import measuring
from benchmarks.large_traces import TINY, kinds
from benchmarks.measuring import Target
from benchmarks.verify_runs import ASKED, PROBE, bench, peer, verify

KINDS = kinds(ASKED)
_MOST_GROWTH = 15  # Ten, and room for noise and for the processor's caches.


def trace(kind: str, size: int) -> bytes:
    return KINDS[kind].sized(size)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", default=list(KINDS))
    parser.add_argument("--megabytes", type=int, default=50)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    rows, targets = [], []
    with bench() as here:
        for name in args.kinds:
            kind = KINDS[name]
            size = min(args.megabytes * 1_000_000, kind.largest or sys.maxsize)
            sizes = {"least": 0, "tenth": size // 10, "whole": size}
            written = {file: here.write(file, trace, name, each) for file, each in sizes.items()}
            given = () if kind.shows_probe else ("--probe", PROBE.text)
            runs = {file: verify(file, *given) for file in sizes}
            here.least({"least": runs["least"]}, 1)  # It leaves the bytecode.
            runs |= {"peer": peer("whole", kind.json_form)} if kind.json_form else {}
            costs = here.least(runs, args.rounds)
            whole, ratio = costs["whole"], ""
            if kind.json_form:
                times = whole.seconds / costs["peer"].seconds
                targets.append(Target(f"{name}, to json.loads", times, 6 if name == TINY else 4))
                ratio = f"{times:.1f}"
            start, tenth = costs["least"].seconds, costs["tenth"]
            growths = (
                (whole.seconds - start) / max(tenth.seconds - start, whole.seconds / 100),
                whole.held / tenth.held,
            )
            targets.append(Target(f"{name}, growth", max(growths), _MOST_GROWTH))
            figures = (written["whole"] / 1e6, whole.seconds, whole.held / 1e6, *growths)
            rows.append((name, ratio, *(f"{each:.1f}" for each in figures)))
    headings = ("trace", "to json.loads", "MB", "seconds", "MB held", "time's growth", "memory's")
    measuring.print_table(headings, rows)
    return measuring.print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
