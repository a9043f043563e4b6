"""Checks a lookup's call and record against its tool's schemas: when it is chosen, and later."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from loromark import Behavior, Probe
from loromark.carriers import spellings, wording
from loromark.scheme import word_list
from loromark.scheme.lookup import Lookup
from loromark.scheme.probe import Spelling
from loromark.scheme.receipt import NUMBER_PART, WORD_PART, Receipt
from loromark_server.setup.cataloguing.drift import Drift, call_problem
from loromark_server.setup.cataloguing.schemas import misfit
from loromark_server.setup.cataloguing.tools import Tool, read_tools

# A schema that admits the shortest and the longest of these admits a real one.
_WORDS = (min(word_list.WORDS, key=len), max(word_list.WORDS, key=len))
_RECEIPTS = [Receipt((word,) * WORD_PART.places, (999,) * NUMBER_PART.places) for word in _WORDS]


def lookup_drift(
    lookups: Sequence[Lookup], listing: Iterable[Mapping[str, Any]], allowed: Sequence[str] = ()
) -> list[Drift]:
    """The lookups that no longer work. `listing` holds the tools as on the wire."""
    tools = {tool.name: tool for tool in read_tools(listing)}
    problems = {lookup.tool: problem(lookup, tools.get(lookup.tool), allowed) for lookup in lookups}
    return [Drift(name, text, breaks_routes=True) for name, text in problems.items() if text]


def problem(lookup: Lookup, tool: Tool | None, allowed: Sequence[str]) -> str | None:
    """What keeps the lookup from working, in words that follow its tool's name."""
    if tool is None:
        return "is no longer listed"
    if tool.admits_writing and tool.name not in allowed:
        return "says that it writes, and was not allowed by name"
    refusals = [refusal(lookup, tool, spelling) for spelling in lookup.suited_spellings]
    return refusals[0] if all(refusals) else record_problem(lookup, tool)


def refusal(lookup: Lookup, tool: Tool, spelling: Spelling) -> str | None:
    """What the input schema has against a question in this spelling."""
    tokens = (wording.identifier(probe, lookup) for probe in _probes(spelling))
    calls = (Behavior(tool.name, lookup.call_arguments(token)) for token in tokens)
    return next(filter(None, (call_problem(call, tool) for call in calls)), None)


def record_problem(lookup: Lookup, tool: Tool) -> str | None:
    if tool.output_schema is None:
        return None
    if not lookup.structured:
        return "has an outputSchema, and its lookup has no `structured` record"
    for probe, receipt in zip(_probes(lookup.suited_spellings[0]), _RECEIPTS, strict=True):
        record = wording.record(probe, lookup, receipt, ())
        if complaint := misfit(record.structured, tool.output_schema):
            return f"has an outputSchema that refuses its record ({complaint})"
    return None


def _probes(spelling: Spelling) -> list[Probe]:
    """Tokens of the lowest and of the highest digits. No key made them."""
    ends = (0, spellings.CAPACITY[spelling] - 1)
    tokens = [
        spellings.spell(spelling, number, (word,) * len(word_list.WORDS))
        for number, word in zip(ends, _WORDS, strict=True)
    ]
    return [Probe("", "question", 1, 0, token, b"", spelling=spelling) for token in tokens]
