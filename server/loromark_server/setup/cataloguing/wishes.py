"""The owner's --allow, --deny and --arg, checked against the tools that the upstream lists."""

from __future__ import annotations

import difflib
import json
from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any, NamedTuple

from loromark.errors import InputError
from loromark.printable import printable
from loromark.profile import Choices
from loromark_server.setup.cataloguing.tools import Parameter, Tool
from loromark_server.setup.cataloguing.value_kinds import Kind, kind_of

_NAMES_IN_A_HINT = 12
_JSON_TYPES: dict[str, tuple[type, ...]] = {
    "integer": (int,),
    "number": (int, float),
    "boolean": (bool,),
    "array": (list,),
    "object": (dict,),
}


class Wishes(NamedTuple):
    allow: Sequence[str] = ()
    deny: Sequence[str] = ()
    # Pairs of NAME or TOOL.NAME and a value as it was typed. A name may come several times.
    arguments: Sequence[tuple[str, str]] = ()

    @classmethod
    def of(cls, choices: Choices) -> Wishes:
        pairs = [(name, value) for name, _, value in (each.partition("=") for each in choices.arg)]
        return cls(choices.allow, choices.deny, pairs)

    @property
    def choices(self) -> Choices:
        spelt = (self.allow, self.deny, map("=".join, self.arguments))
        return Choices(*(tuple(dict.fromkeys(each)) for each in spelt))

    def after(self, earlier: Wishes, tools: Sequence[Tool]) -> Wishes:
        """These, and the earlier ones that they do not overrule and that still fit a tool."""
        open_names = {tool.name for tool in tools} - {*self.allow, *self.deny}
        open_arguments = {*chain(*_argument_names(tools))} - {name for name, _ in self.arguments}
        return Wishes(
            [*(n for n in earlier.allow if n in open_names and n not in earlier.deny), *self.allow],
            # A denial outlasts its tool, which may come back.
            [*(name for name in earlier.deny if name not in self.allow), *self.deny],
            [*(pair for pair in earlier.arguments if pair[0] in open_arguments), *self.arguments],
        )

    def check(self, tools: Sequence[Tool]) -> None:
        """Refuse a name that fits nothing, which would otherwise be ignored in silence."""
        names = [tool.name for tool in tools]
        for flag, given in (("--allow", self.allow), ("--deny", self.deny)):
            for name in given:
                _check_known(name, names, f"{flag} {name}: the upstream has no such tool")
        if both := set(self.allow) & set(self.deny):
            raise InputError(f"{min(both)} is both allowed and denied", "keep one of the two")
        plain, scoped = _argument_names(tools)
        for name, _ in self.arguments:
            known = [*scoped, *plain] if "." in name else plain
            _check_known(name, known, f"--arg {name}: no tool takes such an argument")

    def values(self, tool: Tool, parameter: Parameter) -> list[Any]:
        """What the owner gave for this parameter. TOOL.NAME wins over NAME."""
        texts = [text for name, text in self.arguments if name == f"{tool.name}.{parameter.name}"]
        if texts:
            return [_typed(text, parameter) for text in texts]
        # A path that was meant for reading must not reach a tool that would write there.
        if kind_of(parameter, tool.description) is Kind.OUTPUT:
            return []
        return [_typed(text, parameter) for name, text in self.arguments if name == parameter.name]


def _argument_names(tools: Sequence[Tool]) -> tuple[list[str], list[str]]:
    """Each as NAME, and as TOOL.NAME."""
    pairs = [
        (tool.name, each.name)
        for tool in tools
        for parameter in tool.parameters
        for each in (parameter, *parameter.fields)
    ]
    return [name for _, name in pairs], list(map(".".join, pairs))


def _check_known(name: str, known: Collection[str], fact: str) -> None:
    if name in known:
        return
    distinct = list(dict.fromkeys(known))
    if close := difflib.get_close_matches(name, distinct, 1):
        raise InputError(fact, f"did you mean {printable(close[0])}?")
    more = ", ..." if len(distinct) > _NAMES_IN_A_HINT else ""
    listed = printable(", ".join(distinct[:_NAMES_IN_A_HINT]))
    raise InputError(fact, f"use one of: {listed}{more}" if distinct else "leave it out")


def _typed(text: str, parameter: Parameter) -> Any:
    """Text for a string, otherwise JSON. A misfit stays text, and the schema then rejects it."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = text
    if type(value) in _JSON_TYPES.get(parameter.type, ()):
        return value
    if text not in parameter.choices and value in parameter.choices:
        return value
    return [_typed(text, parameter.item)] if parameter.type == "array" else text
