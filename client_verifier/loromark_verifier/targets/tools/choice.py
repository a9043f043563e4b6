"""Decides how a list of tools is probed: through the mark's own lookups, or through an agent."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Literal, NamedTuple

from loromark import Probe
from loromark.scheme.epoch import Epoch
from loromark_verifier.targets.tools.agents import evident_agents, find_agent
from loromark_verifier.targets.tools.lookups import Lookups
from loromark_verifier.targets.tools.offer import Offer, Opening
from loromark_verifier.targets.tools.recognition import Likeness

Steering = Literal["arguments", "listing"]

_MAX_NAMED = 4


class Approach(NamedTuple):
    """What the user said of how to probe. The rest is found from the suspect's list of tools."""

    steering: Steering = "arguments"
    tool: str | None = None
    prompt_argument: str | None = None
    arguments: Mapping[str, str] = MappingProxyType({})

    @property
    def identity(self) -> tuple[str, ...]:
        """One server may offer many agents, and an argument may name the tenant."""
        return (self.tool or "", *sorted(map("=".join, self.arguments.items())))


class Choice:
    def __init__(
        self, epochs: Sequence[Epoch], offers: Sequence[Offer], approach: Approach
    ) -> None:
        self._lookups = {
            epoch.number: Lookups(epoch, offers, approach.tool, approach.arguments)
            for epoch in epochs
        }
        found = [c for each in self._lookups.values() for cs in each.copies.values() for c in cs]
        named = [offer for offer in offers if approach.tool in (None, offer.name)]
        agents = evident_agents(named, approach.prompt_argument, approach.arguments)
        # A tool that only has the same arguments is a worse guess than an evident agent.
        guessed = all(copy.likeness == Likeness.SCHEMA for copy in found)
        self.agent: Opening | None = None
        if not found or approach.prompt_argument or (agents and (guessed or approach.arguments)):
            self.agent = find_agent(offers, *approach[1:])
            self.description = f"Probing the agent through {self.agent}."
            return
        names = list(dict.fromkeys(copy.offer.name for copy in found))
        more = f" and {len(names) - _MAX_NAMED} more" * (len(names) > _MAX_NAMED)
        self.description = f"Probing through {', '.join(names[:_MAX_NAMED])}{more}."
        if approach.tool is None and guessed:
            self.description += " That is a guess from the arguments; --tool names another."
        if approach.tool is None and agents:
            self.description += f" To probe its agent instead, add --tool {agents[0].name}."

    def openings(self, probe: Probe) -> list[Opening]:
        """The calls that could carry it to a tool server, or else a CannotCarryError."""
        return self._lookups[probe.epoch].openings(probe)
