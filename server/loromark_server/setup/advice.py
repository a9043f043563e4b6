"""Works out which --allow and --arg would help, by planning again with each."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from loromark.printable import printable
from loromark.scheme.catalogue import MIN_BEHAVIORS
from loromark_server.setup.cataloguing.kinds import Kind, kind_of
from loromark_server.setup.cataloguing.plan import DENIED, Plan, plan
from loromark_server.setup.cataloguing.screening import (
    LISTS_RECORDS,
    NOT_READ_ONLY,
    SHOWS_FOLDERS,
    doubt,
    writes_by_name,
)
from loromark_server.setup.cataloguing.survey import Finding
from loromark_server.setup.cataloguing.tools import Parameter, Tool
from loromark_server.setup.cataloguing.trials import FINDS_RECORDS
from loromark_server.setup.cataloguing.wishes import Wishes
from loromark_server.setup.lookups.choosing import choose_lookups
from loromark_server.setup.lookups.reading import only_reads

_MAX_REMEDIES = 3
_TOOLS_IN_ONE_REMEDY = 6
_PLACEHOLDERS = (Kind.URL, Kind.FILE, Kind.FOLDER, Kind.ID)


class Remedy(NamedTuple):
    flags: str  # Ready for a shell, but for placeholders in capitals.
    effect: str


def lines(remedies: Sequence[Remedy]) -> str:
    return "\n".join(f"  {printable(flags)}\n      {printable(text)}" for flags, text in remedies)


def for_lookups(findings: Sequence[Finding], wishes: Wishes) -> list[Remedy]:
    """Tools that would be lookups on the owner's word that they only read."""
    offered = [each for each in findings if not writes_by_name(each.plan.tool)]
    offered = [each for each in offered if not each.plan.tool.admits_writing]
    names = [each.plan.tool.name for each in offered]
    return [
        Remedy(_allow_flag(choice.lookup.tool), "if it only reads, questions can ask for it")
        for choice in choose_lookups(offered, wishes._replace(allow=names))
    ][:_MAX_REMEDIES]


def for_catalogue(
    findings: Sequence[Finding], wishes: Wishes, folders: Sequence[str]
) -> list[Remedy]:
    """Safest first. None names a tool that looks private, paid or as if it wrote."""
    kept = sum(len(finding.kept) for finding in findings)
    wanted = max(MIN_BEHAVIORS - kept, 1)
    remedies = (
        Remedy(flags, effect)
        for plans, effect in _groups([f for f in findings if not f.kept], wishes)
        if plans and (flags := _flags(plans[:_TOOLS_IN_ONE_REMEDY], wishes, folders, wanted))
    )
    return list(dict.fromkeys([*remedies, *_more_values(findings)]))[:_MAX_REMEDIES]


def _groups(left_out: Sequence[Finding], wishes: Wishes) -> Iterator[tuple[list[Plan], str]]:
    plans = [each.plan for each in left_out if each.reason != DENIED]
    for each in plans:
        if each.missing and not each.needs_allowing:
            yield [each], f"lets it try {each.tool.name}; each value gives a behavior"
    unmarked = [
        each
        for each in plans
        if each.reason == NOT_READ_ONLY
        and not (each.tool.admits_writing or doubt(each.tool, wishes))
    ]
    readers = [each for each in unmarked if only_reads(each.tool, allowed=False)]
    yield _simplest(readers), "if they only read, and a suspect may see what they return"
    others = [each for each in unmarked if each not in readers]
    yield _simplest(others), "leave out any that is not harmless to call"
    searches = [each.plan for each in left_out if each.reason == FINDS_RECORDS]
    yield searches, "if a suspect may see what everyday words find"
    for reason, effect in (
        (LISTS_RECORDS, "if a suspect may see those lists"),
        (SHOWS_FOLDERS, "if a suspect may see the names in your folders"),
    ):
        yield _simplest([each for each in plans if each.reason == reason]), effect


def _simplest(plans: Sequence[Plan]) -> list[Plan]:
    """Those that need no value from the owner, or else the one that needs fewest."""
    ready = [each for each in plans if not each.missing]
    return ready or sorted(plans, key=lambda each: len(each.missing))[:1]


def _flags(plans: Sequence[Plan], wishes: Wishes, folders: Sequence[str], wanted: int) -> str:
    """Flags with which these tools give at least `wanted` calls to try, or nothing."""
    names = [each.tool.name for each in plans if each.needs_allowing or each.candidates]
    again = plan([p.tool for p in plans], wishes._replace(allow=[*wishes.allow, *names]), folders)
    useful = [each for each in again if each.candidates or each.missing]
    flags = [_allow_flag(each.tool.name) for each in useful if each.tool.name in names]
    lacking = [(each.tool, parameter) for each in useful for parameter in each.missing]
    if any(kind_of(p, tool.description) in (Kind.SECRET, Kind.OUTPUT) for tool, p in lacking):
        return ""
    if not lacking and sum(len(each.candidates) for each in useful) < wanted:
        return ""
    for place, (tool, parameter) in enumerate(lacking):
        numbers = ("1", "2") if place == 0 and wanted > 1 else ("",)
        flags += [_arg_flag(tool, parameter, _placeholder(tool, parameter) + n) for n in numbers]
    return " ".join(flags)


def _more_values(findings: Sequence[Finding]) -> list[Remedy]:
    return [
        Remedy(
            " ".join(_arg_flag(each.tool, parameter, f"VALUE{number}") for number in (1, 2)),
            "gives one behavior for each value",
        )
        for each, kept, *_ in findings
        for parameter in sorted(each.tool.parameters, key=lambda p: not p.required)
        if 0 < len(kept) < MIN_BEHAVIORS
        and not (parameter.choices or parameter.type == "boolean")
        and kind_of(parameter, each.tool.description) not in (Kind.OUTPUT, Kind.SECRET)
    ][:1]


def _placeholder(tool: Tool, parameter: Parameter) -> str:
    kind = kind_of(parameter, tool.description)
    general = "JSON" if parameter.type == "object" else "VALUE"
    return kind.name if kind in _PLACEHOLDERS else general


def _allow_flag(name: str) -> str:
    return f"--allow {shlex.quote(name)}"


def _arg_flag(tool: Tool, parameter: Parameter, placeholder: str) -> str:
    """For one tool only: a value under the bare name would reach others too."""
    return f"--arg {shlex.quote(f'{tool.name}.{parameter.name}={placeholder}')}"
