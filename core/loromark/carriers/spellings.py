"""The four ways to write a token's number, and the search for whatever may be one."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache
from itertools import accumulate
from typing import NamedTuple

from loromark.scheme import word_list
from loromark.scheme.probe import Spelling
from loromark.scheme.vocabulary import RECEIPT_WORDS

_CODE = "23456789abcdefghjkmnpqrstvwxyz"  # No 0, 1, i, l, o or u.
_HEX = "0123456789abcdef"
_CODE_LENGTH, _CODE_GROUP = 32, 4
_HEX_LENGTH, _UUID_LENGTH = 40, 32
_WORD_COUNT = 16
_WORD_BASE = len(word_list.WORDS) - RECEIPT_WORDS

# How many numbers each can write.
CAPACITY: Mapping[Spelling, int] = {
    "code": len(_CODE) ** _CODE_LENGTH,
    "hex": len(_HEX) ** _HEX_LENGTH,
    "uuid": 1 << 122,
    "words": _WORD_BASE**_WORD_COUNT,
}

# A long text is searched in pieces, which overlap by more than any token's length.
_PIECE, _OVERLAP = 1 << 16, 1 << 10
_MAX_WORD_GAP = 6  # Other words between two of a token's, as in `LIKE '%a%' AND x LIKE '%b%'`.
_ESCAPE = r"%(?:25)?(?:[0-27-9A-Fa-f][0-9A-Fa-f]|[35][A-Fa-f])|\\+(?:[nrtsbW]|u[0-9A-Fa-f]{4})"


def _marking(alphabet: str) -> bytes:
    return bytes(chr(byte) in alphabet for byte in range(256))


_FOLD = bytes(byte if bytes([byte]).isalnum() else 32 for byte in range(256)).lower()
_IN_CODE, _IN_HEX = _marking(_CODE), _marking(_HEX)
_IN_EITHER = _marking(f"{_CODE}{_HEX}{_CODE.upper()}")
_SEPARATORS = bytes(byte for byte in range(256) if not bytes([byte]).isalnum())
_IN_GROUP = bytes(byte not in _SEPARATORS for byte in range(256))
_LONG_RUN = b"\1" * min(_CODE_LENGTH, _UUID_LENGTH)
_RUN_TOGETHER = b"\1" * _WORD_COUNT * word_list.SHORTEST
_BARRIER = "o"  # It is in neither alphabet.
_CODE_DIGITS = bytes.maketrans(_CODE.encode(), b"0123456789abcdefghijklmnopqrst")
_LETTERS_ONLY = bytes.maketrans(b"0123456789", b" " * 10)


class Unverified(NamedTuple):
    spelling: Spelling
    number: int


def spell(spelling: Spelling, number: int, words: tuple[str, ...] = ()) -> str:
    """`words` is the epoch's vocabulary for tokens."""
    if spelling == "uuid":
        return _to_uuid(number)
    if spelling == "hex":
        return f"{number:0{_HEX_LENGTH}x}"
    if spelling == "words":
        return " ".join(words[digit] for digit in _digits(number, _WORD_BASE, _WORD_COUNT))
    text = "".join(_CODE[digit] for digit in _digits(number, len(_CODE), _CODE_LENGTH)).upper()
    return "-".join(text[at : at + _CODE_GROUP] for at in range(0, len(text), _CODE_GROUP))


def squeeze(text: str) -> str:
    """Only the letters and digits, in lower case: what is left of a token however it is written."""
    return _ascii(text).translate(_FOLD, _SEPARATORS).decode()


def uuid_number(digits: str | bytes) -> int:
    """The 122 free bits of a version-4 UUID, given without its hyphens."""
    whole = int(digits, 16)
    return whole >> 80 << 74 | (whole >> 64 & 0xFFF) << 62 | whole & (1 << 62) - 1


def join(strings: Iterable[str]) -> str:
    """One text to search. Short strings may be a token's parts; a long one has all or none."""
    return " ".join([s if len(s) < _CODE_LENGTH else f"{_BARRIER} {s} {_BARRIER}" for s in strings])


class Search:
    """A text, cut into groups of letters and digits. Whatever else it holds is a separator."""

    def __init__(self, text: str) -> None:
        self._data = _ascii(text)
        self._groups = self._data.translate(_FOLD).split()

    def characters(self) -> list[Unverified]:
        """What may be a `code`, `hex` or `uuid` token. It starts or ends where a group does."""
        found: list[Unverified] = []
        if _LONG_RUN not in self._data.translate(_IN_EITHER, _SEPARATORS):
            return found
        joined, edges = b"".join(self._groups), [0, *accumulate(map(len, self._groups))]
        for run in _runs(joined, _IN_HEX):
            for digits in _windows(joined, run, _HEX_LENGTH, edges):
                found.append(Unverified("hex", int(digits, 16)))
            for digits in _windows(joined, run, _UUID_LENGTH, edges):
                if digits[12] == ord("4") and digits[16] in b"89ab":
                    found.append(Unverified("uuid", uuid_number(digits)))
        for run in _runs(joined, _IN_CODE):
            for digits in _windows(joined, run, _CODE_LENGTH, edges):
                found.append(Unverified("code", int(digits.translate(_CODE_DIGITS), len(_CODE))))
        return found

    def has_listed_words(self) -> bool:
        """Whether a `words` token can be here, under any key."""
        # Half of them, since a token may hold a word twice.
        return len(_listed().intersection(self._groups)) >= _WORD_COUNT // 2 or (
            _RUN_TOGETHER in self._data.translate(_IN_GROUP)
        )

    def words(self, vocabulary: tuple[str, ...]) -> Iterator[Unverified]:
        values, number, count, gap = _values(vocabulary), 0, 0, 0
        for group in b" ".join(self._groups).translate(_LETTERS_ONLY).split():
            gap += 1
            for value in _segment(group, values):
                count, gap = 1 + count * (gap <= _MAX_WORD_GAP + 1), 0
                number = (number * _WORD_BASE + value) % CAPACITY["words"]
                if count >= _WORD_COUNT:
                    yield Unverified("words", number)


def searches(text: str) -> Iterator[Search]:
    """The text in pieces: each as it stands, and again with its escapes taken for separators."""
    for start in range(0, max(len(text) - _OVERLAP, 1), _PIECE):
        piece = text[start : start + _PIECE + _OVERLAP]
        yield Search(piece)
        if ("%" in piece or "\\" in piece) and (plain := re.sub(_ESCAPE, " ", piece)) != piece:
            yield Search(plain)


def _ascii(text: str) -> bytes:
    return text.encode("ascii", "replace")


@cache
def _listed() -> frozenset[bytes]:
    return frozenset(map(str.encode, word_list.WORDS))


def _runs(joined: bytes, marking: bytes) -> list[tuple[int, int]]:
    """Long stretches of one alphabet. Those of digits alone are tables of numbers."""
    marks, runs, end = joined.translate(marking) + b"\0", [], 0
    while (start := marks.find(_LONG_RUN, end)) >= 0:
        end = marks.index(0, start)
        if not joined[start:end].isdigit():
            runs.append((start, end))
    return runs


def _windows(joined: bytes, run: tuple[int, int], length: int, edges: list[int]) -> list[bytes]:
    start, end = run
    firsts = edges[bisect_left(edges, start) : bisect_right(edges, end - length)]
    lasts = edges[bisect_left(edges, start + length) : bisect_right(edges, end)]
    firsts += [edge - length for edge in lasts]
    return [joined[at : at + length] for at in sorted(set(firsts))]


@lru_cache(maxsize=32)
def _values(words: tuple[str, ...]) -> dict[bytes, int]:
    return {word.encode(): value for value, word in enumerate(words)}


def _segment(letters: bytes, values: Mapping[bytes, int]) -> Iterator[int]:
    """The word that the letters are, or the words that were run together in them."""
    if letters in values:
        yield values[letters]
        return
    at = 0
    while len(letters) >= _WORD_COUNT * word_list.SHORTEST and at < len(letters):
        lengths = range(word_list.SHORTEST, word_list.LONGEST + 1)
        word = next((w for n in lengths if (w := letters[at : at + n]) in values), None)
        if word:
            yield values[word]
        at += len(word) if word else 1


def _digits(number: int, base: int, count: int) -> list[int]:
    return [number // base**place % base for place in reversed(range(count))]


def _to_uuid(free: int) -> str:
    # 48 free bits, the version (4), 12 free bits, the variant (binary 10), 62 free bits.
    high, rest = divmod(free, 1 << 74)
    middle, low = divmod(rest, 1 << 62)
    digits = f"{high:012x}4{middle:03x}{1 << 63 | low:016x}"
    return "-".join((digits[:8], digits[8:12], digits[12:16], digits[16:20], digits[20:]))
