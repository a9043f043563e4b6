"""Finds what may be part of a receipt in any text. It knows the vocabulary and never a receipt."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice, pairwise
from string import digits
from typing import NamedTuple

from loromark.scheme import word_list
from loromark.scheme.catalogue import Call
from loromark.scheme.vocabulary import NUMBERS
from loromark_verifier.evidence.matching.calls import Label, Shown

# Of each part. A text with more has paid so much for its length that the rest would not matter.
MAX_CANDIDATES = 4096

# An escape is matched only to be passed over: its letter is no part of the next word.
_RUN = re.compile(r"\\+(?:[nrt]|u[0-9a-fA-F]{4})|%20|([A-Za-z\d]{3,})")
_PIECE = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")
_DIGITS = len(str(NUMBERS[0]))
_BESIDE = 4  # Characters between a word and its neighbour, as in `**, `.


class Candidate(NamedTuple):
    value: int  # A place in the vocabulary, or among the numbers.
    start: int
    end: int


class Candidates(NamedTuple):
    """A text's vocabulary words and its three-digit numbers, each in order."""

    text: str
    words: tuple[Candidate, ...]
    numbers: tuple[Candidate, ...]

    @property
    def parts(self) -> tuple[tuple[Candidate, ...], tuple[Candidate, ...]]:
        return self.words, self.numbers

    def numbers_beside_words(self) -> tuple[Candidate, ...]:
        is_word = set(self.words)
        pairs = pairwise(sorted(self.words + self.numbers, key=lambda each: each.start))
        beside = {
            each
            for first, second in pairs
            if second.start - first.end <= _BESIDE and (first in is_word) != (second in is_word)
            for each in (first, second)
        }
        return tuple(each for each in self.numbers if each in beside)

    def shown(self, part: Sequence[Candidate], size: int) -> Shown:
        """In the form that the models take, as if each candidate were a call."""
        names = [self.text[each.start : each.end] for each in part]
        labels = tuple(Label(name, None) for name in names)
        return Shown(tuple(map(Call, names)), labels, tuple((c.value,) for c in part), size)


class ReceiptReader:
    def __init__(self, vocabulary: Sequence[str]) -> None:
        self._values = {word: value for value, word in enumerate(vocabulary)}
        self._openings = {word[: word_list.SHORTEST] for word in vocabulary}
        self._part = re.compile("|".join((*vocabulary, f"[0-9]{{{_DIGITS}}}")), re.IGNORECASE)
        self._given = lru_cache(maxsize=1)(self._values_in)  # Each reading of a reply asks.

    def read(self, text: str, supplied: Sequence[str] = ()) -> Candidates:
        """The text's candidates, less any that stands in a text that the suspect was given."""
        given = self._given(tuple(supplied)) if supplied else frozenset()
        found: tuple[list[Candidate], list[Candidate]] = ([], [])
        for is_word, each in self._scan(text):
            if (is_word, each.value) not in given and len(found[is_word]) < MAX_CANDIDATES:
                found[is_word].append(each)
        return Candidates(text, words=tuple(found[True]), numbers=tuple(found[False]))

    def holds_any(self, text: str) -> bool:
        return any(islice(self._scan(text), 1))

    def _values_in(self, texts: tuple[str, ...]) -> frozenset[tuple[bool, int]]:
        """Long texts repeat their words, and each is judged once."""
        runs: set[str] = set()
        for text in texts:
            runs.update(_RUN.findall(text))
        return frozenset((is_word, each.value) for is_word, each in self._scan(" ".join(runs)))

    def _scan(self, text: str) -> Iterator[tuple[bool, Candidate]]:
        """Each candidate, after whether it is a word."""
        for run in _RUN.finditer(text) if self._values else ():
            if not (letters := run[1]):
                continue
            if (value := self._values.get(letters.lower())) is not None:
                yield True, Candidate(value, *run.span())
            elif parts := self._run_together(letters, run):
                yield from self._pieces(parts)
            elif not (letters.isalpha() and letters[1:].islower()):
                yield from self._pieces(list(_PIECE.finditer(text, *run.span())))

    def _run_together(self, letters: str, run: re.Match[str]) -> list[re.Match[str]]:
        """The words and numbers that it wholly consists of, as falconridge418 does."""
        if letters.lstrip(digits)[: word_list.SHORTEST].lower() not in self._openings:
            return []
        parts = list(self._part.finditer(run.string, *run.span()))
        return parts if sum(len(each[0]) for each in parts) == len(letters) else []

    def _pieces(self, pieces: list[re.Match[str]]) -> Iterator[tuple[bool, Candidate]]:
        # The digits inside a hash or a code are no numbers, but those in Falcon418Ridge are.
        plain = all(each[0].isdecimal() or each[0].lower() in self._values for each in pieces)
        for each in pieces:
            if (value := self._values.get(each[0].lower())) is not None:
                yield True, Candidate(value, *each.span())
            elif plain and len(each[0]) == _DIGITS and int(each[0]) in NUMBERS:
                yield False, Candidate(int(each[0]) - NUMBERS.start, *each.span())


@lru_cache(maxsize=8)
def receipt_reader(vocabulary: tuple[str, ...]) -> ReceiptReader:
    return ReceiptReader(vocabulary)
