"""Finds which texts hold which probes, and where."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from loromark.carriers.parameters import MAX_BODY_CHARACTERS
from loromark.carriers.spellings import squeeze
from loromark.scheme.probe import Probe

FindProbes = Callable[[str], list[Probe]]

_BATCH = 64  # One search of many texts is far cheaper than one of each, and most hold no probe.
_LONGEST_IN_A_BATCH = 4096  # A batch that holds a probe is searched again, text by text.
_AROUND_A_TOKEN = 300
_MAX_TASK_LINES = 64
_SEPARATOR = "[^a-z0-9]{0,12}"


class Line(NamedTuple):
    """The line of a text on which a token stands, or the lines that it was wrapped over."""

    start: int
    end: int
    probe: Probe


class Search:
    def __init__(self, find_probes: FindProbes) -> None:
        self._find = find_probes
        self._found: dict[str, list[Probe]] = {}

    def prepare(self, texts: Iterable[str]) -> None:
        waiting = (text for text in dict.fromkeys(texts) if len(text) <= _LONGEST_IN_A_BATCH)
        while batch := list(islice(waiting, _BATCH)):
            if len(batch) > 1 and not self._find("\n".join(batch)):
                self._found.update((text, []) for text in batch)

    def probes(self, text: str) -> list[Probe]:
        if text not in self._found:
            found = self._found[text] = self._find(text)
            if len(found) > 1:
                found.sort(key=lambda probe: next(_lines(probe, text)).start)
        return self._found[text]

    def lines(self, text: str) -> list[Line]:
        """Every line that holds a token, in order."""
        found = (line for probe in self.probes(text) for line in _lines(probe, text))
        return sorted(found, key=lambda line: line.start)

    def request(self, line: Line, text: str) -> str:
        """The least text around a token from which its probe can be found again."""
        start, probe = line.start, line.probe
        for _ in range(_MAX_TASK_LINES if probe.carrier == "parameters" else 1):
            if probe in self._find(request := text[start : line.end].strip()):
                return request
            start = text.rfind("\n", 0, max(start - 1, 0)) + 1
        if probe.carrier != "parameters":
            return probe.token
        tail = text[max(0, line.end - MAX_BODY_CHARACTERS) : line.end]
        return tail if probe in self._find(tail) else text

    def first_request(self, probe: Probe, text: str) -> str:
        return self.request(next(_lines(probe, text)), text)


def _lines(probe: Probe, text: str) -> Iterator[Line]:
    """At least one: a token that was spelt with gaps is taken to stand at the start."""
    end = -1
    for found in _spelt(probe.token).finditer(text):
        if found.start() >= end:
            before = max(0, found.start() - _AROUND_A_TOKEN)
            start = max(before, text.rfind("\n", before, found.start()) + 1)
            end = text.find("\n", found.end(), after := found.end() + _AROUND_A_TOKEN)
            end = min(after, len(text)) if end < 0 else end
            yield Line(start, end, probe)
    if end < 0:
        yield Line(0, 0, probe)


@lru_cache(maxsize=1024)
def _spelt(token: str) -> re.Pattern[str]:
    return re.compile(_SEPARATOR.join(squeeze(token)) or re.escape(token), re.IGNORECASE | re.ASCII)
