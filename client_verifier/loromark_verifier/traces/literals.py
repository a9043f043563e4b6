"""Parses JSON and its looser kin: Python reprs, JavaScript objects, and any of them cut short.

`ast` is of no use here: it rejects `<Role.USER: 'user'>`, backticks and a missing end.
"""

from __future__ import annotations

import json
import math
import re
from typing import Any, NamedTuple

import msgspec

from loromark_verifier.traces.limits import MAX_DEPTH, check_members, too_deep

CLASS_KEY = "__class__"  # `Name(a=1)` is read as {CLASS_KEY: "Name", "a": 1}.
POSITIONAL_KEY = "__positional__"

_DECODER = json.JSONDecoder()
_QUICK_DECODER = msgspec.json.Decoder()
# Comments are bounded, since a parse that fails behind them is tried again on the next line.
_GAP = r"\s*+(?>(?://[^\n]*+|/\*.{0,500}?\*/)\s*+){0,10}+"
_TOKEN = re.compile(
    _GAP
    + r"""(?:(?P<mark>[\[\]{}(),:=])
    |b?(?P<string>'(?>[^'\\\n]++|\\.)*+'?|"(?>[^"\\\n]++|\\.)*+"?|`(?>[^`\\]++|\\.)*+`?)
    |\u201c(?P<typeset>[^\u201c\u201d\n]*+)\u201d
    |<(?P<angled>(?>[^<>\n]|<[^<>\n]{0,200}>){0,400}+)>
    |(?P<word>[\w.+$@/~*-]++)(?P<opens>\()?)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"\\(?:u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|.)", re.DOTALL)
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", **{same: same for same in "\\'\"`/"}}
_NUMBER = re.compile(r"-?[0-9]{1,100}(\.[0-9]{1,100})?([eE][+-]?[0-9]{1,3})?")
_WORDS = {"true": True, "false": False, "null": None, "none": None, "undefined": None}
_CLOSERS = {"{": "}", "[": "]", "(": ")"}


class Source(str):
    """Text in which many parses may fail, each at no more than its own cost.

    `JSONDecodeError` counts the lines before the error, with these two methods.
    """

    __slots__ = ()

    def count(self, *_: Any) -> int:
        return 0

    def rfind(self, *_: Any) -> int:
        return -1


class Parsed(NamedTuple):
    value: Any
    end: int
    complete: bool = True
    is_repr: bool = False


def parse_json(text: str, start: int = 0) -> Parsed | None:
    try:
        return Parsed(*_DECODER.raw_decode(text, start))
    except ValueError:
        return None
    except RecursionError:
        raise too_deep() from None


def parse_quickly(text: str) -> Any:
    """The value that is all of the text, in a third of the time, or else None.

    It gives what `parse_json` would, but leaves NaN, 1e999 and lone surrogates to that.
    """
    try:  # Given other text than ASCII, it would leave a second copy attached to it.
        return _QUICK_DECODER.decode(text if text.isascii() else text.encode())
    except (msgspec.DecodeError, UnicodeEncodeError, RecursionError):
        return None


def parse(text: str, start: int = 0) -> Parsed:
    """Read the value at `start`, as far as it makes sense."""
    if parsed := parse_json(text, start):
        return parsed
    parser = _Parser(text, start)
    value = parser.value(0)
    return Parsed(value, parser.end, not parser.stuck, parser.is_repr)


def parse_fields(text: str) -> Parsed:
    """Read `a=1 b='x'`, which is how Pydantic prints a model."""
    parser = _Parser(text, 0)
    fields = {}
    while parser.token and parser.token["word"]:
        key = parser.value(0)
        if not parser.take("="):
            break
        fields[str(key)] = parser.value(0)
    return Parsed(fields, parser.end, parser.token is None and not parser.stuck, parser.is_repr)


def scalar(word: str) -> Any:
    """A bare word as the number or constant that it spells, or else as it is."""
    if number := _NUMBER.fullmatch(word):
        return float(word) if number.lastindex else int(word)
    return _WORDS.get(word.lower(), word)


def unescape(text: str) -> str:
    """Undo one level of backslash escapes, JSON's or Python's."""
    if "\\" not in text:
        return text
    if (quick := parse_json(f'"{text}"')) and quick.end == len(text) + 2:
        return str(quick.value)
    plain = _ESCAPE.sub(_unescape_one, text)
    return plain.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # Joins pairs.


def json_safe(value: Any, depth: int = 0) -> Any:
    """A copy that any JSON writer accepts."""
    if depth > MAX_DEPTH:
        raise too_deep()
    if isinstance(value, dict):
        return {key: json_safe(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list):
        return [json_safe(item, depth + 1) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _unescape_one(escape: re.Match[str]) -> str:
    code = escape[0][1:]
    return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPED.get(code, escape[0])


class _Parser:
    """Once stuck it takes no more tokens, and each level returns what it has."""

    def __init__(self, text: str, start: int) -> None:
        self._text = text
        self.end = start
        self.stuck = False
        self.is_repr = False
        self.token = _TOKEN.match(text, start)

    def take(self, marks: str) -> bool:
        if self.token is None or not (mark := self.token["mark"]) or mark not in marks:
            return False
        self.end = self.token.end()
        self.token = _TOKEN.match(self._text, self.end)
        return True

    def value(self, depth: int) -> Any:
        token = self.token
        if token is None or (token["mark"] and token["mark"] not in _CLOSERS):
            self._give_up()
            return None
        self.end = token.end()
        self.token = _TOKEN.match(self._text, self.end)
        kind = token.lastgroup or ""
        found = token[kind]
        if kind == "opens" or found.startswith("'"):
            self.is_repr = True
        if kind == "string":
            if len(found) > 1 and found[-1] == found[0]:
                return unescape(found[1:-1])
            self._give_up()
            return unescape(found[1:]) if " " in found else None  # Half a name is worse than none.
        if kind == "word":
            return scalar(found)
        if kind == "mark":
            items, fields = self._members(_CLOSERS[found], depth + 1)
            return fields if fields or found == "{" else items
        if kind == "opens":
            items, fields = self._members(")", depth + 1)
            named = {CLASS_KEY: token["word"], **fields}
            return {**named, POSITIONAL_KEY: items} if items else named
        return found.rpartition(": ")[2].strip("'") if kind == "angled" else found

    def _members(self, closer: str, depth: int) -> tuple[list[Any], dict[str, Any]]:
        if depth > MAX_DEPTH:
            raise too_deep()
        items: list[Any] = []
        fields: dict[str, Any] = {}
        while not self.take(closer):
            first = self.value(depth)
            if self.take(":="):
                fields[str(first)] = self.value(depth)
            elif not self.stuck or isinstance(first, dict | list):
                items.append(first)
                check_members(len(items))
            if not self.take(","):
                if not self.take(closer):
                    self._give_up()
                break
        return items, fields

    def _give_up(self) -> None:
        self.stuck = True
        self.token = None
