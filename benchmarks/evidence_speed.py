"""How long `verify` takes, from authenticating the probes to the finished verdict.

    uv run --group benchmarks python benchmarks/evidence_speed.py

Each figure is the median over fresh probes. It exits with 1 if a target is missed.
"""

from __future__ import annotations

import sys
from dataclasses import replace
from functools import partial
from itertools import islice
from random import Random
from statistics import median

import measuring
from evidence_cases import make_mark
from measuring import Target

from loromark import Call, Mark
from loromark_verifier import verify
from loromark_verifier.simulation import edits
from loromark_verifier.simulation.edits import Edit, chain, damage
from loromark_verifier.simulation.rehearsal import edited_replies

LICENSEES = 1000


def verdict_seconds(behaviors: int, edit: Edit, probes: int, steps: int, rounds: int) -> float:
    mark = make_mark(behaviors)
    runs = [list(islice(edited_replies(mark, edit, steps, n), probes)) for n in range(rounds)]
    return median(measuring.seconds(partial(verify, mark, replies)) for replies in runs)


def licensee_seconds(seed: int) -> float:
    owner, random = make_mark(64), Random(seed)
    names = tuple(f"customer-{number}" for number in range(LICENSEES))
    mark, leaker = Mark(owner.profile, replace(owner.keys, licensees=names)), random.choice(names)
    probe = mark.trigger(steps=52)
    route = [Call(each.tool, each.arguments) for each in mark.route(probe, licensee=leaker)]
    trace = damage(replaced=0.3)(route, mark.catalogue, random)

    def name_the_copy() -> None:
        if verify(mark, [(probe, trace)]).licensee != leaker:
            sys.exit("the wrong copy was named")

    return measuring.seconds(name_the_copy)


def main() -> int:
    print(measuring.machine(), "\n")
    mixed = damage(replaced=0.2, deleted=0.2, inserted=0.2)
    renamed = chain(damage(deleted=0.125, inserted=0.125), edits.rename())
    cases = (
        ("52 steps, untouched", 0.1, (64, chain(), 1, 52, 15)),
        ("52 steps, 30% replaced", 0.1, (64, damage(replaced=0.3), 1, 52, 15)),
        ("52 steps, 20% each replaced, deleted, inserted", 0.1, (64, mixed, 1, 52, 15)),
        ("52 steps, innocent", 0.1, (64, damage(replaced=1), 1, 52, 15)),
        ("40 probes of 8 steps, untouched", 1, (16, chain(), 40, 8, 5)),
        ("40 probes of 8 steps, edited", 1, (16, mixed, 40, 8, 5)),
        ("40 probes of 8 steps, renamed and edited", 1, (16, renamed, 40, 8, 5)),
        ("52 steps among 10,000 calls", 10, (64, edits.surround(5000, 4948), 1, 52, 3)),
        ("255 steps among 5,000 calls", 10, (64, edits.surround(2500, 2245), 1, 255, 3)),
        ("255 steps among 10,000 calls", 10, (64, edits.surround(5000, 4745), 1, 255, 3)),
    )
    targets = [Target(f"{name} (s)", verdict_seconds(*case), limit) for name, limit, case in cases]
    naming = median(map(licensee_seconds, range(3)))
    targets.append(Target(f"one of {LICENSEES:,} licensees, 30% replaced (s)", naming, 5))
    return measuring.print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
