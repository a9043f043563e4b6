"""Finds where each key and value stands in a text that is already known to be valid.

The round-trip libraries keep no positions. They cannot rename a key where it stands, and they add
one in their own style, at the end of its table.
"""

import re
from collections import defaultdict
from typing import NamedTuple

import yaml

from loromark_server.hosts.files.syntax import JSONC, YAML, Syntax

KeyPath = tuple[str | int, ...]

_BARE_KEY = r"[\w-]++"
_BARE_VALUE = r"[^\s,\]}#/]++(?: [0-9][^\s,\]}#]*+)?"  # A TOML date may hold a space.
_COMMA = re.compile(r"(?>\s++|#[^\r\n]*+)*+,")
_BRACKET = r"[\[\]{}]"
_PLAIN = r"[^\[\]{}\"'/#]++"  # Starts no bracket, string or comment.


class Span(NamedTuple):
    start: int
    end: int


class Pair(NamedTuple):
    start: int  # Before `key` where the key is dotted.
    key: Span
    value: Span
    braced: bool  # Otherwise it is a line of a TOML table or a YAML block.
    comma_before: int | None
    comma_after: int | None


class Layout:
    """The positions of everything at or under the path `within`."""

    def __init__(self, text: str, within: KeyPath) -> None:
        self.keys: dict[KeyPath, list[Span]] = defaultdict(list)  # TOML may repeat a table's name.
        self.values: dict[KeyPath, Span] = {}
        self.pairs: dict[KeyPath, Pair] = {}
        self.table_headers: dict[KeyPath, Span] = {}
        # YAML's values without brackets: lists, tables and nothing. Each starts at its colon.
        self.blocks: set[KeyPath] = set()
        self._text, self._within = text, within

    def _wanted(self, path: KeyPath) -> bool:
        return path[: len(self._within)] == self._within

    def _leads_there(self, path: KeyPath) -> bool:
        return self._wanted(path + self._within[len(path) :])


def layout_of(text: str, syntax: Syntax, within: KeyPath) -> Layout:
    return _YamlLayout(text, within) if syntax is YAML else _ScannedLayout(text, syntax, within)


class _YamlLayout(Layout):
    def __init__(self, text: str, within: KeyPath) -> None:
        super().__init__(text, within)
        if root := yaml.compose(text, yaml.BaseLoader):
            self._read_value((), root, 0)

    def _read_value(self, path: KeyPath, node: yaml.Node, after_colon: int) -> Span:
        start, end = self._span(node)
        if isinstance(node, yaml.CollectionNode) and self._leads_there(path):
            if isinstance(node, yaml.MappingNode):
                ends = self._read_pairs(path, node)
            else:
                items = enumerate(node.value)
                ends = [self._read_value((*path, n), i, self._span(i).start).end for n, i in items]
            end = end if node.flow_style else ends[-1]
        if start == end or (isinstance(node, yaml.CollectionNode) and not node.flow_style):
            start, end = after_colon, max(end, after_colon)
            self.blocks.add(path)
        if self._wanted(path):
            self.values[path] = Span(start, end)
        return Span(start, end)

    def _read_pairs(self, table: KeyPath, node: yaml.MappingNode) -> list[int]:
        ends, comma = [], None
        for key_node, value_node in node.value:
            path, key = (*table, str(key_node.value)), self._span(key_node)
            value = self._read_value(path, value_node, self._text.find(":", key.end) + 1)
            found = _COMMA.match(self._text, value.end) if node.flow_style else None
            comma_after = found.end() - 1 if found else None
            if self._wanted(path):
                self.keys[path].append(key)
                braced = bool(node.flow_style)
                self.pairs[path] = Pair(key.start, key, value, braced, comma, comma_after)
            ends.append(value.end)
            comma = comma_after
        return ends

    def _span(self, node: yaml.Node) -> Span:
        start, end = node.start_mark.index, node.end_mark.index
        return Span(start, start + len(self._text[start:end].rstrip()))


class _ScannedLayout(Layout):
    def __init__(self, text: str, syntax: Syntax, within: KeyPath) -> None:
        super().__init__(text, within)
        self._syntax = syntax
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
        if self._peek() in ("{", "[") and not self._leads_there(path):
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
