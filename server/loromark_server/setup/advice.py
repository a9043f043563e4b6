"""Works out which --allow and --arg would help, by planning again with each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from loromark.printable import printable
from loromark.scheme.catalogue import MIN_BEHAVIORS
from loromark_server.hosts.launcher import command_line
from loromark_server.setup.cataloguing.plan import Plan, plan
from loromark_server.setup.cataloguing.screening import (
    LISTS_RECORDS,
    NOT_READ_ONLY,
    SHOWS_FOLDERS,
    doubt,
)
from loromark_server.setup.cataloguing.survey import Finding
from loromark_server.setup.cataloguing.tools import Parameter, Tool, bound, words
from loromark_server.setup.cataloguing.trials import FINDS_ENTRIES
from loromark_server.setup.cataloguing.value_kinds import Kind, kind_of
from loromark_server.setup.cataloguing.values import is_a_mere_guess
from loromark_server.setup.cataloguing.wishes import Wishes
from loromark_server.setup.lookups.choosing import choose_lookups
from loromark_server.setup.lookups.read_only import acts, only_reads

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
    tools = {each.plan.tool.name: each.plan.tool for each in findings}
    remedies = []
    for lookup, _ in choose_lookups(findings, wishes._replace(allow=list(tools))):
        if lookup.kind == "query":
            effect = "questions then ask to select a row, though the tool could also write"
            remedies.append(Remedy(_allow_flag(lookup.tool), effect))
        elif not acts(tools[lookup.tool]):
            effect = "if it only reads, questions can ask for it"
            remedies.append(Remedy(_allow_flag(lookup.tool), effect))
    return remedies[:_MAX_REMEDIES]


def for_catalogue(
    findings: Sequence[Finding], wishes: Wishes, folders: Sequence[str]
) -> list[Remedy]:
    """Safest first. None names a tool that looks as if it wrote, cost money or showed its user."""
    wanted = max(MIN_BEHAVIORS - sum(len(finding.kept) for finding in findings), 1)
    remedies = [
        Remedy(flags, effect)
        for group, effect in _groups([each for each in findings if not each.kept], wishes)
        if (flags := _flags(group, wishes, folders, wanted))
    ]
    return [*remedies, *_more_values(findings)][:_MAX_REMEDIES]


def _groups(left_out: Sequence[Finding], wishes: Wishes) -> Iterator[tuple[list[Finding], str]]:
    unmarked = [
        each
        for each in left_out
        if each.reason == NOT_READ_ONLY
        and not (acts(each.plan.tool) or doubt(each.plan.tool, wishes))
    ]
    readers = [each for each in unmarked if only_reads(each.plan.tool, allowed=False)]
    yield readers, "if it only reads, and a suspect may see what it returns"
    valueless = [
        f for f in left_out if _failed(f) or (f.plan.missing and not f.plan.needs_allowing)
    ]
    yield valueless, "with values that work, if a suspect may see what they return"
    for reason, effect in (
        (FINDS_ENTRIES, "if a suspect may see what everyday words find"),
        (LISTS_RECORDS, "if a suspect may see those lists"),
        (SHOWS_FOLDERS, "if a suspect may see the names in your folders"),
    ):
        yield [each for each in left_out if each.reason == reason], effect
    others = [each for each in unmarked if each not in readers]
    yield others, "only if a call changes nothing, and a suspect may see what it returns"


def _failed(finding: Finding) -> bool:
    return (finding.reason or "").startswith(("failed", "its schema"))


def _flags(group: Sequence[Finding], wishes: Wishes, folders: Sequence[str], wanted: int) -> str:
    """Flags with which these tools give at least `wanted` calls to try, or nothing."""
    tools = [each.plan.tool for each in group]
    again = plan(tools, wishes._replace(allow=[tool.name for tool in tools]), folders)
    needs = [
        (each, _needed(each, wishes, failed=_failed(finding)))
        for finding, each in zip(group, again, strict=True)
    ]
    hopeless = {each.plan.tool.name for each in group if _failed(each)}
    ready = [
        each
        for each, needed in needs
        if each.candidates and not needed and each.tool.name not in hopeless
    ][:_TOOLS_IN_ONE_REMEDY]
    if sum(len(each.candidates) for each in ready) >= wanted:
        return " ".join(_allow_flag(each.tool.name) for each in ready)
    givable = [(p.tool, ps) for p, ps in needs if ps and all(_may_be_given(p.tool, x) for x in ps)]
    if not givable:
        return ""
    tool, (first, *rest) = min(givable, key=lambda pair: len(pair[1]))
    numbers = ("1", "2") if wanted > 1 else ("",)
    flags = [_arg_flag(tool, first, _placeholder(tool, first) + number) for number in numbers]
    flags += [_arg_flag(tool, each, _placeholder(tool, each)) for each in rest]
    return " ".join([_allow_flag(tool.name), *flags])


def _needed(again: Plan, wishes: Wishes, *, failed: bool) -> list[Parameter]:
    """What has no value, and beside it what has only a stock word, such as a sheet's name."""
    tool = again.tool
    guessed = [
        each
        for each in tool.parameters
        if each.required
        and not (each.choices or each.fields or each in again.missing or wishes.values(tool, each))
        and (failed or (again.missing and is_a_mere_guess(each, tool)))
    ]
    return [*again.missing, *guessed]


def _may_be_given(tool: Tool, parameter: Parameter) -> bool:
    """A value is public and frozen, so it can be no credential and no passing handle."""
    is_passing = {"cursor", "pid", "session"}.intersection(words(parameter.name))
    return not is_passing and kind_of(parameter, tool.description) not in (Kind.SECRET, Kind.OUTPUT)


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
        and _may_be_given(each.tool, parameter)
    ][:1]


def _placeholder(tool: Tool, parameter: Parameter) -> str:
    kind = kind_of(parameter, tool.description)
    if parameter.type == "array" and (least := bound(parameter.schema, "minItems", 1)) > 1:
        return f"JSON_LIST_OF_{least:.0f}_ITEMS"
    general = "JSON" if parameter.type == "object" else "VALUE"
    return kind.name if kind in _PLACEHOLDERS else general


def _allow_flag(name: str) -> str:
    return command_line("--allow", name)


def _arg_flag(tool: Tool, parameter: Parameter, placeholder: str) -> str:
    """For one tool only: a value under the bare name would reach others too."""
    return command_line("--arg", f"{tool.name}.{parameter.name}={placeholder}")
