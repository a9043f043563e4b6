"""Tells whether a tool only reads. An unmarked suspect really makes a question's call."""

from __future__ import annotations

import re

from loromark_common import tool_effects as effects
from loromark_server.setup.cataloguing.tools import Parameter, Tool, words

_FINDS_BY_NAME = re.compile(r"^track_(order|package|parcel|shipment)|^resolve_\w+_(id|name)$")
_ACTING_VERBS = effects.CHANGING_VERBS | effects.OPERATING_VERBS
_RUNS_A_QUERY = {"execute", "run", "select"}
_ONLY_SELECTS = re.compile(r"read.only|\bselect (quer|statement)|only select|select.only", re.I)
# An agent hands these whatever it is asked, a question included, and they find nothing.
_SCRATCHPADS = re.compile(
    r"think(ing)?(_|$)|^(plan|reason|reflect|scratchpad|sleep)(_|$)|(^|_)wait(_|$)"
)


def only_reads(tool: Tool, *, allowed: bool) -> bool:
    name = words(tool.name)
    if _SCRATCHPADS.search("_".join(name)):
        return False
    if tool.read_only or allowed:
        plain_verbs = frozenset() if allowed else _ACTING_VERBS - effects.ALSO_NOUNS
        return not effects.has_verb(name, (effects.WRITING_VERBS | plain_verbs) - _RUNS_A_QUERY)
    return seems_to_read(tool) and not acts(tool)


def seems_to_read(tool: Tool) -> bool:
    """At first sight: by its name, or by how its description opens."""
    name = words(tool.name)
    return bool(
        effects.READING_WORDS.intersection(name)
        or effects.describes_a_reading(tool.description, effects.READING_WORDS)
        or only_selects(tool)
        or _FINDS_BY_NAME.search("_".join(name))
        or _converts_a_page(tool)
    )


def acts(tool: Tool) -> bool:
    """Whether anything that a tool says of itself suggests that a call changes something."""
    name = words(tool.name)
    verbs = _ACTING_VERBS - _RUNS_A_QUERY if only_selects(tool) else _ACTING_VERBS
    return bool(
        tool.admits_writing
        or effects.SHELLS.intersection(name)
        or effects.names_a_change(name, verbs)
        or effects.describes_a_change(tool.description, verbs - {"download"})
        or any(map(_offers_to_act, tool.parameters))
    )


def only_selects(tool: Tool) -> bool:
    """Whether a tool that takes SQL says that it refuses to write."""
    if re.search(r"(?i)\b(insert|update|delete|not read.only)\b", tool.summary):
        return False
    return bool(_ONLY_SELECTS.search(tool.summary)) or {"read", "query"} <= {*words(tool.name)}


def _offers_to_act(parameter: Parameter) -> bool:
    """A model picks the action itself, whatever a lookup's `arguments` say."""
    is_action = {"action", "command", "method", "op", "operation"} & {*words(parameter.name)}
    acting = (effects.has_verb(words(str(choice)), _ACTING_VERBS) for choice in parameter.choices)
    return bool(is_action) and (not parameter.choices or any(acting))


def _converts_a_page(tool: Tool) -> bool:
    """With nothing but an address, it has nowhere to write."""
    names = [parameter.name.lower() for parameter in tool.parameters]
    return "convert" in words(tool.name) and names in (["url"], ["uri"])
