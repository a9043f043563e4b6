"""Decides, for each tool, which calls are worth a trial or why there are none."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from loromark import Behavior
from loromark_server.cataloguing.schemas import misfit
from loromark_server.cataloguing.screening import objection
from loromark_server.cataloguing.tools import Parameter, Tool
from loromark_server.cataloguing.values import values_for
from loromark_server.cataloguing.wishes import Wishes

DENIED = "denied"
_MAX_CANDIDATES = 32  # Twice what one tool may give, since some will fail.


class Plan(NamedTuple):
    tool: Tool
    candidates: tuple[Behavior, ...] = ()  # Best first.
    reason: str | None = None  # Why there are none.
    missing: tuple[Parameter, ...] = ()  # Required, and with no known value.
    needs_allowing: bool = False
    allowed: bool = False


def plan(tools: Sequence[Tool], wishes: Wishes, folders: Sequence[str]) -> list[Plan]:
    """`folders` are those on the upstream's command line."""
    wishes.check(tools)
    return [_plan(tool, wishes, folders) for tool in tools]


def _plan(tool: Tool, wishes: Wishes, folders: Sequence[str]) -> Plan:
    if tool.name in wishes.deny:
        return Plan(tool, reason=DENIED)
    fixed, optional, missing = {}, {}, []
    for parameter in tool.parameters:
        given = wishes.values(tool, parameter)
        values = given or values_for(parameter, tool, folders)
        if values and (given or parameter.required):
            fixed[parameter.name] = values
        elif values:
            optional[parameter.name] = values
        elif parameter.required:
            missing.append(parameter)
    allowed = tool.name in wishes.allow
    if not allowed and (reason := objection(tool)):
        return Plan(tool, (), reason, tuple(missing), needs_allowing=True)
    if missing:
        names = ", ".join(parameter.name for parameter in missing)
        return Plan(tool, (), f"needs a value for {names}", tuple(missing))
    variants = list(itertools.islice(_variants(fixed, optional), _MAX_CANDIDATES))
    fitting = [Behavior(tool.name, each) for each in variants if not misfit(each, tool.schema)]
    reason = None if fitting else f"its schema refuses {misfit(variants[0], tool.schema)}"
    return Plan(tool, tuple(dict.fromkeys(fitting)), reason, allowed=allowed)


def _variants(
    fixed: Mapping[str, list[Any]], optional: Mapping[str, list[Any]]
) -> Iterator[dict[str, Any]]:
    """The plainest calls first, then each with one optional argument."""
    plain = list(itertools.islice(_combinations(fixed), _MAX_CANDIDATES))
    yield from plain
    columns = [[{name: value} for value in values] for name, values in optional.items()]
    extras = [extra for row in itertools.zip_longest(*columns) for extra in row if extra]
    for extra, arguments in itertools.product(extras, plain):
        yield {**arguments, **extra}


def _combinations(values: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    """Every combination, starting with a diagonal so that one bad value spoils few trials."""
    columns = list(values.values())
    # Equal columns are shifted apart, so that a source differs from its target.
    shifts = [columns[:place].count(column) for place, column in enumerate(columns)]
    diagonal = [
        tuple(each[(row + shift) % len(each)] for each, shift in zip(columns, shifts, strict=True))
        for row in range(max(map(len, columns), default=0))
    ]
    rest = (each for each in itertools.product(*columns) if each not in diagonal)
    for combination in itertools.chain(diagonal, rest):
        yield dict(zip(values, combination, strict=True))
