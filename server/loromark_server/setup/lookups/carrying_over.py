"""Carries a profile's lookups, with the owner's edits, into the next epoch."""

from __future__ import annotations

from collections.abc import Sequence

from loromark.scheme.lookup import MAX_LOOKUPS, Lookup
from loromark_server.setup.cataloguing.tools import Tool
from loromark_server.setup.cataloguing.wishes import Wishes
from loromark_server.setup.lookups.choosing import Choice
from loromark_server.setup.lookups.fitting import problem, record_problem
from loromark_server.setup.lookups.token_places import places


def carried(
    earlier: Sequence[Lookup],
    fresh: Sequence[Choice],
    tools: Sequence[Tool],
    wishes: Wishes,
    given: Wishes,
) -> tuple[list[Choice], list[str]]:
    """The earlier lookups that still work, then the new ones; and what became of the others.

    `wishes` are all that hold, and `given` those of this run.
    """
    listed = {tool.name: tool for tool in tools}
    new = {choice.lookup.tool: choice for choice in fresh}
    kept, changes = [], []
    for old in earlier:
        tool, choice = listed.get(old.tool), new.get(old.tool)
        if old.tool in wishes.deny:
            continue
        fault = problem(old, tool, wishes.allow)
        if tool and choice and fault:
            kept.append(choice._replace(lookup=_mended(old, choice.lookup, tool)))
            changes.append(f"the lookup {old.tool} was made anew, since it {fault}")
        elif fault:
            changes.append(f"the lookup {old.tool} was dropped, since it {fault}")
        elif tool and choice and choice.lookup.argument == old.argument:
            if any(given.values(tool, each) for each in tool.parameters if each.required):
                old = old._replace(arguments=choice.lookup.arguments)
            kept.append(choice._replace(lookup=old))
        else:
            kept.append(Choice(old, _poor(old, tool)))
    known = {choice.lookup.tool for choice in kept}
    kept += [choice for choice in fresh if choice.lookup.tool not in known]
    return sorted(kept, key=lambda choice: bool(choice.poor))[:MAX_LOOKUPS], changes


def _mended(old: Lookup, new: Lookup, tool: Tool) -> Lookup:
    """The new lookup, with as much of the old one's wording as still fits."""
    worded = new._replace(subject=old.subject, wordings=old.wordings)
    if old.kind != new.kind:
        worded = new._replace(wordings=old.wordings)
    whole = worded._replace(record=old.record, structured=old.structured)
    if not record_problem(whole, tool):
        return whole
    return worded if old.record == old.structured else worded._replace(record=old.record)


def _poor(old: Lookup, tool: Tool | None) -> str:
    found = places(tool, allowed=True) if tool else ()
    return next((each.poor for each in found if each.parameter.name == old.argument), "")
