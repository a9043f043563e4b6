"""Sets `loromark verify --bundle` on a large transcript beside plain `verify`, in time and memory.

uv run --group benchmarks python -m benchmarks.bundles [--megabytes 120]
"""

import argparse
import sys

from benchmarks import measuring
from benchmarks.measuring import Target
from benchmarks.readers import trace
from benchmarks.verify_runs import bench, verify

OPENINGS = {
    "clean": b"",
    "with a credential": b'{"type": "system", "api_key": "sk-made-up-0123456789"}\n',
}


def opened_with(opening: bytes, size: int) -> bytes:
    return opening + trace("Claude Code log", size)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=120)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    with bench() as here:
        sizes = {
            name: here.write(name, opened_with, opening, args.megabytes * 1_000_000)
            for name, opening in OPENINGS.items()
        }
        here.write("least", opened_with, b"", 0)
        here.least({"": verify("least", "--bundle", "bundle.json")}, 1)  # It leaves the bytecode.
        runs = {name: verify(name, "--bundle", "bundle.json") for name in OPENINGS}
        costs = here.least({"plain": verify("clean"), **runs}, args.rounds)
    rows = ((name, f"{seconds:.1f}", held // 10**6) for name, (seconds, held) in costs.items())
    measuring.print_table(("run", "seconds", "MB held"), rows)
    targets = []
    for name, size in sizes.items():
        seconds, held = costs[name]
        targets.append(Target(f"{name}: time, to plain", seconds / costs["plain"].seconds, 1.5))
        targets.append(Target(f"{name}: memory, to the file", held / size, 4))
    return measuring.print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
