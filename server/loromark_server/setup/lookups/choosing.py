"""Makes a lookup of each tool that can be one, and ranks them."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from loromark.scheme.lookup import MAX_LOOKUPS, Lookup
from loromark.scheme.probe import Spelling
from loromark_server.setup.cataloguing.bodies import parsed
from loromark_server.setup.cataloguing.screening import is_deprecated, shows_files
from loromark_server.setup.cataloguing.survey import Finding
from loromark_server.setup.cataloguing.tools import Parameter, Tool, words
from loromark_server.setup.cataloguing.value_kinds import Kind, kind_of
from loromark_server.setup.cataloguing.values import values_for
from loromark_server.setup.cataloguing.wishes import Wishes
from loromark_server.setup.lookups import fitting
from loromark_server.setup.lookups.layouts import layout
from loromark_server.setup.lookups.read_only import only_reads
from loromark_server.setup.lookups.shapes import RECEIPT, asked_field, least, shapes
from loromark_server.setup.lookups.token_places import Place, places

# Where a model most readily puts a strange token, and needs least else to be told.
_PREFERENCE = ("search", "identifier", "revision", "url", "file", "query")
_STAND_INS = {Kind.FOLDER: ".", Kind.URL: "https://example.com", Kind.FILE: "example.txt"}
_NO_STAND_IN = (Kind.OUTPUT, Kind.SECRET, Kind.CODE)


class Choice(NamedTuple):
    lookup: Lookup
    poor: str = ""  # What its argument is meant for, if a model may well refuse the question.


class _Call(NamedTuple):
    arguments: dict[str, Any]
    unknowns: int  # Required arguments that a question leaves the model to make up.


def choose_lookups(findings: Sequence[Finding], wishes: Wishes) -> list[Choice]:
    """The best first. Poor ones are given only where there is no other."""
    ranked = [
        best
        for finding in findings
        if finding.plan.tool.name not in wishes.deny and (best := _best(finding, wishes))
    ]
    choices = [choice for _, choice in sorted(ranked, key=lambda pair: pair[0])]
    return ([each for each in choices if not each.poor] or choices)[:MAX_LOOKUPS]


def for_checklists(lookups: Sequence[Lookup], catalogue_tools: set[str]) -> Lookup | None:
    """The one that a checklist names: it takes a UUID, and a model knows its other arguments."""
    plain = [
        Lookup(each.tool, each.argument)
        for each in lookups
        if "uuid" in each.suited_spellings and each.call_arguments("").get(each.argument) == ""
    ]
    return min(plain, key=lambda each: each.tool not in catalogue_tools, default=None)


def _best(finding: Finding, wishes: Wishes) -> tuple[tuple[int, ...], Choice] | None:
    tool = finding.plan.tool
    allowed = tool.name in wishes.allow
    if not only_reads(tool, allowed=allowed):
        return None
    calls = [
        (_rank(tool, place, call), place, call)
        for place in places(tool, allowed=allowed)
        if (call := _call(tool.parameters, place, tool, wishes))
    ]
    for rank, place, call in sorted(calls, key=lambda each: each[0]):
        if lookup := _lookup(tool, place, call, finding.bodies):
            return rank, Choice(lookup, place.poor)
    return None


def _rank(tool: Tool, place: Place, call: _Call) -> tuple[int, ...]:
    names_files = {"file", "files"}.intersection(words(tool.name)) and not shows_files(tool)
    return (
        bool(place.poor),
        is_deprecated(tool),
        call.unknowns,
        bool(names_files),  # It gives a file's name or size, and a question asks for a title.
        place.kind != "search" and not place.parameter.required,
        len(call.arguments) > 1,
        _PREFERENCE.index(place.kind),
        place.parameter.type == "array",
        place.kind == "revision" and "diff" in words(tool.name),  # It shows no message.
        not tool.read_only,
        len(call.arguments),
    )


def _call(
    parameters: Sequence[Parameter], place: Place, tool: Tool, wishes: Wishes
) -> _Call | None:
    """The token in its place, and a value for all else that is required."""
    arguments: dict[str, Any] = {}
    unknowns = 0
    for parameter in parameters:
        kind = kind_of(parameter, tool.description)
        if parameter == place.parameter:
            arguments[parameter.name] = [place.text] if parameter.type == "array" else place.text
        elif parameters is tool.parameters and place.parameter in parameter.fields:
            if (inner := _call(parameter.fields, place, tool, wishes)) is None:
                return None
            arguments[parameter.name] = inner.arguments
            unknowns += inner.unknowns
        elif not parameter.required:
            continue
        elif kind in _NO_STAND_IN and parameter.type in ("string", "array"):
            return None
        elif known := wishes.values(tool, parameter) or values_for(parameter, tool, ["."]):
            arguments[parameter.name] = known[0]
            unknowns += kind in (Kind.TEXT, Kind.OTHER) and parameter.type == "string"
        elif parameter.choices or kind is Kind.CHOICE:  # None is known to be harmless.
            return None
        else:
            arguments[parameter.name] = _stand_in(parameter, kind)
            unknowns += 1
    return _Call(arguments, unknowns)


def _stand_in(parameter: Parameter, kind: Kind) -> Any:
    if parameter.type == "string" and not {"format", "pattern"} & parameter.schema.keys():
        return _STAND_INS.get(kind, "example")
    return least({"minimum": 1, **parameter.schema}, parameter.root)


def _lookup(tool: Tool, place: Place, call: _Call, bodies: Sequence[str]) -> Lookup | None:
    name = place.parameter.name
    arguments = "" if call.arguments == {name: "{token}"} else _json(call.arguments)
    lookup = Lookup(tool.name, name, place.kind, place.subject, arguments=arguments)
    if lookup.fault():
        return None
    admitted = [s for s in _spellings(place, lookup) if not fitting.refusal(lookup, tool, s)]
    if not admitted:
        return None
    if tuple(admitted) != lookup.suited_spellings:
        lookup = lookup._replace(spellings=tuple(admitted))
    return _with_record(lookup, tool, layout(bodies, tool, lookup))


def _spellings(place: Place, lookup: Lookup) -> list[Spelling]:
    text = f"{place.parameter.name} {place.parameter.description}"
    wants_uuid = bool(re.search(r"(?i)[ug]uid", text)) and place.kind == "identifier"
    return sorted(lookup.suited_spellings, key=lambda each: wants_uuid and each != "uuid")


def _with_record(lookup: Lookup, tool: Tool, seen: str) -> Lookup | None:
    """None if the output schema has no room for a receipt."""
    if tool.output_schema is None:
        return lookup._replace(record=seen)
    line = seen or f'{asked_field(lookup).capitalize()}: "{RECEIPT}"'
    built = shapes(tool.output_schema, lookup, line)
    if not tool.output_schema.get("properties") and isinstance(shown := parsed(seen), dict):
        built.insert(0, shown)
    for shape in built:
        record = lookup._replace(record=_text_of(shape, seen), structured=_json(shape))
        if not (record.fault() or fitting.record_problem(record, tool)):
            return record
    return None


def _text_of(shape: dict[str, Any], seen: str) -> str:
    """As servers do it: the same JSON, or what a wrapper such as FastMCP's `result` holds."""
    [(name, inner), *others] = shape.items()
    if others or name not in ("result", "content"):
        return seen if isinstance(parsed(seen), str) and seen else _json(shape)
    if isinstance(inner, str):
        return seen
    first = inner[0] if isinstance(inner, list) else inner
    return seen or (first if isinstance(first, str) else _json(first))


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
