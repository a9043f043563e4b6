"""How often an edited trace is still verified at 40 bits, and how often its message is read.

    uv run --group benchmarks python -m benchmarks.robustness

It exits with 1 if a row falls below 99%.
"""

from __future__ import annotations

import argparse
import sys
from statistics import median

from benchmarks import measuring
from benchmarks.evidence_cases import MESSAGE, READ, VERIFIED

LEAST_SHARE = 0.99


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    trials = parser.parse_args().trials

    lines, missed = [], False
    for row in (*VERIFIED, *READ):
        verdicts = list(row.verdicts(trials))
        bits = [verdict.bits for verdict in verdicts]
        verified = sum(verdict.verified for verdict in verdicts) / trials
        read = sum(verdict.message == MESSAGE for verdict in verdicts) / trials
        missed |= (read if row in READ else verified) < LEAST_SHARE
        figures = (f"{verified:.1%}", f"{median(bits):.0f}", f"{min(bits):.0f}", f"{read:.1%}")
        lines.append((row.behaviors, row.editing, f"{row.probes} of {row.steps}", *figures))
    print(f"{trials} seeded trials a row.\n")
    headings = ("behaviors", "editing", "probes of steps", "verified", "median bits", "least bits")
    measuring.print_table((*headings, "message read"), lines)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
