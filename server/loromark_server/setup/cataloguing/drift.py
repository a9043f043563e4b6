"""Compares a frozen catalogue with what the upstream lists today."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from loromark import Behavior
from loromark.profile import Choices
from loromark.scheme.catalogue import Catalogue
from loromark_server.setup.cataloguing.schemas import misfit
from loromark_server.setup.cataloguing.screening import doubt
from loromark_server.setup.cataloguing.tools import Tool, read_tools
from loromark_server.setup.cataloguing.wishes import Wishes


class Drift(NamedTuple):
    tool: str
    problem: str  # Follows the tool's name in a sentence. It may quote the upstream.
    breaks_routes: bool


def drift(catalogue: Catalogue, listing: Iterable[Mapping[str, Any]]) -> list[Drift]:
    """What no longer fits, once for each tool. `listing` holds the tools as on the wire."""
    tools = {tool.name: tool for tool in read_tools(listing)}
    found: dict[str, Drift] = {}
    for behavior in catalogue:
        if problem := call_problem(behavior, tools.get(behavior.tool)):
            found.setdefault(behavior.tool, Drift(behavior.tool, problem, breaks_routes=True))
    for name in (behavior.tool for behavior in catalogue):
        # The owner may have allowed it by name; the profile does not say.
        if name not in found and not tools[name].read_only:
            found[name] = Drift(name, "is not marked read-only", breaks_routes=False)
    return list(found.values())


def doubts(
    catalogue: Catalogue, listing: Iterable[Mapping[str, Any]], choices: Choices
) -> list[Drift]:
    """The catalogue's tools that today's `init` would leave out untried, though they only read."""
    wishes = Wishes.of(choices)
    used = {behavior.tool for behavior in catalogue} - set(choices.allow)
    reasons = {t.name: doubt(t, wishes) for t in read_tools(listing) if t.name in used}
    return [Drift(name, why, breaks_routes=False) for name, why in reasons.items() if why]


def call_problem(behavior: Behavior, tool: Tool | None) -> str | None:
    if tool is None:
        return "is no longer listed"
    if complaint := misfit(behavior.arguments, tool.schema):
        return f"no longer accepts its arguments ({complaint})"
    unknown = behavior.arguments.keys() - {parameter.name for parameter in tool.parameters}
    if unknown and tool.parameters:
        return f"no longer has the argument {min(unknown)}"
    return None
