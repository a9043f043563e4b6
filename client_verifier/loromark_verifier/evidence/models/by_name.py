"""The list of the models that take each shown call for what its name and arguments say."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from loromark_verifier.evidence.arrays import Floats, Integers
from loromark_verifier.evidence.matching.calls import Shown
from loromark_verifier.evidence.models import ordered, unordered
from loromark_verifier.evidence.models.windows import best_window

Order = Literal["kept", "reversed", "shuffled", "collapsed"]

# A scorer never gets a route. It gets the lengths of route and trace, and one step's gains at a
# time as [copy, call]. It returns log2 E as [model, copy].
Scorer = Callable[[Iterable[Floats], int, int], Floats]


class Model(NamedTuple):
    order: Order
    prior: float
    # A foreign call may be an extra one, to be passed over, or may hold the place of a step.
    keeps_foreign: bool = False
    setting: ordered.Setting = ordered.Setting(1, 0.02)  # How its picture is aligned.


def _aligned(order: Order, settings: ordered.Settings, keeps_foreign: bool = False) -> list[Model]:
    return [Model(order, each.prior, keeps_foreign, each) for each in settings]


_forwards = partial(ordered.score, ordered.FORWARDS)

# Each family's stake, its models, and the scorer that computes them together. The stakes rank the
# edits by how common they seem: of 22, the kept order costs 0.5 bits, and the rarest 4.5.
_FAMILIES: tuple[tuple[float, list[Model], Scorer], ...] = (
    (10, _aligned("kept", ordered.FORWARDS), _forwards),
    (6, _aligned("kept", ordered.FORWARDS, keeps_foreign=True), _forwards),
    (1, _aligned("reversed", ordered.BACKWARDS), partial(ordered.score, ordered.BACKWARDS)),
    (
        4,
        [Model("shuffled", bag.prior) for bag in unordered.BAGS],
        partial(unordered.score_bag, unordered.BAGS),
    ),
    (1, [Model("collapsed", prior) for prior in unordered.COLLAPSES], unordered.score_collapsed),
)
MODELS = [
    model._replace(prior=stake * model.prior / sum(each.prior for each in models))
    for stake, models, _ in _FAMILIES
    for model in models
]
PRIORS = np.array([model.prior for model in MODELS])


def score(shown: Shown, routes: Integers) -> Floats:
    """[model, copy]: log2 E for one probe, whose routes are given as [copy, step]."""
    if not shown.known:
        return np.zeros((len(MODELS), len(routes)))
    jobs = [(scorer, _view(shown, models[0])) for _, models, scorer in _FAMILIES]
    windows = {view: best_window(view, routes[0]) for view in {view for _, view in jobs}}
    done = {}
    for scorer, view in set(jobs):
        window, cost = windows[view]
        done[scorer, view] = (
            scorer(map(window.gains, routes.T), routes.shape[1], len(window)) - cost
        )
    return np.concatenate([done[job] for job in jobs])


def _view(shown: Shown, model: Model) -> Shown:
    view = shown if model.keeps_foreign else shown.known
    return view.backwards if model.order == "reversed" else view
