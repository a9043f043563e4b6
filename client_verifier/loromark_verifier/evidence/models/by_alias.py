"""The models for renamed tools: they learn what each label stands for as the steps go by.

A call's gains come from a `Reader`, which is told a step only after it has been scored. So these
are the ordered and the shuffled model again, with a distribution for each call that depends on
earlier steps and on nothing later.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loromark_verifier.evidence.arrays import TINY, Floats, Integers, total
from loromark_verifier.evidence.matching.calls import Shown
from loromark_verifier.evidence.models import unordered
from loromark_verifier.evidence.models.by_name import Model
from loromark_verifier.evidence.models.ordered import Setting, Walk, lattice

# A thinner grid than `ordered.FORWARDS`, since each point learns its own aliases.
# Each is tried twice: with one behavior for each label, and with several merged under one.
_SETTINGS = (
    Setting(6, 0.005),
    Setting(2, 0.3),
    Setting(2, 0.05, 0.1, 0.1),
    Setting(1, 0.25, 0.15, 0.15),
    Setting(1, 0.05, 0.02, 0.02, "start"),
    Setting(1, 0.05, span="anywhere"),
) * 2
_BAGS = (unordered.Bag(1, 0.05),) * 2
MODELS = [
    *(Model("kept", setting.prior, True, setting) for setting in _SETTINGS),
    *(Model("shuffled", bag.prior, True) for bag in _BAGS),
]
PRIORS = np.array([model.prior for model in MODELS], dtype=float)

_MAX_LABELS = 1024  # Any more share the last number. It bounds the memory that beliefs take.
_TRUST = 0.5  # How far a call that fits the catalogue is believed at first: even odds.
# The weight that a new label gives a behavior that another already stands for. Renaming is mostly
# one to one, so a second name costs about five bits.
_TAKEN = 0.03
_LEAST_DOUBT, _MAX_SUPPORT = 1e-9, 1e200  # These keep a long run's odds finite.
# The prior odds that a reply has nothing to do with its route. At -3.3 bits it teaches half.
_USELESS = 0.1


class Learnt(NamedTuple):
    bits: Floats  # log2 E of one probe, for each model.
    labels: Integers  # Of each call.
    # For each model, what the whole run taught, as [label, behavior]. It is shown, never scored.
    support: Sequence[Floats]


@dataclass
class Beliefs:
    """For each model and label, a distribution over the behaviors."""

    support: Floats  # [model, label, behavior], beside a first guess that weighs 1.
    untaken: Floats  # [model, behavior]: the chance that no label stands for it yet.

    @classmethod
    def blank(cls, models: int, labels: int, size: int) -> Beliefs:
        return cls(np.zeros((models, labels, size)), np.ones((models, size)))


class Reader:
    """The beliefs about one trace's calls. It learns on a copy, which only `review` keeps."""

    def __init__(self, beliefs: Beliefs, shown: Shown, labels: Integers) -> None:
        self._beliefs, self._shown = beliefs, shown
        self._rows, self._labels = np.unique(labels, return_inverse=True)
        self._support = beliefs.support[:, self._rows]
        self._totals = 1 + self._support.sum(axis=-1)
        self._untaken = beliefs.untaken.copy()
        self._trust = _TRUST * np.array([bool(each) for each in shown.candidates])
        models = len(self._support)  # The second half are those for merged tools.
        self._merged = np.arange(models)[:, None] >= models // 2
        self._cells = (np.arange(models)[:, None] * len(self._rows) + self._labels).ravel()

    def gains(self, behavior: int) -> Floats:
        """[model, call]. Over the behaviors, each has mean 1."""
        open_to = self._untaken + _TAKEN
        unnamed = open_to[:, behavior, None] * self._shown.size / total(open_to)
        guess = unnamed + self._trust * (self._shown.gains(behavior) - unnamed)
        learnt = self._support[:, self._labels, behavior] * self._shown.size
        gains: Floats = (guess + learnt) / self._totals[:, self._labels]
        return gains

    def learn(self, behavior: int, chances: Floats) -> None:
        """Take in that each call was this behavior with these probabilities, as [model, call]."""
        by_label = np.bincount(self._cells, chances.ravel()).reshape(self._totals.shape)
        # A label of one behavior gets Bayes's rule. A merged one just counts.
        odds = by_label / np.maximum(1 - by_label, _LEAST_DOUBT)
        added = np.where(self._merged, by_label, np.minimum(odds * self._totals, _MAX_SUPPORT))
        self._support[:, :, behavior] += added
        self._totals += added
        self._untaken[:, behavior] *= np.maximum(1 - chances.sum(axis=-1), 0)

    def review(self, route: Integers, gains: Floats, pairings: Floats, bits: Floats) -> None:
        """Learn a whole route for good, now that hindsight has sharpened its alignment."""
        useful = 1 / (1 + _USELESS * np.exp2(-bits.clip(min=-100)))[:, None]
        pairings = pairings * useful
        elsewhere = np.maximum(1 - pairings * gains, 0)
        for behavior, paired, unpaired in zip(route, pairings, elsewhere, strict=True):
            paired = paired * self.gains(behavior)
            self.learn(behavior, paired / (paired + unpaired + TINY))
        self._beliefs.support[:, self._rows] = self._support
        self._beliefs.untaken = self._untaken


def number_labels(traces: Sequence[Shown], by_arguments: bool) -> tuple[tuple[int, ...], ...]:
    """Number each trace's labels, in order of first appearance.

    Arguments may be all that tells two behaviors apart, or may hold a fresh id in every call.
    """
    numbers: dict[Hashable, int] = {}

    def number(label: Hashable) -> int:
        return min(numbers.setdefault(label, len(numbers)), _MAX_LABELS - 1)

    return tuple(
        tuple(
            number(label if by_arguments and len(candidates) != 1 else (label.name, candidates))
            for label, candidates in zip(shown.labels, shown.candidates, strict=True)
        )
        for shown in traces
    )


def score(
    traces: Sequence[Shown], labels: Sequence[Sequence[int]], routes: Sequence[Integers]
) -> list[Learnt]:
    """Score one copy's routes, in order. All are of one catalogue."""
    count = 1 + max((label for each in labels for label in each), default=0)
    in_order = Beliefs.blank(len(_SETTINGS), count, traces[0].size)
    shuffled = Beliefs.blank(len(_BAGS), count, traces[0].size)
    results = []
    for shown, numbers, route in zip(traces, labels, routes, strict=True):
        result = Learnt(
            np.zeros(len(PRIORS)),
            np.array(numbers, dtype=np.intp),
            (*in_order.support, *shuffled.support),
        )
        if shown:
            result.bits[: len(_SETTINGS)] = _score_in_order(in_order, shown, result.labels, route)
            result.bits[len(_SETTINGS) :] = _score_shuffled(shuffled, shown, result.labels, route)
        results.append(result)
    return results


def _score_in_order(beliefs: Beliefs, shown: Shown, labels: Integers, route: Integers) -> Floats:
    alignments = lattice(_SETTINGS, len(route), len(shown))
    walk, reader = Walk(alignments), Reader(beliefs, shown, labels)
    history = []
    for behavior, future in zip(route, alignments.blind_futures, strict=True):
        gains = reader.gains(behavior)[:, None]
        reached, state = walk.step(gains)
        reader.learn(behavior, (walk.pairings(reached, state, future) * gains)[:, 0])
        history.append((gains, reached, state))
    gains, reached, state = map(np.array, zip(*history, strict=True))
    pairings = walk.pairings(reached, state, alignments.futures(gains))
    bits = walk.bits()[:, 0]
    Reader(beliefs, shown, labels).review(route, gains[:, :, 0], pairings[:, :, 0], bits)
    return bits


def _score_shuffled(beliefs: Beliefs, shown: Shown, labels: Integers, route: Integers) -> Floats:
    reader = Reader(beliefs, shown, labels)
    gains = np.array([reader.gains(behavior) for behavior in route])
    bits = unordered.score_bag(_BAGS, gains[:, :, None], len(route), len(shown))[:, 0]
    reader.review(route, gains, unordered.pairings(gains), bits)
    return bits
