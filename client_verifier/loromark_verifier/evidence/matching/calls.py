"""Turns shown calls into distributions over the catalogue. Nothing here can see a route."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from loromark.carriers.spellings import squeeze
from loromark.scheme.catalogue import Call, Catalogue
from loromark_verifier.evidence.arrays import Floats, Integers
from loromark_verifier.evidence.matching.tool_names import Names, words

# How much of a call's arguments is read. A behavior's are a few short values.
_MAX_NODES = 256
_MAX_WORDED_CHARACTERS = 512

_MAX_LOOKUPS = 3  # With more, a front end is stamping the request on the route's own calls.
_CALLS_PER_STEP = 4  # Room for three decoys beside each step,
_SPARE_CALLS = 32  # and for a preamble.

Leaves = frozenset[tuple[str, str]]  # Each value in a call's arguments, as text, with its key.


class Label(NamedTuple):
    """All that tells one shown call from another."""

    name: str
    leaves: Leaves | None  # None where the arguments are hidden.


@dataclass(frozen=True, eq=False)
class Shown:
    """One reading of one reply. Each call is a set of behaviors, all equally likely."""

    calls: tuple[Call, ...]
    labels: tuple[Label, ...]
    candidates: tuple[tuple[int, ...], ...]  # Empty for a call that fits no behavior.
    size: int  # Of the catalogue.

    def __len__(self) -> int:
        return len(self.calls)

    def gains(self, behaviors: Integers | int) -> Floats:
        """[behavior, call]: how many times likelier than chance the call makes the behavior."""
        table, columns = self.table
        return table[behaviors].take(columns, axis=-1)

    @cached_property
    def table(self) -> tuple[Floats, Integers]:
        """The distinct columns of gains, each with mean 1, and the column of each call."""
        distinct = {each: place for place, each in enumerate(dict.fromkeys(self.candidates))}
        table = np.zeros((self.size, len(distinct)))
        for candidates, place in distinct.items():
            if candidates:
                table[candidates, place] = self.size / len(candidates)
            else:
                table[:, place] = 1
        return table, np.array([distinct[each] for each in self.candidates], dtype=np.intp)

    @cached_property
    def known(self) -> Shown:
        """Without the calls that fit no behavior."""
        if all(self.candidates):
            return self
        return self.select([place for place, each in enumerate(self.candidates) if each])

    @cached_property
    def backwards(self) -> Shown:
        return self.select(range(len(self))[::-1])

    def head(self, steps: int) -> Shown:
        """As many calls as the costlier methods read, for a route of this length."""
        limit = _CALLS_PER_STEP * steps + _SPARE_CALLS
        return self if len(self) <= limit else self.select(range(limit))

    def select(self, places: Sequence[int]) -> Shown:
        return Shown(
            tuple(self.calls[place] for place in places),
            tuple(self.labels[place] for place in places),
            tuple(self.candidates[place] for place in places),
            self.size,
        )


class Matcher:
    def __init__(self, catalogue: Catalogue) -> None:
        self._size = len(catalogue)
        self.names = Names(behavior.tool for behavior in catalogue)
        self._arguments = [behavior.arguments for behavior in catalogue]
        self._leaves = [_leaves(arguments) for arguments in self._arguments]
        self._variants: dict[str, list[int]] = defaultdict(list)
        holders: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for position, behavior in enumerate(catalogue):
            self._variants[behavior.tool].append(position)
            for feature in _features(self._leaves[position]):
                holders[feature].append(position)
        self._holders = {feature: np.array(each) for feature, each in holders.items()}
        self._all_found = np.array([self._found(each)[:, n] for n, each in enumerate(self._leaves)])

    def read(self, calls: Sequence[Call], token: str) -> Shown:
        """Match the calls, less the lookup that carried the probe's token to ask for the route."""
        pairs, token = [(call, _label(call)) for call in calls], squeeze(token)
        others = [(call, label) for call, label in pairs if not _carries(label, token)]
        if len(pairs) - len(others) <= _MAX_LOOKUPS:
            pairs = others
        labels = [label for _, label in pairs]
        if self._blanked(labels):
            labels = [Label(label.name, None) for label in labels]
        found = {label: self._candidates(label) for label in dict.fromkeys(labels)}
        kept = tuple(call for call, _ in pairs)
        candidates = tuple(
            self._narrow(found[label], call) for call, label in zip(kept, labels, strict=True)
        )
        return Shown(kept, tuple(labels), candidates, self._size)

    def by_names(self, shown: Shown) -> Shown:
        """Edited arguments may mislead, so spread each call over its tool's behaviors as well."""
        pairs = list(zip(shown.labels, shown.candidates, strict=True))
        if all(label.leaves == self._leaves[found[0]] for label, found in pairs if found):
            return shown
        named = {name: tuple(self._named(name)) for name in {each.name for each in shown.labels}}
        candidates = tuple(named[label.name] or found for label, found in pairs)
        return shown if candidates == shown.candidates else replace(shown, candidates=candidates)

    def _blanked(self, labels: Sequence[Label]) -> bool:
        """Whether `{}` stands for hidden arguments: no call has any, though one needs some."""
        if any(label.leaves for label in labels):
            return False
        named = (self._named(name) for name in {n for n, leaves in labels if leaves is not None})
        return any(each and all(self._leaves[place] for place in each) for each in named)

    def _named(self, name: str) -> list[int]:
        return self._behaviors(self.names.tools(name))

    def _behaviors(self, tools: Iterable[str]) -> list[int]:
        return sorted({position for tool in tools for position in self._variants[tool]})

    def _candidates(self, label: Label) -> tuple[int, ...]:
        named = self._named(label.name)
        if label.leaves is None or len(named) == 1:
            return tuple(named)
        if not named:  # A dispatcher, as in call_tool(name="read_file"), has the name inside.
            inner = (value for key, value in label.leaves if key in ("name", "tool", "toolname"))
            named = self._behaviors(tool for name in inner for tool in self.names.same(name))
        if not named:
            return self._by_values(label.leaves)
        equal = [position for position in named if self._leaves[position] == label.leaves]
        return tuple(equal) or self._closest(np.array(named), label.leaves)

    def _narrow(self, candidates: tuple[int, ...], call: Call) -> tuple[int, ...]:
        """Tell apart behaviors that differ only in a value's type, or in a list's order."""
        if len(candidates) < 2 or not call.arguments:
            return candidates
        return tuple(c for c in candidates if self._arguments[c] == call.arguments) or candidates

    def _found(self, leaves: Leaves) -> Floats:
        """[keys | whole values | anything else, behavior]: how many the leaves share with it."""
        found = np.zeros((3, self._size))
        for feature in _features(leaves) & self._holders.keys():
            found[{"key": 0, "value": 1}.get(feature[0], 2), self._holders[feature]] += 1
        return found

    def _closest(self, positions: Integers, leaves: Leaves) -> tuple[int, ...]:
        """The behaviors that share the most with these arguments, and then lack the least."""
        found = self._found(leaves)[:, positions]
        lacking = self._all_found[positions].T - found
        if found[1:].any():
            score = found.sum(axis=0) - lacking.sum(axis=0) / (1 + lacking.sum())
        elif found[0].any():  # The values are blanked out, so only the keys speak.
            score = found[0] - lacking[0]
        else:
            return tuple(positions.tolist())
        return tuple(positions[score == score.max()].tolist())

    def _by_values(self, leaves: Leaves) -> tuple[int, ...]:
        """A renamed tool often keeps its arguments: the behaviors whose values are all there."""
        values = self._found(leaves)[1]
        complete = np.flatnonzero((values > 0) & (values == self._all_found[:, 1]))
        return self._closest(complete, leaves) if complete.size else ()


@lru_cache(maxsize=8)
def matcher_for(catalogue: Catalogue) -> Matcher:
    return Matcher(catalogue)


def _label(call: Call) -> Label:
    return Label(call.tool, None if call.arguments is None else _leaves(call.arguments))


def _carries(label: Label, token: str) -> bool:
    return any(
        len(value) >= len(token) and token in squeeze(value) for _, value in label.leaves or ()
    )


def _leaves(arguments: Mapping[str, object]) -> Leaves:
    return frozenset(_walk(arguments))


def _walk(arguments: Mapping[str, object]) -> Iterator[tuple[str, str]]:
    nodes: list[tuple[object, object]] = list(islice(arguments.items(), _MAX_NODES))
    for key, value in nodes:  # It grows as it is read: no nesting can overflow the stack.
        room = _MAX_NODES - len(nodes)
        if isinstance(value, Mapping) and value:
            nodes.extend(islice(value.items(), room))
        elif isinstance(value, list | tuple) and value:
            nodes.extend((key, each) for each in value[:room])
        elif value is not None:  # Strict schemas make a model send null for what it leaves out.
            yield "".join(words(str(key)[:_MAX_WORDED_CHARACTERS])), _spell(value)


def _spell(value: object) -> str:
    """One spelling for 5, 5.0 and "5", and for True and "true"."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and value.bit_length() > _MAX_WORDED_CHARACTERS:
        return hex(value)  # Python refuses to write a huge number in decimal.
    return value if isinstance(value, str) else str(value).lower()


def _features(leaves: Leaves) -> set[tuple[str, ...]]:
    features: set[tuple[str, ...]] = set()
    for key, value in leaves:
        features |= {("key", key), ("value", value.casefold()), ("pair", key, value)}
        features |= {("word", word) for word in words(value[:_MAX_WORDED_CHARACTERS])}
    return features
