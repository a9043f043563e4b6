"""Decides, for each tool, which calls are worth a trial or why there are none."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from loromark import Behavior
from loromark_server.setup.cataloguing.schemas import misfit
from loromark_server.setup.cataloguing.screening import objection, searched_for, writes_by_name
from loromark_server.setup.cataloguing.tools import Parameter, Tool
from loromark_server.setup.cataloguing.values import values_for
from loromark_server.setup.cataloguing.wishes import Wishes

DENIED = "denied"
_MAX_CANDIDATES = 32  # Twice what one tool may give, since some will fail.


class Plan(NamedTuple):
    tool: Tool
    candidates: tuple[Behavior, ...] = ()  # Best first.
    reason: str | None = None  # Why there are none.
    missing: tuple[Parameter, ...] = ()  # Required, and with no known value.
    needs_allowing: bool = False
    allowed: bool = False
    guesses_words: bool = False  # It searches, and the owner has not said for what.


class _Options(NamedTuple):
    fixed: dict[str, list[Any]]  # The values of arguments that every call has.
    optional: dict[str, list[Any]]
    missing: list[Parameter]


def plan(tools: Sequence[Tool], wishes: Wishes, folders: Sequence[str]) -> list[Plan]:
    """`folders` are those on the upstream's command line."""
    return [_plan(tool, wishes, folders) for tool in tools]


def _plan(tool: Tool, wishes: Wishes, folders: Sequence[str]) -> Plan:
    if tool.name in wishes.deny:
        return Plan(tool, reason=DENIED)
    options = _options(tool.parameters, tool, wishes, folders)
    missing = tuple(options.missing)
    allowed = tool.name in wishes.allow
    if not allowed and (reason := objection(tool, wishes)):
        return Plan(tool, (), reason, missing, needs_allowing=True)
    if missing:
        return Plan(tool, (), f"needs a value for {', '.join(p.name for p in missing)}", missing)
    variants = _variants(options)
    fitting = [Behavior(tool.name, each) for each in variants if not misfit(each, tool.schema)]
    reason = None if fitting else f"its schema refuses {misfit(variants[0], tool.schema)}"
    terms = searched_for(tool)
    guesses = bool(terms) and not (allowed or any(wishes.values(tool, each) for each in terms))
    return Plan(tool, tuple(dict.fromkeys(fitting)), reason, allowed=allowed, guesses_words=guesses)


def _options(
    parameters: Sequence[Parameter], tool: Tool, wishes: Wishes, folders: Sequence[str]
) -> _Options:
    options = _Options({}, {}, [])
    for parameter in parameters:
        values = given = wishes.values(tool, parameter)
        missing = [parameter]
        # Many servers gather a tool's arguments in one object.
        if not given and parameter.required and parameter.fields and parameters is tool.parameters:
            inner = _options(parameter.fields, tool, wishes, folders)
            values, missing = ([] if inner.missing else _variants(inner)), inner.missing
        elif not given and not writes_by_name(tool):  # Allowing it does not allow guesses.
            values = values_for(parameter, tool, folders)
        if values:
            always = given or parameter.required
            (options.fixed if always else options.optional)[parameter.name] = values
        elif parameter.required:
            options.missing.extend(missing)
    return options


def _variants(options: _Options) -> list[dict[str, Any]]:
    """The plainest calls first, then each with one optional argument."""
    plain = list(itertools.islice(_combinations(options.fixed), _MAX_CANDIDATES))
    columns = [[{name: value} for value in values] for name, values in options.optional.items()]
    extras = [extra for row in itertools.zip_longest(*columns) for extra in row if extra]
    widened = ({**arguments, **extra} for extra, arguments in itertools.product(extras, plain))
    return list(itertools.islice(itertools.chain(plain, widened), _MAX_CANDIDATES))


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
