"""The e-value: every model's bet on every reading, averaged. Routes meet traces only here."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from loromark_verifier.evidence.arrays import Floats, Integers
from loromark_verifier.evidence.matching.calls import Shown
from loromark_verifier.evidence.mixture import Mixture, mix
from loromark_verifier.evidence.models import by_alias, by_name
from loromark_verifier.verdict import Reading

_RENAMED_STAKE = 1 / 8  # It costs a trace with true names 0.2 bits, and a renamed one 3.
# Once names alone yield this share of the most that the traces could, no alias is looked for.
# Over half, so aliases could not even double the bits, and are slow to learn.
_PLAIN_SHARE = 0.6
# The readings that are searched for aliases, and whether a label includes the arguments.
_LABELLINGS = ((0, False), (0, True), (1, False))


class Trial(NamedTuple):
    """What one probe's reply showed."""

    epoch: int
    steps: int
    readings: tuple[Shown, Shown]
    sources: tuple[Reading, Reading] = ("calls", "answer")


class Fit(NamedTuple):
    """The model that explains one probe best."""

    bits: float
    reading: int
    model: by_name.Model
    learnt: Floats | None = None  # [call, behavior]: the support for each alias.


class Weight(NamedTuple):
    totals: Floats  # log2 E after each probe.
    fits: list[Fit]


def weigh_by_name(trials: Sequence[Trial], routes: Sequence[Integers]) -> Mixture:
    """The models that trust names, for many copies at once. Routes are [copy, step]."""
    bits = []
    for trial, each in zip(trials, routes, strict=True):
        scores = {shown: by_name.score(shown, each) for shown in set(trial.readings)}
        bits.append(np.concatenate([scores[shown] for shown in trial.readings]))
    return mix(np.array(bits), np.tile(by_name.PRIORS, 2))


def weigh_plainly(trials: Sequence[Trial], routes: Sequence[Integers]) -> Weight:
    """The models that trust names, for one copy."""
    plain = weigh_by_name(trials, [route[None] for route in routes])
    fits = []
    for model, bits in plain.best():
        reading, model = divmod(model, len(by_name.MODELS))
        fits.append(Fit(bits, reading, by_name.MODELS[model]))
    return Weight(plain.totals[:, 0], fits)


def weigh(trials: Sequence[Trial], routes: Sequence[Integers]) -> Weight:
    """All the models, for one copy. Leaving out the costly ones forfeits their stake."""
    plain, fits = weigh_plainly(trials, routes)
    totals = plain + np.log2(1 - _RENAMED_STAKE)
    if totals[-1] > _PLAIN_SHARE * _ceiling(trials) and _all_known(trials):
        return Weight(totals, fits)
    learnt = _by_alias(trials, routes)
    staked = learnt.totals + np.log2(_RENAMED_STAKE)
    best = learnt.fits if staked[-1] > totals[-1] else fits
    return Weight(np.logaddexp2(totals, staked), best)


def coincidences(trials: Sequence[Trial], routes: Sequence[Integers]) -> Integers:
    """For each copy, how often one name faces one behavior twice: a cheap sign of renaming."""
    traces = [trial.readings[0] for trial in trials]
    pairs = [
        np.array(labels[: trial.steps], dtype=np.intp) * shown.size + each[:, : len(labels)]
        for trial, shown, labels, each in zip(
            trials, traces, by_alias.number_labels(traces, False), routes, strict=True
        )
    ]
    return np.array([(np.bincount(row) ** 2).sum() for row in np.concatenate(pairs, axis=1)])


def _by_alias(trials: Sequence[Trial], routes: Sequence[Integers]) -> Weight:
    epochs = defaultdict(list)
    for place, trial in enumerate(trials):
        epochs[trial.epoch].append(place)
    learnt: dict[int, tuple[by_alias.Learnt, ...]] = {}
    for places in epochs.values():
        results = _learn([trials[place] for place in places], [routes[place] for place in places])
        learnt.update(zip(places, zip(*results, strict=True), strict=True))
    scores = [np.concatenate([each.bits for each in learnt[n]]) for n in range(len(trials))]
    mixed = mix(np.array(scores)[..., None], np.tile(by_alias.PRIORS, len(_LABELLINGS)))
    # One model tells the aliases for the whole run, so that they do not change between probes.
    teller = np.maximum(scores, 0).sum(axis=0).argmax() % len(by_alias.MODELS)
    fits = []
    for place, (model, bits) in enumerate(mixed.best()):
        labelling, model = divmod(model, len(by_alias.MODELS))
        result = learnt[place][labelling]
        support = result.support[teller][result.labels]
        fits.append(Fit(bits, _LABELLINGS[labelling][0], by_alias.MODELS[model], support))
    return Weight(mixed.totals[:, 0], fits)


def _learn(trials: Sequence[Trial], routes: Sequence[Integers]) -> list[list[by_alias.Learnt]]:
    score = cache(lambda traces, labels: by_alias.score(traces, labels, routes))
    head = cache(Shown.head)
    results = []
    for reading, by_arguments in _LABELLINGS:
        traces = tuple(head(trial.readings[reading], trial.steps) for trial in trials)
        results.append(score(traces, by_alias.number_labels(traces, by_arguments)))
    return results


def _ceiling(trials: Sequence[Trial]) -> float:
    return sum(
        min(trial.steps, max(map(len, trial.readings))) * float(np.log2(trial.readings[0].size))
        for trial in trials
    )


def _all_known(trials: Sequence[Trial]) -> bool:
    return all(any(all(shown.candidates) for shown in trial.readings) for trial in trials)
