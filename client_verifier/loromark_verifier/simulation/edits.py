"""What a reseller may do to a trace. Shares are exact, and places are random."""

from __future__ import annotations

import json
from collections.abc import Callable
from random import Random

from loromark import Call
from loromark.scheme.catalogue import Catalogue

# An edit gets the calls, the catalogue that decoys are drawn from, and a source of randomness.
Edit = Callable[[list[Call], Catalogue, Random], list[Call]]


def chain(*edits: Edit) -> Edit:
    """One edit after another. With none, the trace is untouched."""

    def edit(calls: list[Call], catalogue: Catalogue, random: Random) -> list[Call]:
        for each in edits:
            calls = each(calls, catalogue, random)
        return calls

    return edit


def damage(*, replaced: float = 0, deleted: float = 0, inserted: float = 0) -> Edit:
    """Each is a share of the original steps. No step is hit twice, or replaced by itself."""

    def edit(calls: list[Call], catalogue: Catalogue, random: Random) -> list[Call]:
        swaps, cuts, decoys = (round(share * len(calls)) for share in (replaced, deleted, inserted))
        places = random.sample(range(len(calls)), len(calls))
        edited = list(calls)
        for place in places[:swaps]:
            while edited[place] == calls[place]:
                edited[place] = _decoy(catalogue, random)
        gone = set(places[swaps : swaps + cuts])
        edited = [call for place, call in enumerate(edited) if place not in gone]
        for _ in range(decoys):
            edited.insert(random.randint(0, len(edited)), _decoy(catalogue, random))
        return edited

    return edit


def window(share: float) -> Edit:
    """Keep only this share of the steps, in a row."""

    def edit(calls: list[Call], catalogue: Catalogue, random: Random) -> list[Call]:
        length = round(share * len(calls))
        start = random.randint(0, len(calls) - length)
        return calls[start : start + length]

    return edit


def surround(before: int, after: int) -> Edit:
    """Put the agent's own work, with the same tools, around the route."""

    def edit(calls: list[Call], catalogue: Catalogue, random: Random) -> list[Call]:
        work = [_decoy(catalogue, random) for _ in range(before + after)]
        return [*work[:before], *calls, *work[before:]]

    return edit


def shuffle(batch: int | None = None) -> Edit:
    """Shuffle the whole trace, or each batch of parallel calls."""

    def edit(calls: list[Call], catalogue: Catalogue, random: Random) -> list[Call]:
        size = batch or max(len(calls), 1)
        batches = (calls[start : start + size] for start in range(0, len(calls), size))
        return [call for each in batches for call in random.sample(each, len(each))]

    return edit


def sort(calls: list[Call], catalogue: Catalogue, random: Random) -> list[Call]:
    return sorted(calls, key=_spelling)


def reverse(calls: list[Call], catalogue: Catalogue, random: Random) -> list[Call]:
    return calls[::-1]


def collapse_repeats(calls: list[Call], catalogue: Catalogue, random: Random) -> list[Call]:
    return list({_spelling(call): call for call in calls}.values())


def hide_arguments(calls: list[Call], catalogue: Catalogue, random: Random) -> list[Call]:
    return [Call(call.tool) for call in calls]


def restyle(calls: list[Call], catalogue: Catalogue, random: Random) -> list[Call]:
    """Give each name a prefix and another case."""
    return [Call(f"acme.{call.tool.title().replace('_', '')}", call.arguments) for call in calls]


def rename(merged: int = 1) -> Edit:
    """Give every tool an unrelated name, the same in each reply. `merged` tools share one."""

    def edit(calls: list[Call], catalogue: Catalogue, random: Random) -> list[Call]:
        tools = dict.fromkeys(behavior.tool for behavior in catalogue)
        aliases = {tool: f"zq{place // merged}x" for place, tool in enumerate(tools)}
        return [Call(aliases[call.tool], call.arguments) for call in calls]

    return edit


def _decoy(catalogue: Catalogue, random: Random) -> Call:
    behavior = random.choice(catalogue)
    return Call(behavior.tool, behavior.arguments)


def _spelling(call: Call) -> str:
    return json.dumps(call, sort_keys=True)
