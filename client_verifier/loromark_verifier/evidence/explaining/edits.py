"""Says how the replies were edited, from the models that carried them. Nothing here is scored."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from loromark.scheme.catalogue import Catalogue
from loromark_verifier.evidence.arrays import Floats, Integers
from loromark_verifier.evidence.explaining.picture import Picture, likeliest_pairs
from loromark_verifier.evidence.explaining.receipt import REORDERED, SHORTENED
from loromark_verifier.evidence.matching.calls import Shown, matcher_for
from loromark_verifier.evidence.weighing import Fit
from loromark_verifier.verdict import Step

_ALIAS_LEAST = 0.5  # A label stands for each behavior that has half a sighting's support...
_ALIAS_RATIO = 0.2  # ...and this share of the best one's, since merged tools are used unevenly.

_ORDERS = {
    "reversed": "order reversed",
    "shuffled": "order changed",
    "collapsed": "repeats collapsed",
}
_FATES = {"replaced": "steps replaced", "dropped": "steps dropped", "inserted": "calls inserted"}
_RENAMED, _HIDDEN = "tools renamed", "arguments hidden"


class Explanation(NamedTuple):
    steps: tuple[Step, ...]
    edits: frozenset[str] | None = None  # None for a reply that gave no evidence.
    aliases: tuple[tuple[str, str], ...] = ()  # A shown name and a tool, for each matched call.


def unexplained(catalogue: Catalogue, route: Integers, shown: Shown) -> Explanation:
    behaviors = [catalogue[position] for position in route]
    agrees = _meanings(shown, None)[route]
    return Explanation(Picture(behaviors, shown.calls, agrees).by_position())


def explain(catalogue: Catalogue, route: Integers, shown: Shown, fit: Fit) -> Explanation:
    steps = _draw(catalogue, route, shown, fit)
    names = matcher_for(catalogue).names
    pairs = [(s.shown, s.expected) for s in steps if s.fate == "matched" and s.shown and s.expected]
    aliases = tuple(
        (call.tool, behavior.tool)
        for call, behavior in pairs
        if behavior.tool not in names.tools(call.tool)
    )
    edits = {_FATES.get(step.fate) for step in steps} | {_ORDERS.get(fit.model.order)}
    if aliases:
        edits.add(_RENAMED)
    if any(behavior.arguments and not call.arguments for call, behavior in pairs):
        edits.add(_HIDDEN)
    return Explanation(steps, frozenset(filter(None, edits)), aliases)


def editing(explanations: Sequence[Explanation]) -> str:
    found = [each.edits for each in explanations if each.edits is not None]
    if not found:
        return "unknown"
    seen = set().union(*found)
    if _ORDERS["collapsed"] in seen:
        seen.discard(_FATES["dropped"])
    phrases = (_RENAMED, _HIDDEN, *_ORDERS.values(), *_FATES.values(), REORDERED, SHORTENED)
    return ", ".join(each for each in phrases if each in seen) or "none"


def aliases(explanations: Sequence[Explanation]) -> dict[str, tuple[str, ...]]:
    """Each shown name's tools, the most often matched first."""
    tools = defaultdict(list)
    for (name, tool), _ in Counter(p for each in explanations for p in each.aliases).most_common():
        tools[name].append(tool)
    return {name: tuple(tools[name]) for name in sorted(tools)}


def _draw(catalogue: Catalogue, route: Integers, shown: Shown, fit: Fit) -> tuple[Step, ...]:
    way = slice(None, None, -1 if fit.model.order == "reversed" else 1)
    meanings = _meanings(shown, fit.learnt)[:, way]
    picture = Picture([catalogue[each] for each in route], shown.calls[way], meanings[route])
    if fit.model.order == "shuffled":
        return picture.in_any_order()
    counts = meanings.sum(axis=0)
    gains = np.where(counts, picture.agrees * len(catalogue) / counts.clip(min=1), 1)
    read = np.flatnonzero(fit.model.keeps_foreign | (counts > 0))
    if fit.learnt is not None:
        read = read[: len(fit.learnt)]
    pairs = likeliest_pairs(fit.model.setting, gains[:, read])
    return picture.in_order([(step, int(read[call])) for step, call in pairs])


def _meanings(shown: Shown, learnt: Floats | None) -> NDArray[np.bool_]:
    """[behavior, call]: whether the call may stand for the behavior."""
    table, columns = shown.table
    meanings = (table > 0)[:, columns]
    meanings[:, [not each for each in shown.candidates]] = False
    if learnt is not None:
        likely = learnt >= np.maximum(
            _ALIAS_RATIO * learnt.max(axis=1, keepdims=True), _ALIAS_LEAST
        )
        calls = np.flatnonzero(likely.any(axis=1))
        meanings[:, calls] = likely[calls].T
    return meanings
