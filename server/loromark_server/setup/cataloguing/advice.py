"""Works out which --allow and --arg would make a small catalogue larger."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from loromark_server.setup.cataloguing.kinds import Kind, kind_of
from loromark_server.setup.cataloguing.plan import Plan
from loromark_server.setup.cataloguing.screening import (
    NOT_READ_ONLY,
    SHOWS_ENVIRONMENT,
    SHOWS_FILES,
    writes_by_name,
)
from loromark_server.setup.cataloguing.survey import Finding
from loromark_server.setup.cataloguing.tools import Parameter, Tool, vocabulary, words

_MAX_REMEDIES = 4
_TOOLS_IN_ONE_REMEDY = 6
_READING_VERBS = vocabulary(
    "calculate check convert count describe echo find get info list lookup query search show "
    "status view"
)
_PLACEHOLDERS = (Kind.URL, Kind.FILE, Kind.FOLDER, Kind.ID)


class Remedy(NamedTuple):
    flags: str  # Ready for a shell, but for placeholders in capitals.
    effect: str


def remedies(findings: Sequence[Finding]) -> list[Remedy]:
    """Safest first."""
    left_out = [finding for finding in findings if not finding.kept]
    found = [*_arguments(left_out), *_unmarked(left_out), *_more_values(findings)]
    return (found or _last_resorts(left_out))[:_MAX_REMEDIES]


def _arguments(left_out: Sequence[Finding]) -> list[Remedy]:
    """Values for tools that lack one, or that failed with those that were guessed."""
    helped: dict[str, list[str]] = {}
    for plan, _, reason in left_out:
        failed = (reason or "").startswith(("failed", "its schema", "returns more"))
        wanted = [p for p in plan.tool.parameters if p.required] if failed else plan.missing
        if wanted and not plan.needs_allowing:
            helped.setdefault(_arg_flags(plan.tool, wanted), []).append(plan.tool.name)
    ranked = sorted(helped.items(), key=lambda pair: -len(pair[1]))
    return [
        Remedy(
            flags, f"lets it try {_some(names)}; repeat an --arg, since each value is a behavior"
        )
        for flags, names in ranked
    ]


def _unmarked(left_out: Sequence[Finding]) -> list[Remedy]:
    """Most servers mark nothing, and only the owner knows which of their tools are harmless."""
    plans = [p for p, _, why in left_out if why == NOT_READ_ONLY and not writes_by_name(p.tool)]
    plans.sort(key=lambda plan: len(plan.missing))
    readers = [plan for plan in plans if _READING_VERBS.intersection(words(plan.tool.name))]
    others = [plan for plan in plans if plan not in readers and not plan.tool.admits_writing]
    return [
        Remedy(_allow_flags(group[:_TOOLS_IN_ONE_REMEDY]), effect)
        for group, effect in (
            (readers, "if, as the names suggest, they only read"),
            (others, "leave out any that is not harmless to call"),
        )
        if group
    ]


def _more_values(findings: Sequence[Finding]) -> list[Remedy]:
    return [
        Remedy(
            " ".join(_arg_flag(f"{plan.tool.name}.{parameter.name}", each) for each in "AB"),
            "gives one behavior for each value",
        )
        for plan, kept, _ in findings
        for parameter in sorted(plan.tool.parameters, key=lambda each: not each.required)
        if kept
        and not parameter.choices
        and kind_of(parameter, plan.tool.description) not in (Kind.OUTPUT, Kind.SECRET)
    ][:1]


def _last_resorts(left_out: Sequence[Finding]) -> list[Remedy]:
    return [
        Remedy(
            _allow_flags([plan]),
            "if a suspect may read what it returns"
            if reason == SHOWS_FILES
            else "if calling it is harmless",
        )
        for plan, _, reason in left_out
        if plan.needs_allowing
        and reason not in (SHOWS_ENVIRONMENT, NOT_READ_ONLY)
        and not writes_by_name(plan.tool)
    ]


def _allow_flags(plans: Sequence[Plan]) -> str:
    flags = [f"--allow {shlex.quote(plan.tool.name)}" for plan in plans]
    flags += dict.fromkeys(_arg_flags(plan.tool, [p]) for plan in plans for p in plan.missing)
    return " ".join(flags)


def _arg_flags(tool: Tool, parameters: Sequence[Parameter]) -> str:
    flags = []
    for parameter in parameters:
        kind = kind_of(parameter, tool.description)
        name = f"{tool.name}.{parameter.name}" if kind is Kind.OUTPUT else parameter.name
        general = "JSON" if parameter.type == "object" else "VALUE"
        flags.append(_arg_flag(name, kind.name if kind in _PLACEHOLDERS else general))
    return " ".join(flags)


def _arg_flag(name: str, placeholder: str) -> str:
    return f"--arg {shlex.quote(f'{name}={placeholder}')}"


def _some(names: Sequence[str]) -> str:
    return " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} more"
