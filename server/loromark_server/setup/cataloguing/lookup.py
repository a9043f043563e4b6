"""Picks the argument into which a model is asked to copy a probe's token."""

from __future__ import annotations

from collections.abc import Iterable

from loromark.scheme.lookup import Lookup
from loromark_server.setup.cataloguing.kinds import Kind, kind_of
from loromark_server.setup.cataloguing.tools import Parameter, Tool

_TOKEN_CHARACTERS = 36
# Where an identifier looks most at home comes first.
_PREFERENCE = (Kind.ID, Kind.TEXT, Kind.OTHER, Kind.GLOB, Kind.FILE, Kind.FOLDER)
# An unmarked suspect really makes the call, so it must be harmless with a token in it.
_UNFIT = (Kind.OUTPUT, Kind.SECRET, Kind.CODE)


def choose_lookup(tools: Iterable[Tool]) -> Lookup | None:
    ranked = [
        (_rank(tool, parameter), Lookup(tool.name, parameter.name))
        for tool in tools
        for parameter in tool.parameters
        if _takes_a_token(parameter) and kind_of(parameter, tool.description) not in _UNFIT
    ]
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _takes_a_token(parameter: Parameter) -> bool:
    longest = parameter.schema.get("maxLength")
    if isinstance(longest, int) and longest < _TOKEN_CHARACTERS:
        return False
    return parameter.type == "string" and not (parameter.choices or "pattern" in parameter.schema)


def _rank(tool: Tool, parameter: Parameter) -> tuple[int, ...]:
    kind = kind_of(parameter, tool.description)
    place = _PREFERENCE.index(kind) if kind in _PREFERENCE else len(_PREFERENCE)
    # The model has to make up the tool's other required arguments.
    others = sum(each.required for each in tool.parameters if each is not parameter)
    return (not tool.read_only, kind not in _PREFERENCE[:2], not parameter.required, place, others)
