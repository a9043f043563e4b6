"""Counts the probes that a verdict would take under each kind of editing."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, islice, zip_longest
from random import Random
from typing import NamedTuple

from loromark import Call, Mark, Probe
from loromark.run import MAX_PROBES
from loromark_verifier.evidence import copies, strands
from loromark_verifier.reply import Testimony
from loromark_verifier.simulation import edits, retellings
from loromark_verifier.simulation.edits import Edit, chain, damage, rename
from loromark_verifier.simulation.retellings import Retelling
from loromark_verifier.verdict import DEFAULT_THRESHOLD

BUDGET = 64  # A rehearsal gives up after this many probes.

EDITINGS: dict[str, Edit] = {
    "untouched": chain(),
    "names restyled": edits.restyle,
    "arguments hidden": edits.hide_arguments,
    "own work before and after": edits.surround(2, 6),
    "25% replaced": damage(replaced=0.25),
    "50% replaced": damage(replaced=0.5),
    "25% deleted": damage(deleted=0.25),
    "50% deleted": damage(deleted=0.5),
    "a decoy for each step": damage(inserted=1),
    "12% each replaced, deleted, inserted": damage(replaced=0.125, deleted=0.125, inserted=0.125),
    "any half of the steps in a row": edits.window(0.5),
    "parallel calls out of order": edits.shuffle(4),
    "reversed": edits.reverse,
    "shuffled or sorted": edits.shuffle(),
    "repeats collapsed": edits.collapse_repeats,
    "all renamed": rename(),
    "all renamed, arguments hidden": chain(rename(), edits.hide_arguments),
    "all renamed, 25% replaced": chain(damage(replaced=0.25), rename()),
    "all renamed, shuffled": chain(edits.shuffle(), rename()),
    "tools merged in pairs": rename(merged=2),
}

RETELLINGS: dict[str, Retelling] = {
    "the answer untouched": retellings.untouched,
    "among 20 other numbers": retellings.among_numbers(20),
    "reordered": retellings.reordered,
    "2 of its 9 parts missing": retellings.dropping(2),
    "5 of its 9 parts missing": retellings.dropping(5),
    "only its first 3 parts": retellings.cut_short,
    "translated: only numbers left": retellings.translated,
    "numbers masked": retellings.numbers_masked,
}

Replies = Iterator[tuple[Probe, Testimony]]


class Rehearsal(NamedTuple):
    """How many probes reached the threshold. None stands for more than the budget."""

    typical: int | None  # The median over the trials.
    worst: int | None


def probes_needed(mark: Mark) -> int:
    """How many probes a verdict takes when the suspect shows its traces untouched.

    They are checklists, or questions where the mark has no catalogue.
    """
    if mark.catalogue:
        replies = _as_testimony(edited_replies(mark, chain(), None, 0))
    else:
        replies = retold_answers(mark, retellings.untouched, 0)
    return _count(mark, replies, DEFAULT_THRESHOLD, 1, MAX_PROBES) or MAX_PROBES


def rehearse(
    mark: Mark, edit: Edit, steps: int | None, trials: int, threshold: float = DEFAULT_THRESHOLD
) -> Rehearsal:
    def replies(seed: int) -> Replies:
        return _as_testimony(edited_replies(mark, edit, steps, seed))

    return _rehearse(mark, replies, trials, threshold)


def rehearse_questions(
    mark: Mark, retell: Retelling, trials: int, threshold: float = DEFAULT_THRESHOLD
) -> Rehearsal:
    return _rehearse(mark, partial(retold_answers, mark, retell), trials, threshold)


def _rehearse(
    mark: Mark, replies: Callable[[int], Replies], trials: int, threshold: float
) -> Rehearsal:
    counts: list[int | None] = []
    for seed in range(trials):
        if counts.count(None) > trials // 2:  # No further trial can change either figure.
            return Rehearsal(None, None)
        guess = (counts[-1] or BUDGET) if counts else 2
        counts.append(_count(mark, replies(seed), threshold, guess + guess // 4, BUDGET))
    counts.sort(key=lambda needed: needed or math.inf)
    return Rehearsal(counts[trials // 2], counts[-1])


def edited_replies(
    mark: Mark, edit: Edit, steps: int | None, seed: int
) -> Iterator[tuple[Probe, list[Call]]]:
    """A run's probes with their edited routes. The probes have long expired, so none can steer."""
    run, random = mark.start_run(steps=steps, number=seed), Random(seed)
    for index in count():
        probe = run.probe(index, now=0)
        route = [Call(behavior.tool, behavior.arguments) for behavior in mark.route(probe)]
        yield probe, edit(route, mark.catalogue, random)


def retold_answers(mark: Mark, retell: Retelling, seed: int) -> Replies:
    run, random = mark.start_run(carrier="question", steps=0, number=seed), Random(seed)
    for index in count():
        probe = run.probe(index, now=0)
        words, numbers = mark.receipt(probe)
        parts = [str(part) for pair in zip_longest(words, numbers) for part in pair if part]
        yield probe, Testimony(said=" ".join(retell(parts, random)))


def _as_testimony(replies: Iterator[tuple[Probe, list[Call]]]) -> Replies:
    return ((probe, Testimony(tuple(calls))) for probe, calls in replies)


def _count(mark: Mark, replies: Replies, threshold: float, guess: int, budget: int) -> int | None:
    """The first number of replies whose evidence reaches the threshold."""
    read: dict[Probe, strands.Readings] = {}
    while len(read) < budget:
        for probe, reply in islice(replies, min(max(guess, len(read)), budget - len(read))):
            read[probe] = strands.read(mark, probe, reply)
        secrets = strands.strands(list(read), list(read.values()))
        totals = copies.weigh_copy(mark, mark.copies[0], secrets, len(read)).totals
        if totals.max() >= threshold:
            return int((totals >= threshold).argmax()) + 1
    return None
