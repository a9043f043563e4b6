"""The list of models, and the one place where routes meet traces to be scored."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from loromark_verifier.evidence import ordered, unordered
from loromark_verifier.evidence.matching import Floats, Integers, Shown

Kind = Literal["nothing", "ordered", "reversed", "shuffled", "collapsed", "renamed"]


class Family(NamedTuple):
    """Models that are computed together: one for each prior."""

    kind: Kind
    stake: float
    priors: Sequence[float]
    view: Callable[[Shown], Shown]  # The calls that it reads, in its order.
    score: Callable[[Shown, Integers], Floats]  # log2 E as [model, copy].


def _ordered(
    kind: Kind, stake: float, settings: ordered.Settings, view: Callable[[Shown], Shown]
) -> Family:
    return Family(kind, stake, [s.prior for s in settings], view, _SCORERS[settings])


def _known(shown: Shown) -> Shown:
    return shown.known


def _abstain(shown: Shown, routes: Integers) -> Floats:
    return np.zeros((1, len(routes)))


_SCORERS = {each: partial(ordered.score, each) for each in (ordered.FORWARDS, ordered.BACKWARDS)}

FAMILIES = (
    Family("nothing", 6, [1], _known, _abstain),
    # A foreign call may be an extra one, or may hold the place of a step.
    _ordered("ordered", 10, ordered.FORWARDS, _known),
    _ordered("ordered", 6, ordered.FORWARDS, lambda shown: shown),
    _ordered("reversed", 1, ordered.BACKWARDS, lambda shown: shown.known.backwards),
    Family("shuffled", 4, [bag.prior for bag in unordered.BAGS], _known, unordered.score_bag),
    Family("collapsed", 1, unordered.COLLAPSES, _known, unordered.score_collapsed),
)
MODELS = [family for family in FAMILIES for _ in family.priors]
PRIORS = np.array([f.stake * prior / sum(f.priors) for f in FAMILIES for prior in f.priors])
PRIORS /= PRIORS.sum()


def score(traces: Sequence[Shown], routes: Sequence[Integers]) -> Floats:
    """[probe, model, copy]: log2 E for one reading. Each probe's routes are [copy, step]."""
    return np.array([_score_probe(*pair) for pair in zip(traces, routes, strict=True)])


def _score_probe(shown: Shown, routes: Integers) -> Floats:
    if not shown.known:
        return np.zeros((len(MODELS), len(routes)))
    jobs = [(family.score, family.view(shown)) for family in FAMILIES]
    done = {(scorer, view): scorer(view, routes) for scorer, view in set(jobs)}
    return np.concatenate([done[job] for job in jobs])
