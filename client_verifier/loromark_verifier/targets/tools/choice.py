"""Decides how a list of tools is probed: through the mark's own lookups, or through an agent."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Literal, NamedTuple

from loromark import Probe
from loromark.scheme import word_list
from loromark.scheme.answer import read_answer
from loromark.scheme.epoch import Epoch
from loromark_verifier.evidence.matching.tool_names import words
from loromark_verifier.targets.tools.agents import evident_agents, find_agent
from loromark_verifier.targets.tools.lookups import Lookups
from loromark_verifier.targets.tools.offer import Offer, Opening
from loromark_verifier.targets.tools.recognition import Likeness

Way = Literal["arguments", "listing"]

_RECORD_WORDS = 4  # A receipt has five, and an ordinary result seldom has two.
_GLANCE_CHARACTERS = 1 << 16
_MAX_NAMED = 4


class Approach(NamedTuple):
    """What the user said of how to probe. The rest is found from the suspect's list of tools."""

    steering: Way = "arguments"
    tool: str | None = None
    prompt_argument: str | None = None
    arguments: Mapping[str, str] = MappingProxyType({})


class Choice:
    """Each copy of a tool gets its turn, until one answers as a marked server does."""

    def __init__(
        self,
        epochs: Sequence[Epoch],
        offers: Sequence[Offer],
        approach: Approach,
        misses: Counter[str],
    ) -> None:
        """`misses` counts by tool, and outlasts a connection."""
        self._misses = misses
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
        if approach.tool is None and agents:
            self.description += f" To probe its agent instead, add --tool {agents[0].name}."

    def opening(self, probe: Probe) -> Opening:
        """The call for this probe, or else a CannotCarryError."""
        if self.agent:
            return self.agent.holding(probe.text)
        openings = self._lookups[probe.epoch].openings(probe)
        return min(openings, key=lambda opening: self._misses[opening.tool])

    def learn(self, probe: Probe, opening: Opening, result: str) -> bool:
        """Whether the result looks like a marked server's. Only public facts go into that."""
        said = set(words(result[:_GLANCE_CHARACTERS])) - set(words(probe.token))
        listed = len(said.intersection(word_list.WORDS))
        hit = bool(read_answer(result)) or (probe.carrier == "question" and listed >= _RECORD_WORDS)
        self._misses[opening.tool] += not hit
        return hit
