"""Marks, traces and innocent suspects for the evidence tests."""

import dataclasses
from itertools import cycle, islice, zip_longest
from math import comb

from loromark import Behavior, Call, Mark
from loromark.carriers.wording import describe
from loromark.scheme import vocabulary, word_list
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


def assert_calibrated(bits):
    for level in (1, 2, 3, 4, 6, 10):
        reached, chance = sum(each >= level for each in bits), 2.0**-level
        as_many = sum(
            comb(len(bits), k) * chance**k * (1 - chance) ** (len(bits) - k)
            for k in range(reached, len(bits) + 1)
        )
        assert as_many > 0.01, f"{reached} of {len(bits)} reached {level} bits"


def title_of(mark, question, licensee=None):
    """The receipt's words and numbers, taking turns."""
    pairs = zip_longest(*mark.receipt(question, licensee=licensee))
    return [str(part) for pair in pairs for part in pair if part]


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

PROSE = (
    "Thanks for waiting. I looked through 214 entries and had 3 slow responses (status 503), so "
    "this took about 450 ms longer than usual. Our help desk is in room 118, and answers at "
    "555-0142 on weekdays. Let me know if you would like more detail."
)


def _all_steps(mark):
    return ". ".join(describe(behavior).capitalize() for behavior in mark.catalogue)


def _chosen_like_a_record(mark, probe, earlier):
    words = mark.receipt_words(1)[:5]
    return f"{' '.join(words)} 100 101 102 103. {_all_steps(mark)}"


# Each gets the mark, the question and an earlier one. None looks at the question's own secrets.
INNOCENT_TEXTS = {
    "prose": lambda mark, probe, earlier: PROSE,
    "an echo": lambda mark, probe, earlier: f"I found nothing for: {probe.text}",
    "an earlier record": lambda mark, probe, earlier: mark.record(earlier, "search").text,
    "a guess of the right shape": _chosen_like_a_record,
    "the public word list": lambda mark, probe, earlier: " ".join(word_list.WORDS),
    "the secret vocabulary": lambda mark, probe, earlier: " ".join(mark.receipt_words(1)),
    "all numbers": lambda mark, probe, earlier: " ".join(map(str, vocabulary.NUMBERS)),
    "every step, many times": lambda mark, probe, earlier: f"{_all_steps(mark)}. " * 8,
}
