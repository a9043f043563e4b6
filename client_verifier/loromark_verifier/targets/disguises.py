"""Finds a known string in a reply, also where it is encoded, escaped or cut into events."""

from __future__ import annotations

import base64
import json
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from urllib.parse import quote, quote_plus

Span = tuple[int, int]

# One ASCII character as a URL, JSON or HTML escapes it, also twice over; or a wrapped line's end.
_ESCAPE = re.compile(
    r"(?i)%(?:25){0,2}([2-7][0-9a-f])|\\{1,4}u00([2-7][0-9a-f])|&#x([2-7][0-9a-f]);"
    r"""|\\{1,4}(["/])|\\{1,4}[rn]|[\r\n]"""
)
# A JSON string and its key, or the text of an event that is not JSON. No quote has to close.
_PIECE = re.compile(
    r"""(?m)^data:\ ?(?![\s\[{"])([^\r\n]+)|(?:"(\w{1,64})"\s?:\s?)?"((?:[^"\\\n]|\\.)*+)"?"""
)


def writings(secret: str) -> set[str]:
    """As it was sent, in a URL, in JSON, and in JSON within JSON."""
    data = secret.encode(errors="replace")
    found = {secret, secret.replace(" ", "+"), quote(data), quote(data, safe=""), quote_plus(data)}
    found.add(json.dumps(secret)[1:-1].replace("/", "\\/"))
    for _ in range(2):
        found |= {
            json.dumps(text, ensure_ascii=each)[1:-1] for text in found for each in (True, False)
        }
    return found


def encodings(secret: str) -> Iterator[str]:
    """What it fixes of any base64 or hexadecimal text that holds it."""
    data = secret.encode(errors="replace")
    yield from (data.hex(), data.hex().upper())
    for encode in (base64.b64encode, base64.urlsafe_b64encode):
        for offset in range(3):
            first, last = -(-8 * offset // 6), 8 * (offset + len(data)) // 6
            yield encode(bytes(offset) + data).decode()[first:last]


def find(text: str, sought: Collection[str], thorough: bool = True) -> list[Span]:
    """The stretches of the text that, alone or joined, spell one of these. In order, and apart."""
    whole = _View(None, [(0, len(text), text)])
    views = [whole]
    if thorough:
        views += [_View(whole, pieces) for pieces in _streams(text) if len(pieces) > 1]
        views += [_View(view, _unescaped(view.text)) for view in views if _ESCAPE.search(view.text)]
    return merged(span for view in views for each in sought for span in view.find(each))


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same stretches, in order and apart."""
    apart: list[Span] = []
    for start, end in sorted(spans):
        if apart and start <= apart[-1][1]:
            apart[-1] = apart[-1][0], max(end, apart[-1][1])
        else:
            apart.append((start, end))
    return apart


_Part = tuple[int, int, str]  # A stretch of one text, and what it stands for in another.


class _View:
    """A text made from parts of another, which can say where each of its characters came from."""

    def __init__(self, source: _View | None, parts: Iterable[_Part]) -> None:
        self._source = source
        self._parts = [part for part in parts if part[2]]
        self._starts = [0]
        for part in self._parts:
            self._starts.append(self._starts[-1] + len(part[2]))
        self.text = "".join(part[2] for part in self._parts)

    def find(self, sought: str) -> Iterator[Span]:
        end = 0
        while (start := self.text.find(sought, end)) >= 0:
            end = start + len(sought)
            yield from self._origins(start, end)

    def _origins(self, start: int, end: int) -> Iterator[Span]:
        index = bisect_right(self._starts, start) - 1
        while (at := self._starts[index]) < end:
            first, last, text = self._parts[index]
            if last - first == len(text):
                first, last = first + max(start - at, 0), min(last, first + end - at)
            yield from self._source._origins(first, last) if self._source else [(first, last)]
            index += 1


def _streams(text: str) -> Iterable[list[_Part]]:
    """A stream sends its text in pieces, each under the same key."""
    by_key: dict[str | None, list[_Part]] = defaultdict(list)
    for found in _PIECE.finditer(text):
        group = 1 if found[1] else 3
        by_key["data:" if found[1] else found[2]].append((*found.span(group), found[group]))
    return by_key.values()


def _unescaped(text: str) -> Iterator[_Part]:
    end = 0
    for found in _ESCAPE.finditer(text):
        yield end, found.start(), text[end : found.start()]
        code = found[1] or found[2] or found[3]
        yield *found.span(), chr(int(code, 16)) if code else found[4] or ""
        end = found.end()
    yield end, len(text), text[end:]
