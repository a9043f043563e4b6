"""Strikes out the steps that a user or a system prompt put into the suspect's mouth.

Two things are struck: a step that the suspect was told to take, wherever it shows; and a stretch
of tools or values that it was given in that order, however they were written.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from loromark.scheme.catalogue import Catalogue
from loromark_verifier.evidence.matching.calls import Shown
from loromark_verifier.evidence.matching.narration import (
    MAX_STEPS,
    Narration,
    Told,
    narration_for,
    stems,
)

_LIST = 3  # So many steps together are a list, even loosely told. Any request may hint at two.
_LIST_GAP = 2  # Sentences from one step of a list to the next, which leaves room for its result.
# An honest stretch agrees with a given one by chance, and is lost, about once in 2^8.
_CHANCE_BITS = 8
# A text that has this share of the catalogue's words, and repeats no more of its steps than this,
# describes the tools. A route that long repeats more. Only an inventory's order can tell anything.
_INVENTORY_SHARE, _INVENTORY_REPEATS = 0.9, 0.2


class _Stretches(NamedTuple):
    """What one text gave in order, of the tools' names or of their values."""

    spelt: Sequence[tuple[str, ...]]  # For each behavior.
    length: int
    given: frozenset[tuple[str, ...]]

    def places(self, shown: Shown) -> Iterator[int]:
        spelt = [
            (word, place)
            for place, each in enumerate(shown.candidates)
            if each and self.spelt[each[0]] == self.spelt[each[-1]]
            for word in self.spelt[each[0]]
        ]
        for at, stretch in enumerate(_stretches([word for word, _ in spelt], self.length)):
            if stretch in self.given:
                yield from (place for _, place in spelt[at : at + self.length])


class _Given(NamedTuple):
    steps: Sequence[Told]
    stretches: Sequence[_Stretches]
    is_inventory: bool


class Supplied:
    """What the suspect was told, read as its own words would be."""

    def __init__(self, catalogue: Catalogue, texts: Sequence[str]) -> None:
        narration = narration_for(catalogue)
        given = [each for text in texts if (each := _read(narration, text))]
        told = (step for each in given if not each.is_inventory for step in each.steps)
        self._behaviors = {p for step in told if not step.by_name_alone for p in step.candidates}
        self._stretches = [stretches for each in given for stretches in each.stretches]
        # An agent with tools of other names can follow a route too, and aliases would show it.
        steps = (step for each in given for step in each.steps)
        self._gives_a_route = sum(not step.by_name_alone for step in steps) >= _LIST

    def strike(self, shown: Shown) -> Shown:
        struck = {place for each in self._stretches for place in each.places(shown)}
        for place, candidates in enumerate(shown.candidates):
            if self._behaviors.intersection(candidates) if candidates else self._gives_a_route:
                struck.add(place)
        return shown.select([p for p in range(len(shown)) if p not in struck]) if struck else shown


@lru_cache(maxsize=1 << 16)  # Every probe of a long session comes with all the turns before it.
def _read(narration: Narration, text: str) -> _Given | None:
    words, stretches, covered = stems(text), [], []
    if not narration.knows_any(words):
        return None
    for spelt in (narration.spelt_names, narration.spelt_values):
        known = _words_of(spelt)
        if given := [word for word in words if word in known]:
            covered.append(len(set(given)) >= max(_INVENTORY_SHARE * len(known), _LIST))
            if length := _telling_length(spelt, len(given)):
                stretches.append(_Stretches(spelt, length, frozenset(_stretches(given, length))))
    told = narration.read(text)
    if len(told) == MAX_STEPS:  # The part that was not read may name any step.
        every = tuple(range(len(narration.spelt_names)))
        return _Given([Told("", every, by_name_alone=False, exact=True)] * _LIST, stretches, False)
    steps = _deliberate(told)
    return _Given(steps, stretches, all(covered) and _is_even(narration, steps))


def _is_even(narration: Narration, steps: Sequence[Told]) -> bool:
    """Whether it gives every behavior, or only an example for each tool, and few of them twice."""
    single = [step for step in steps if len(step.candidates) == 1 and not step.by_name_alone]
    repeats = len(single) - len({step.candidates for step in single})
    exact = len({step.candidates for step in single if step.exact})
    names = narration.spelt_names
    is_a_selection = len(set(names)) < exact < _INVENTORY_SHARE * len(names)
    return not is_a_selection and repeats <= _INVENTORY_REPEATS * len(single)


@lru_cache(maxsize=16)
def _words_of(spelt: Sequence[tuple[str, ...]]) -> frozenset[str]:
    return frozenset(word for each in spelt for word in each)


def _telling_length(spelt: Sequence[tuple[str, ...]], given: int) -> int:
    """How many words in a row must agree, of so many that were given. 0 if they are too few."""
    kinds = {each for each in spelt if each}
    if len(kinds) < 2:
        return 0
    per_step = sum(map(len, kinds)) / len(kinds)
    if given < math.floor(_LIST * per_step):
        return 0
    steps = max((math.log2(given) + _CHANCE_BITS) / math.log2(len(kinds)), _LIST)
    return min(math.ceil(steps * per_step), given)


def _stretches(words: Sequence[str], length: int) -> Iterator[tuple[str, ...]]:
    return (tuple(words[at : at + length]) for at in range(len(words) - length + 1))


def _deliberate(steps: Sequence[Told]) -> list[Told]:
    """Steps that are named exactly or stand in a list. Any request shares a word with some tool."""
    groups: list[list[Told]] = []
    for step in steps:
        if not groups or step.sentence - groups[-1][-1].sentence > _LIST_GAP:
            groups.append([])
        groups[-1].append(step)
    return [step for group in groups for step in group if step.exact or _is_list(group)]


def _is_list(steps: Sequence[Told]) -> bool:
    return len(steps) > _LIST or sum(not step.by_name_alone for step in steps) == _LIST
