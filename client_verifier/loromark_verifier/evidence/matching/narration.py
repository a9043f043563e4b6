"""Reads steps that are told in words: "Shipping time to Accra" is `shipping(city=Accra)`.

It knows the catalogue and never a route. A wrong reading costs evidence and cannot accuse.
"""

from __future__ import annotations

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice, pairwise
from typing import NamedTuple

from loromark.scheme.catalogue import Behavior, Call, Catalogue
from loromark_verifier.evidence.matching.calls import Label, Shown
from loromark_verifier.evidence.matching.tool_names import words

MAX_STEPS = 4096  # Sixteen times the longest route. It bounds the cost of aligning them.
_MAX_CLAUSE_CHARACTERS = 400  # A step is named at the start of its line; a result may follow.
_REMEMBERED_CLAUSES = 1 << 14
_STEM_LETTERS = 6  # Enough to tell words apart, and few enough to join "directory" and its plural.
_LEAST_TELLING_LETTERS = 4  # A value that names a step by itself is a real word.
# Beside a word of a name or value, at 1: keys, order and lacking words only break ties, and a
# tool's exact name outweighs a few stray words of another.
_KEY_WEIGHT, _ORDER_WEIGHT, _LACK_WEIGHT, _WHOLE_NAME_WEIGHT = 0.3, 0.2, 0.1, 3.0

# Verbs that a narrator swaps freely, and words that say nothing.
_FILLER = frozenset(
    "get list read show fetch find check look up view the of to for in by and or a an is".split()  # noqa: SIM905
)
_SENTENCE_END = re.compile(r"[\n;•]|\\n|[.!?]\s+(?=[A-Z*])|[}\]],\s*(?=[{\[])|</(?:li|tr|p)>")
_CLAUSE_END = re.compile(r"(?:,\s|\s(?:and|then|->|→)\s|\|)(?![^(){}]{0,200}[)}])")
_NUMBERING = re.compile(r"^[\W_]*(?:step\s*)?\d{1,4}(?: of \d{1,4})?\s*(?:[.)|]|:\s|\*\*)", re.I)
_IDIOM = re.compile(r"\bin (?:th(?:is|at) )?order\b", re.I)  # It is about no shop's orders.
_NAME = re.compile(r"[^\W_][\w-]*")
_AS_CODE = re.compile(r"[(`]| ?\{")
_ENDING = re.compile(r"(?:ing|ed|es|e|s)$")


class Told(NamedTuple):
    """One narrated step."""

    text: str
    candidates: tuple[int, ...]
    by_name_alone: bool  # Its tool has arguments, and none of their values was told.
    exact: bool  # It has the tool's own name, or a word of it and every value. Chance seldom does.
    sentence: int = 0


class _Features(NamedTuple):
    name: frozenset[str]
    values: tuple[str, ...]
    keys: frozenset[str]


class Narration:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._features = [_features(behavior) for behavior in catalogue]
        counts = Counter(w for f in self._features for w in {*f.name, *f.values, *f.keys})
        # A word counts for more the fewer behaviors have it.
        self._weights = {word: math.log(1 + len(catalogue) / n) for word, n in counts.items()}
        self._holders: dict[str, set[int]] = defaultdict(set)
        for position, features in enumerate(self._features):
            for word in (*features.name, *features.values):
                self._holders[word].add(position)
        # For each behavior, in the order in which a call has them.
        self.spelt_names = tuple(tuple(_name_stems(behavior.tool)) for behavior in catalogue)
        self.spelt_values = tuple(tuple(_value_stems(behavior)) for behavior in catalogue)
        self._tools = {behavior.tool.casefold() for behavior in catalogue}
        self._best = lru_cache(maxsize=_REMEMBERED_CLAUSES)(self._fitting)

    def knows_any(self, stemmed: Iterable[str]) -> bool:
        """Whether any is a word of some behavior's name or values."""
        return not self._holders.keys().isdisjoint(stemmed)

    def read(self, text: str) -> list[Told]:
        if not self._catalogue:
            return []
        sentences = enumerate(filter(str.strip, _SENTENCE_END.split(text)))
        steps = (step._replace(sentence=n) for n, s in sentences for step in self._sentence(s))
        return list(islice(steps, MAX_STEPS))

    def shown(self, text: str) -> Shown:
        steps = self.read(text)
        calls = tuple(map(self._call, steps))
        labels = tuple(Label(step.text, None) for step in steps)
        return Shown(calls, labels, tuple(s.candidates for s in steps), len(self._catalogue))

    def _call(self, step: Told) -> Call:
        behavior = self._catalogue[step.candidates[0]]
        return Call(behavior.tool, behavior.arguments if len(step.candidates) == 1 else None)

    def _sentence(self, sentence: str) -> list[Told]:
        """A sentence is one step, unless several of its clauses are."""
        sentence = _IDIOM.sub("", _NUMBERING.sub("", sentence))
        if not self.knows_any(stems(sentence)):
            return []
        names = [each.start() for each in _NAME.finditer(sentence) if self._is_name(each)]
        starts = [0, *names[1:], len(sentence)]
        pieces = (sentence[start:end] for start, end in pairwise(starts))
        clauses = [clause for piece in pieces for clause in self._clauses(piece, len(names))]
        steps = list(filter(None, map(self._clause, clauses))) if len(clauses) > 1 else []
        several = len(names) > 1 or sum(not step.by_name_alone for step in steps) > 1
        if several and not self._one_call(steps, sentence):
            return steps
        return list(filter(None, [self._clause(sentence)])) or steps

    def _one_call(self, steps: list[Told], sentence: str) -> bool:
        """Whether the clauses are the arguments of one call, as in "from Oslo, to Lima"."""
        whole = self._clause(sentence)
        if whole is None or len(whole.candidates) > 1 or len(self._catalogue) < 3:
            return False
        vague = any(len(step.candidates) > 1 for step in steps)
        return vague and all(whole.candidates[0] in step.candidates for step in steps)

    def _clauses(self, piece: str, names: int) -> list[str]:
        """What follows a tool's name is its arguments, up to a clause that names a step itself."""
        first, *others = _CLAUSE_END.split(piece)
        clauses = [first]
        for clause in others:
            words = set(stems(clause))
            if names > 1 and not any(each.name <= words for each in self._features):
                clauses[-1] += f" {clause}"
            else:
                clauses.append(clause)
        return clauses

    def _is_name(self, word: re.Match[str]) -> bool:
        """A name that is also a plain word may be just that, unless it is written as code."""
        as_code = _AS_CODE.match(word.string, word.end())
        return word[0].casefold() in self._tools and bool(as_code or not word[0].isalpha())

    def _clause(self, clause: str) -> Told | None:
        clause = clause[:_MAX_CLAUSE_CHARACTERS]
        known = tuple(dict.fromkeys(stem for stem in stems(clause) if stem in self._weights))
        names = (name[0].casefold() for name in _NAME.finditer(clause) if self._is_name(name))
        step = self._best(known, frozenset(names))
        return step and step._replace(text=clause.strip())

    def _fitting(self, known: tuple[str, ...], names: frozenset[str]) -> Told | None:
        """The step that the catalogue's stems, in this order, and these tools' names tell."""
        order = {stem: place for place, stem in enumerate(known)}
        places = set().union(*(self._holders.get(stem, ()) for stem in order))
        scores = {p: score for p in places if (score := self._score(p, order, names)) is not None}
        if not scores:
            return None
        best = max(scores.values())
        found = tuple(sorted(place for place, score in scores.items() if score > best - 1e-9))
        name, values, _ = self._features[found[0]]
        tools = {self._catalogue[place].tool for place in found}
        exact = any(tool.casefold() in names for tool in tools) or (
            bool(values) and order.keys() >= set(values) and not name.isdisjoint(order)
        )
        by_name_alone = bool(values) and order.keys().isdisjoint(values)
        if by_name_alone:
            found = tuple(p for p, each in enumerate(self._catalogue) if each.tool in tools)
        return Told("", found, by_name_alone, exact)

    def _score(self, position: int, order: dict[str, int], names: frozenset[str]) -> float | None:
        """How well the clause's words fit a behavior, or None if they do not name it."""
        name, values, keys = self._features[position]
        told = [value for value in values if value in order]
        is_named = self._catalogue[position].tool.casefold() in names
        if not (
            is_named
            or name <= order.keys()
            or (told and not name.isdisjoint(order))
            or any(word.isalpha() and len(word) >= _LEAST_TELLING_LETTERS for word in told)
        ):
            return None
        score = _WHOLE_NAME_WEIGHT * max(self._weights.values()) if is_named else 0.0
        for word in {*name, *values}:
            score += self._weights[word] * (1 if word in order else -_LACK_WEIGHT)
        score += _KEY_WEIGHT * sum(self._weights[key] for key in keys if key in order)
        return score + _ORDER_WEIGHT * sum(order[a] < order[b] for a, b in pairwise(told))


@lru_cache(maxsize=8)
def narration_for(catalogue: Catalogue) -> Narration:
    return Narration(catalogue)


def _features(behavior: Behavior) -> _Features:
    return _Features(
        frozenset(_name_stems(behavior.tool)),
        tuple(dict.fromkeys(_value_stems(behavior))),
        frozenset(stems(" ".join(behavior.arguments))),
    )


def _name_stems(tool: str) -> list[str]:
    return stems(" ".join(word for word in words(tool) if word not in _FILLER) or tool) or [tool]


def _value_stems(behavior: Behavior) -> Iterator[str]:
    for value in behavior.arguments.values():
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        yield from (stem for stem in stems(text[-_MAX_CLAUSE_CHARACTERS:]) if stem not in _FILLER)


def stems(text: str) -> list[str]:
    return list(chain.from_iterable(map(_stems_between_spaces, text.split())))


@lru_cache(maxsize=1 << 16)
def _stems_between_spaces(text: str) -> tuple[str, ...]:
    return tuple(map(_stem, words(text)))


def _stem(word: str) -> str:
    if not word.isalpha() or len(word) < _LEAST_TELLING_LETTERS:
        return word
    stem = _ENDING.sub("", word)
    if len(stem) < _LEAST_TELLING_LETTERS - 1:
        return word
    return (stem[:-1] if stem[-1] == stem[-2] else stem)[:_STEM_LETTERS]
