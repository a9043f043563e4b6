"""Takes a record's layout from a trial's result, and none of its values."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from loromark.scheme.lookup import Lookup
from loromark_common.tool_effects import vocabulary
from loromark_server.setup.cataloguing.bodies import parsed
from loromark_server.setup.cataloguing.tools import Tool, words
from loromark_server.setup.lookups.shapes import RECEIPT, asked_field, title_rank

_MAX_DEPTH = 5
_UNNAMED, _UNSEEN = 100, 101  # Ranks behind that of any field.
# A key may be a value, as in {"alice": ...}. Only these, and the tool's own words, are layout.
_LAYOUT_WORDS = vocabulary(
    "articles data display documents docs entities entries file files full hits item items list "
    "matches metadata nodes page pages record records response result results rows search source"
)
_LABELLED = re.compile(r"(?m)^[ \t]*((?:[-*#]+ |\d+\. )?\**)([A-Za-z]+)(\**:\** )\S")
_MARKED = re.compile(r"(?m)^(#{1,4} |[-*] |1\. )(\*\*)?\S")


def layout(bodies: Iterable[str], tool: Tool, lookup: Lookup) -> str:
    """A template for the record's text, or nothing if no trial showed where a title stands."""
    known = _LAYOUT_WORDS.union(words(f"{tool.name} {tool.description} {lookup.argument}"))
    found: list[tuple[int, str]] = []
    for body in bodies:
        value = parsed(body)
        if isinstance(value, str):
            found += _lines(body, lookup)
        else:
            indent = 2 if "\n" in body.strip() else None
            paths = _paths(value, lookup, known, 0)
            found += [(rank, json.dumps(each, indent=indent)) for rank, each in paths]
    return min(found, key=lambda each: each[0], default=(0, ""))[1]


def _paths(
    value: Any, lookup: Lookup, known: frozenset[str], depth: int
) -> Iterator[tuple[int, Any]]:
    """The value cut down to one string, for each string that could be the receipt."""
    if depth > _MAX_DEPTH:
        return
    if isinstance(value, list) and value:
        yield from ((rank, [each]) for rank, each in _paths(value[0], lookup, known, depth + 1))
        if isinstance(value[0], str) and depth < 2:
            yield _UNNAMED, [RECEIPT]
    elif isinstance(value, list) and depth < 2:  # Nothing was found, but this is where it would be.
        yield _UNSEEN, [{asked_field(lookup): RECEIPT}]
    for name, field in value.items() if isinstance(value, dict) else ():
        if not re.fullmatch(r"[A-Za-z_]+", name):
            continue
        is_about_the_call = name == "message" != asked_field(lookup)
        is_known = known.issuperset(words(name)[:-1]) and not is_about_the_call
        if isinstance(field, str):
            if is_known and (rank_of_name := title_rank(name, lookup)) is not None:
                yield rank_of_name, {name: RECEIPT}
        elif known.issuperset(words(name)):
            yield from ((r, {name: each}) for r, each in _paths(field, lookup, known, depth + 1))


def _lines(body: str, lookup: Lookup) -> Iterator[tuple[int, str]]:
    for found in _LABELLED.finditer(body):
        if (rank := title_rank(found[2], lookup)) is not None:
            yield rank, re.sub(r"\d+", "1", found[1]) + found[2] + found[3] + RECEIPT
    if marked := _MARKED.search(body):
        bold = marked[2] or ""
        yield _UNNAMED, marked[1] + bold + RECEIPT + bold
