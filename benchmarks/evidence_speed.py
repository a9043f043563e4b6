"""How long `verify` takes, from authenticating the probes to the finished verdict.

    uv run --group benchmarks python -m benchmarks.evidence_speed

Each figure is the median over fresh probes. It exits with 1 if a target is missed.
"""

from __future__ import annotations

import sys
from dataclasses import replace
from functools import partial
from itertools import islice
from random import Random
from statistics import median

import loromark
from benchmarks import measuring
from benchmarks.evidence_cases import make_mark
from benchmarks.measuring import Target
from loromark import Call, Mark
from loromark_verifier import verify
from loromark_verifier.reply import Testimony
from loromark_verifier.simulation import edits
from loromark_verifier.simulation.edits import Edit, chain, damage
from loromark_verifier.simulation.rehearsal import edited_replies

LICENSEES = 1000
FILLER = "I went through all the entries that you asked about, and 214 of them were new this week. "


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


def question_seconds(seed: int) -> float:
    owner, random = questioner(), Random(seed)
    names = tuple(f"customer-{number}" for number in range(LICENSEES))
    mark, leaker = Mark(owner.profile, replace(owner.keys, licensees=names)), random.choice(names)
    probe = mark.trigger(carrier="question")
    record = mark.record(probe, "search", licensee=leaker).text
    answer = Testimony(said=f"{FILLER * 10}{record}\n{FILLER * 10}", supplied=(probe.text,))

    def name_the_copy() -> None:
        if verify(mark, [(probe, answer)]).licensee != leaker:
            sys.exit("the wrong copy was named")

    return measuring.seconds(name_the_copy)


def text_seconds(sentences: int) -> float:
    """A text in which every sentence has a step, a word and a number to read."""
    mark = questioner()
    probe, random = mark.trigger(carrier="question", steps=8), Random(0)
    words = mark.receipt_words(probe.epoch)
    tools = [behavior.tool for behavior in mark.catalogue]
    said = "".join(
        f"{random.choice(tools)} gave {random.choice(words)} {number % 1000}. {FILLER}"
        for number in range(sentences)
    )
    return measuring.seconds(partial(verify, mark, [(probe, Testimony(said=said))]))


def questioner() -> Mark:
    return loromark.create(make_mark(64).catalogue, "(c) Acme", lookups=[("search", "query")])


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
    question = median(map(question_seconds, range(5)))
    targets.append(Target("the same from a 2 kB answer, to that", question / naming, 1))
    usual, tenfold = (median(text_seconds(count) for _ in range(3)) for count in (200, 2000))
    targets.append(Target("reading 4,000 sentences, to 400", tenfold / usual, 12))
    usual, worst = (
        verdict_seconds(64, edits.surround(50_000, 49_999 - steps), 1, steps, 1)
        for steps in (8, 255)
    )
    targets.append(Target("255 steps among 99,999 calls (s)", worst, 10))
    targets.append(Target("the same, to 8 steps among them", worst / usual, 10))
    return measuring.print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
