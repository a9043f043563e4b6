"""Finds the catalogue's tools among an agent's, whose framework may prefix and respell them."""

import re
from collections import Counter, defaultdict
from collections.abc import Set

_SEPARATOR = re.compile(r"[\W_]+")


def match_tools(wanted: Set[str], offered: Set[str], prefix: str | None = None) -> dict[str, str]:
    """Map each wanted tool to the agent's name for it, where that is beyond doubt.

    A wrong guess would run a tool that may not be harmless: `delete_user` is not `user`. So one
    prefix must serve the whole catalogue, and explain more of it than any other does.
    """
    if prefix is None:
        prefix = _common_prefix(wanted, offered)
    names = {name.removeprefix(prefix): name for name in offered if name.startswith(prefix)}
    matched = {tool: names.pop(tool) for tool in wanted & names.keys()}
    respelt = defaultdict(list)
    for bare, name in names.items():
        respelt[_fold(bare)].append(name)
    for tool in wanted - matched.keys():
        if len(candidates := respelt[_fold(tool)]) == 1:
            matched[tool] = candidates[0]
    return matched


def _common_prefix(wanted: Set[str], offered: Set[str]) -> str:
    folded = {_fold(tool) for tool in wanted}
    votes = Counter(
        name[:cut]
        for name in offered
        for cut in (0, *(found.end() for found in _SEPARATOR.finditer(name, 1)))
        if _fold(name[cut:]) in folded
    )
    leaders = [prefix for prefix, count in votes.items() if count == max(votes.values())]
    if len(leaders) != 1:
        return ""
    # One match may be chance, unless the prefix is plainly a server's, as in `mcp_files__`.
    return leaders[0] if votes[leaders[0]] > 1 or leaders[0].endswith("__") else ""


def _fold(name: str) -> str:
    """Frameworks replace punctuation with `_`, or drop it."""
    return _SEPARATOR.sub("", name)
