"""Finds where each key and value stands in a text that is already known to be valid.

The round-trip libraries keep no positions. They cannot rename a key where it stands, and they add
one in their own style, at the end of its table.
"""

import re
from collections import defaultdict
from typing import NamedTuple

from loromark_server.hosts.files.syntax import JSONC, Syntax

KeyPath = tuple[str | int, ...]

_BARE_KEY = r"[\w-]++"
_BARE_VALUE = r"[^\s,\]}#/]++(?: [0-9][^\s,\]}#]*+)?"  # A TOML date may hold a space.
_BRACKET = r"[\[\]{}]"
_PLAIN = r"[^\[\]{}\"'/#]++"  # Starts no bracket, string or comment.


class Span(NamedTuple):
    start: int
    end: int


class Pair(NamedTuple):
    start: int  # Before `key` where the key is dotted.
    key: Span
    value: Span
    braced: bool  # Otherwise it is a line of a TOML table.
    comma_before: int | None
    comma_after: int | None


class Layout:
    """The positions of everything at or under the path `within`."""

    def __init__(self, text: str, syntax: Syntax, within: KeyPath) -> None:
        self.keys: dict[KeyPath, list[Span]] = defaultdict(list)  # TOML may repeat a table's name.
        self.values: dict[KeyPath, Span] = {}
        self.pairs: dict[KeyPath, Pair] = {}
        self.table_headers: dict[KeyPath, Span] = {}
        self._text, self._syntax, self._within = text, syntax, within
        self._gap = re.compile(rf"(?>\s++|{syntax.comment})*+")
        self._key = re.compile(f"{syntax.string}|{_BARE_KEY}")
        self._scalar = re.compile(f"{syntax.string}|{_BARE_VALUE}")
        self._to_bracket = re.compile(f"(?>{_PLAIN}|{syntax.string}|{syntax.comment})*+{_BRACKET}")
        self._place = 0
        if syntax is JSONC:
            self._read_value(())
        else:
            self._read_tables()

    def _read_tables(self) -> None:
        table: KeyPath = ()
        while self._peek():
            start = self._place
            if self._take("[") is None:
                self._read_pair(table, braced=False)
                continue
            repeated = self._take("[") is not None
            table, _ = self._read_key(())
            self._take("]")
            if repeated:
                self._take("]")
            if self._wanted(table):
                self.table_headers[table] = Span(start, self._place)

    def _read_pair(self, table: KeyPath, braced: bool, comma: int | None = None) -> int | None:
        """Returns the place of the comma that follows the pair."""
        start = self._place
        path, key = self._read_key(table)
        self._take(self._syntax.assign.strip())
        value = self._read_value(path)
        pair = Pair(start, key, value, braced, comma, self._take(","))
        if self._wanted(path):
            self.pairs[path] = pair
        return pair.comma_after

    def _read_key(self, path: KeyPath) -> tuple[KeyPath, Span]:
        while True:
            span = self._read_token(self._key)
            source = self._text[span.start : span.end]
            path = (*path, self._syntax.read_string(source) if source[0] in "\"'" else source)
            if self._wanted(path):
                self.keys[path].append(span)
            if self._take(".") is None:
                return path, span

    def _read_value(self, path: KeyPath) -> Span:
        start: int | None
        if self._peek() in ("{", "[") and not self._wanted(path + self._within[len(path) :]):
            start = self._skip_brackets()
        elif (start := self._take("{")) is not None:
            comma = None
            while self._take("}") is None:
                comma = self._read_pair(path, True, comma)
        elif (start := self._take("[")) is not None:
            index = 0
            while self._take("]") is None:
                self._read_value((*path, index))
                self._take(",")
                index += 1
        else:
            start = self._read_token(self._scalar).start
        span = Span(start, self._place)
        if self._wanted(path):
            self.values[path] = span
        return span

    def _skip_brackets(self) -> int:
        """Pass a table or a list that does not lead to `within`, and return where it began."""
        start, depth = self._place, 0
        while depth or self._place == start:
            self._place = self._match(self._to_bracket).end
            depth += 1 if self._text[self._place - 1] in "[{" else -1
        return start

    def _wanted(self, path: KeyPath) -> bool:
        return path[: len(self._within)] == self._within

    def _peek(self) -> str:
        self._place = self._match(self._gap).end
        return self._text[self._place : self._place + 1]

    def _take(self, punctuation: str) -> int | None:
        """Step over this character if it comes next, and return its place."""
        if self._peek() != punctuation:
            return None
        self._place += 1
        return self._place - 1

    def _read_token(self, pattern: re.Pattern[str]) -> Span:
        self._peek()
        span = self._match(pattern)
        self._place = span.end
        return span

    def _match(self, pattern: re.Pattern[str]) -> Span:
        found = pattern.match(self._text, self._place)
        if found is None:
            raise ValueError(f"unexpected text at offset {self._place}")
        return Span(*found.span())
