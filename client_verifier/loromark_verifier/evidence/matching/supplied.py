"""Strikes out the steps that a user or a system prompt put into the suspect's mouth."""

from __future__ import annotations

from collections.abc import Sequence

from loromark.scheme.catalogue import Catalogue
from loromark_verifier.evidence.matching.calls import Shown
from loromark_verifier.evidence.matching.narration import Told, narration_for

_RUN = 3  # So many tools in a given order are a route, even with no arguments.
_INVENTORY_SHARE = 0.9


class Supplied:
    """What the suspect was told, read as its own words would be."""

    def __init__(self, catalogue: Catalogue, texts: Sequence[str]) -> None:
        self._catalogue = catalogue
        self._runs: set[tuple[str, ...]] = set()
        told: list[Told] = []
        for text in texts:
            steps = narration_for(catalogue).read(text)
            tools = [catalogue[step.candidates[0]].tool for step in steps]
            self._runs.update(tuple(tools[at : at + _RUN]) for at in range(len(tools) - _RUN + 1))
            if not self._is_inventory(steps):
                told += steps
        self._behaviors = {p for step in told if not step.by_name_alone for p in step.candidates}
        # An agent with tools of other names can follow a route too, and aliases would show it.
        self._gives_a_route = sum(not step.by_name_alone for step in told) >= _RUN

    def strike(self, shown: Shown) -> Shown:
        if not (self._behaviors or self._runs):
            return shown
        tools = [self._catalogue[each[0]].tool if each else "" for each in shown.candidates]
        named = [place for place, tool in enumerate(tools) if tool]
        struck = set() if not self._gives_a_route else set(range(len(shown))) - set(named)
        struck |= {p for p in named if not self._behaviors.isdisjoint(shown.candidates[p])}
        for at in range(len(named)):
            places = named[at : at + _RUN]
            if tuple(tools[place] for place in places) in self._runs:
                struck.update(places)
        return shown.select([p for p in range(len(shown)) if p not in struck]) if struck else shown

    def _is_inventory(self, steps: Sequence[Told]) -> bool:
        """Whether a text names about every tool about once, as a system prompt does."""
        named = {self._catalogue[step.candidates[0]].tool for step in steps}
        tools = {behavior.tool for behavior in self._catalogue}
        bare = all(not self._catalogue[s.candidates[0]].arguments or s.by_name_alone for s in steps)
        return bare and len(named) >= _INVENTORY_SHARE * max(len(tools), len(steps), _RUN)
