"""Finds the owner's tools among a suspect's, through a gateway's prefixes and renamings."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from loromark.scheme.epoch import Epoch
from loromark_common.tool_effects import CHANGING_VERBS, describes_a_change, is_plain_change
from loromark_verifier.targets.tools import harm, schemas
from loromark_verifier.targets.tools.offer import Offer, words

# The share of the owner's description that a copy keeps. A gateway adds to it, or cuts it short.
_SAME_DESCRIPTION = 0.8
_LEAST_DESCRIPTION_WORDS = 3
_MAX_GUESSES = 3
_MAX_ARGUMENTS = 64


class Known(NamedTuple):
    """What a profile tells of one of the owner's harmless tools."""

    name: str
    description: str
    arguments: Mapping[str, Any]  # Each that it is known to take, with a value of its type.


class Likeness(IntEnum):
    NONE = 0
    SCHEMA = 1  # It evidently reads, and takes the same arguments.
    DESCRIPTION = 2
    NAME = 3


class Copy(NamedTuple):
    offer: Offer
    likeness: Likeness
    # Tools under one prefix come from one server behind the gateway.
    prefix: tuple[str, ...] = ()


def known_tools(epoch: Epoch) -> dict[str, Known]:
    calls = [(each.tool, each.call_arguments("")) for each in epoch.lookups]
    calls += [(each.tool, dict(each.arguments)) for each in epoch.catalogue]
    arguments: dict[str, dict[str, Any]] = {}
    for tool, given in calls:
        arguments.setdefault(tool, {}).update(given)
    return {t: Known(t, epoch.descriptions.get(t, ""), given) for t, given in arguments.items()}


def copies(
    known: Mapping[str, Known], offers: Sequence[Offer], named: str | None = None
) -> dict[str, list[Copy]]:
    """For each known tool, the offers that may be it, likeliest first. None of them may write.

    With `named`, only that offer is considered, and the user vouches for it.
    """
    considered = [offer for offer in offers if named in (None, offer.name)]
    found: dict[str, list[Copy]] = {name: [] for name in known}
    unclaimed = []
    by_letters = {"".join(words(name)): name for name in sorted(known)}
    for offer in considered:
        name, prefix = _by_name(offer, known, by_letters)
        if name is None:
            unclaimed.append(offer)
        elif named or _is_harmless_copy(offer, known[name], prefix, offers):
            found[name].append(Copy(offer, Likeness.NAME, prefix))
    for offer in unclaimed:
        if named or not harm.may_write(offer):
            likeness = {name: _likeness(offer, tool, bool(named)) for name, tool in known.items()}
            best = max(likeness.values(), default=Likeness.NONE)
            for name in known if best else ():
                found[name] += [Copy(offer, best)] * (likeness[name] == best)
    return {name: _likeliest(each) for name, each in found.items() if each}


def argument_names(tool: Known, offer: Offer) -> dict[str, str]:
    """What the offer calls each of the tool's arguments. One that it lacks is left out."""
    properties = dict(list(offer.properties.items())[:_MAX_ARGUMENTS])
    by_letters = {"".join(words(name)): name for name in properties}
    names = {
        name: same
        for name in tool.arguments
        if (same := name if name in offer.properties else by_letters.get("".join(words(name))))
    }
    pairs = [
        (_affinity(name, other, offer), name, other)
        for name, value in tool.arguments.items()
        for other, schema in properties.items()
        if schemas.takes(schema, offer.schema, value) and not _names_an_output(other)
    ]
    for _, name, other in sorted(pairs, key=lambda pair: pair[0], reverse=True):
        if name not in names and other not in names.values():
            names[name] = other
    return names


def _by_name(
    offer: Offer, known: Mapping[str, Known], by_letters: Mapping[str, str]
) -> tuple[str | None, tuple[str, ...]]:
    if offer.name in known:
        return offer.name, ()
    parts = words(offer.name)
    for start in range(len(parts)):
        if name := by_letters.get("".join(parts[start:])):
            return name, parts[:start]
    return None, ()


def _is_harmless_copy(
    offer: Offer, tool: Known, prefix: tuple[str, ...], offers: Sequence[Offer]
) -> bool:
    """`files_status` may be the owner's `status`; `reset_status` is another tool."""
    # The owner vouched for this very tool, whatever hints its framework sends by default.
    same = _same_description(offer, tool)
    changes = offer.reads is False or (not offer.reads and describes_a_change(offer.description))
    if changes and not same:
        return False
    if not prefix or offer.reads:
        return True
    # A server may be called `store` or `email`.
    if any(map(is_plain_change, prefix)) or (not same and CHANGING_VERBS.intersection(prefix)):
        return False
    others = (words(other.name) for other in offers if other is not offer)
    return (
        same
        or harm.evidently_reads(offer)
        or re.search(r"__|[./:]", offer.name) is not None
        or any(parts[: len(prefix)] == prefix for parts in others)
    )


def _likeness(offer: Offer, tool: Known, vouched: bool) -> Likeness:
    if _same_description(offer, tool):
        return Likeness.DESCRIPTION
    names = tool.arguments.keys()
    same_arguments = names and offer.properties.keys() >= names >= set(offer.required)
    # A gateway's `search_tools(query)` finds tools, and is no copy of `search(query)`.
    reads_data = harm.evidently_reads(offer) and {"tool", "tools"}.isdisjoint(words(offer.name))
    if same_arguments and (vouched or reads_data):
        return Likeness.SCHEMA
    return Likeness.NONE


def _same_description(offer: Offer, tool: Known) -> bool:
    ours, theirs = words(tool.description), words(offer.description)
    if len(set(ours)) < _LEAST_DESCRIPTION_WORDS:
        return bool(ours) and ours == theirs
    # "Delete a note by its title" has most of "Get a note by its title".
    added = set(theirs[: len(ours)]) - set(ours)
    kept = len(set(ours) & set(theirs)) / len(set(ours))
    return kept >= _SAME_DESCRIPTION and ours[0] in theirs and CHANGING_VERBS.isdisjoint(added)


def _likeliest(found: list[Copy]) -> list[Copy]:
    sure = [copy for copy in found if copy.likeness > Likeness.SCHEMA]
    return sorted(sure, key=lambda copy: -copy.likeness) or found[:_MAX_GUESSES]


def _affinity(name: str, other: str, offer: Offer) -> tuple[bool, bool, bool]:
    ours, schema = set(words(name)), offer.properties[other]
    told = words(f"{schema.get('title', '')} {schema.get('description', '')}")
    return bool(ours.intersection(words(other))), other in offer.required, not ours.isdisjoint(told)


def _names_an_output(argument: str) -> bool:
    said = words(argument)
    return bool({"save", "write", "out", "output", "dest", "destination"}.intersection(said))
