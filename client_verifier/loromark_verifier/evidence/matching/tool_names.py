"""Finds the catalogue tools that a shown name may stand for, under a host's decoration."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice

_MAX_NAME_CHARACTERS = 512  # Hosts allow 64 or 128. Only the end of a longer name is read.
_CUT_LENGTH = 40  # A name of this length may have been cut to fit a host's limit.
_MAX_DEPTH = 8  # Of namespaces within namespaces. A host and a gateway each add one or two.
_LEAST_STUB = 3  # Fewer letters of a cut name say nothing.

# A capital that starts a word. A search for the letter is far faster than one for the gap.
_CAMEL = re.compile(r"[A-Z](?:(?<=[a-z0-9].)|(?<=[A-Z].)(?=[a-z]))")
_WORD = re.compile(r"[^\W_]+")
# What hosts put between a server and its tool. Cline's is "0mcp0".
_NAMESPACE = re.compile(r"__+|0mcp0|[./:]")
# What hosts put in place of the end that they cut: an ellipsis, or a hash that keeps it unique.
_CUT_MARK = re.compile(r"(?:\.\.\.|…|[_-][0-9a-f]{6,40}|[0-9a-f]{40})$")


def words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", text).replace("0mcp0", " ")
    return _WORD.findall(_CAMEL.sub(lambda capital: f" {capital[0]}", plain).casefold())


class Names:
    """Compares names by their letters and digits alone."""

    def __init__(self, tools: Iterable[str]) -> None:
        self._tools = dict.fromkeys(tools)
        self._whole: dict[str, list[str]] = defaultdict(list)
        self._starts: dict[str, list[str]] = defaultdict(list)
        self._ends: dict[str, list[str]] = defaultdict(list)
        for tool in self._tools:
            letters = "".join(words(tool[-_MAX_NAME_CHARACTERS:]))
            if letters:
                self._whole[letters].append(tool)
            for length in range(1, len(letters) + 1):
                self._starts[letters[:length]].append(tool)
                self._ends[letters[-length:]].append(tool)

    def same(self, name: str) -> list[str]:
        """The tools whose name this is, but for case, punctuation and a clear namespace."""
        if name in self._tools:
            return [name]
        name = name[-_MAX_NAME_CHARACTERS:]
        found = []
        for start in (0, *(mark.end() for mark in islice(_NAMESPACE.finditer(name), _MAX_DEPTH))):
            rest = name[start:]
            found += [rest] if rest in self._tools else self._whole.get("".join(words(rest)), [])
        return list(dict.fromkeys(found))

    def tools(self, name: str) -> list[str]:
        """The tools that fit best: several for an ambiguous name, none for a foreign one."""
        if found := self.same(name):
            return found
        fits = list(self._fits(name[-_MAX_NAME_CHARACTERS:]))
        best = max((length for length, _ in fits), default=0)
        return list(dict.fromkeys(t for length, tools in fits if length == best for t in tools))

    def _fits(self, name: str) -> Iterator[tuple[int, list[str]]]:
        """Yield each way in which the name holds a tool's, with the number of letters shared."""
        cut = len(name) >= _CUT_LENGTH or name.endswith(("...", "…"))
        parts = words(_CUT_MARK.sub("", name) if cut else name)
        for start in range(len(parts)):
            letters = ""
            for end in range(start, len(parts)):
                letters += parts[end]
                if letters not in self._starts:
                    break
                if cut and end == len(parts) - 1 and len(letters) >= _LEAST_STUB:
                    yield len(letters), self._starts[letters]
                elif letters in self._whole:
                    yield len(letters), self._whole[letters]
        # The start is gone: a host cut out the middle, or dropped the tool's own prefix.
        tail = "".join(words(_NAMESPACE.split(name)[-1]))
        if len(tail) >= _LEAST_STUB and tail in self._ends:
            yield len(tail), self._ends[tail]
