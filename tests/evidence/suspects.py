"""Marks, traces and innocent suspects for the evidence tests."""

import dataclasses
from itertools import cycle, islice

from loromark import Behavior, Call, Mark
from loromark_verifier import Reply, verify
from loromark_verifier.simulation.rehearsal import edited_replies

VARIANTS = [
    Behavior(tool, {key: value})
    for tool, key in (("get_time", "zone"), ("list_files", "path"))
    for value in ("north/one", "south/two", "east/three", "west/four")
]


def calls_of(behaviors):
    return [Call(behavior.tool, behavior.arguments) for behavior in behaviors]


def verify_edited(mark, edit, probes=1, steps=8, seed=0):
    return verify(mark, islice(edited_replies(mark, edit, steps, seed), probes))


def with_licensees(mark, count):
    names = tuple(f"customer-{number}" for number in range(count))
    return Mark(mark.profile, dataclasses.replace(mark.keys, licensees=names))


def fates(verdict, probe=0):
    return [step.fate for step in verdict.probes[probe].steps]


def _uniform(tools, steps, earlier, random):
    return random.choices(tools, k=steps)


# Each gets the tools, the number of steps, every earlier route, and a source of randomness.
INNOCENTS = {
    "uniform": _uniform,
    "one tool": lambda tools, steps, earlier, random: [tools[0]] * steps,
    "cycle": lambda tools, steps, earlier, random: list(islice(cycle(tools), steps)),
    "replay": lambda tools, steps, earlier, random: earlier[-1],
    "every tool many times": lambda tools, steps, earlier, random: tools * steps,
    "each tool once": lambda tools, steps, earlier, random: tools,
    "fresh names": lambda tools, steps, earlier, random: [
        f"x{random.getrandbits(30)}" for _ in range(steps)
    ],
    "few strange names": lambda tools, *rest: _uniform(["zip", "zap", "zop"], *rest),
    "two readings": lambda *given: Reply(_uniform(*given), _uniform(*given)),
}
