"""Turns a probe into the calls that could carry it to a suspect's own tools."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from loromark import Probe
from loromark.carriers.spellings import squeeze
from loromark.printable import printable
from loromark.scheme.epoch import Epoch
from loromark_verifier.targets.target import CannotCarryError
from loromark_verifier.targets.tools import schemas
from loromark_verifier.targets.tools.offer import Offer, Opening
from loromark_verifier.targets.tools.recognition import Copy, argument_names, copies, known_tools

_SPARE_ARGUMENT = "reference"


class Lookups:
    """The copies of one epoch's tools that a suspect offers."""

    def __init__(
        self,
        epoch: Epoch,
        offers: Sequence[Offer],
        named: str | None = None,
        given: Mapping[str, Any] | None = None,
    ) -> None:
        self._epoch = epoch
        self._known = known_tools(epoch)
        self._given = given or {}
        self.copies = copies(self._known, offers, named)

    def openings(self, probe: Probe) -> list[Opening]:
        """One for each copy. Raises CannotCarryError rather than return none."""
        if probe.carrier == "parameters":
            raise CannotCarryError(
                "the parameters carrier needs the whole task, and a tool's argument has no room",
                "use --steering listing, or leave --carrier out",
            )
        return self._question(probe) if probe.carrier == "question" else self._checklist(probe)

    def _question(self, probe: Probe) -> list[Opening]:
        assert probe.call is not None
        tool, arguments = probe.call.tool, probe.call.arguments or {}
        if tool not in self.copies:
            raise CannotCarryError(
                f"the suspect has no tool that is evidently the lookup `{printable(tool, 80)}`",
                "if it was renamed, name it with --tool NAME; if your own server no longer has it,"
                " run `loromark init` again",
            )
        argument = next(name for name, value in arguments.items() if _holds(value, probe.token))
        offers = [copy.offer for copy in self.copies[tool]]
        tried = (self._place(tool, offer, arguments, argument, probe.token) for offer in offers)
        if found := [opening for opening in tried if opening]:
            return found
        raise CannotCarryError(
            f"the schema of {offers[0].signature} admits no `{probe.spelling}` token",
            "try another --spelling, or give the other arguments that it needs with --arg",
        )

    def _checklist(self, probe: Probe) -> list[Opening]:
        servers: dict[tuple[str, ...], dict[str, Copy]] = defaultdict(dict)
        for tool in dict.fromkeys(behavior.tool for behavior in self._epoch.catalogue):
            for copy in self.copies.get(tool, ()):
                servers[copy.prefix].setdefault(tool, copy)
        if not servers:
            raise CannotCarryError(
                "the suspect offers none of the catalogue's tools", "use --carrier question"
            )
        largest_first = sorted(servers.values(), key=len, reverse=True)
        return [self._best_place(server, probe.token) for server in largest_first]

    def _best_place(self, server: Mapping[str, Copy], token: str) -> Opening:
        """Prefer a place that a gateway which checks arguments against the schema lets through."""
        behaviors = [behavior for behavior in self._epoch.catalogue if behavior.tool in server]
        places = [(b, name) for b in behaviors for name, v in b.arguments.items() if type(v) is str]
        # An argument that no behavior uses could do anything, unless the profile vouches for it.
        if vouched := self._epoch.lookup_or_guess():
            places[:0] = [
                (each, vouched.argument) for each in behaviors if each.tool == vouched.tool
            ]
        tried = set()
        for behavior, name in places:
            if (behavior.tool, name) not in tried:
                tried.add((behavior.tool, name))
                offer, arguments = server[behavior.tool].offer, {**behavior.arguments, name: token}
                if opening := self._place(behavior.tool, offer, arguments, name, token):
                    return opening
        behavior = min(behaviors, key=lambda each: _is_closed(server[each.tool].offer))
        offer, spare = server[behavior.tool].offer, _SPARE_ARGUMENT
        while spare in offer.properties:
            spare += "_id"
        control = self._translated(behavior.tool, offer, behavior.arguments)
        return Opening(offer.name, spare, {**control, spare: token}, control)

    def _place(
        self, tool: str, offer: Offer, arguments: Mapping[str, Any], argument: str, token: str
    ) -> Opening | None:
        """The call in the offer's own terms, if its schema lets one through."""
        name = argument_names(self._known[tool], offer).get(argument, argument)
        call = self._translated(tool, offer, arguments)
        if name not in call or not call.keys() >= set(offer.required):
            return None
        call[name] = _fitted(arguments[argument], offer.properties.get(name, {}), offer, token)
        if call[name] is None:
            return None
        usual = (each.arguments for each in self._epoch.catalogue if each.tool == tool)
        control = next((self._translated(tool, offer, each) for each in usual), None)
        return Opening(offer.name, name, call, control)

    def _translated(self, tool: str, offer: Offer, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Under the offer's names, and with whatever else it requires."""
        known = self._known[tool]
        names = argument_names(known, offer)
        call = {
            names.get(name, name): value
            for name, value in arguments.items()
            if name in names or name in offer.properties or not _is_closed(offer)
        }
        usual = {names[name]: known.arguments[name] for name in names}
        for name in offer.required:
            values = schemas.neutral_values(offer.properties.get(name, {}), offer.schema)
            for value in [usual[name]] if name in usual else values:
                call.setdefault(name, value)
        given = {name: text for name, text in self._given.items() if name in offer.properties}
        return call | schemas.typed(given, offer)


def _is_closed(offer: Offer) -> bool:
    return offer.schema.get("additionalProperties") is False


def _holds(value: Any, token: str) -> bool:
    return squeeze(token) in squeeze(str(value))


def _fitted(value: Any, schema: Any, offer: Offer, token: str) -> Any:
    """The value, with its token written so that the schema admits it. None if it cannot be."""
    if isinstance(value, str):
        writings = _writings(value, token)
        return next((each for each in writings if schemas.admits(schema, offer.schema, each)), None)
    keys = value if isinstance(value, dict) else range(len(value))
    key = next(each for each in keys if _holds(value[each], token))
    fitted = value.copy()
    fitted[key] = _fitted(value[key], schemas.inner(schema, offer.schema, key), offer, token)
    return None if fitted[key] is None else fitted


def _writings(text: str, token: str) -> Iterator[str]:
    """A marked server finds a token in any letter case, and with any separators."""
    groups = re.split("[ -]", token)
    yield text
    if found := re.search("[ -]".join(groups), text):
        for separator in ("-", "", "_", " "):
            for case in (str.lower, str.upper):
                yield text.replace(found[0], case(separator.join(groups)))
    if text == token:  # For an argument that must be a URI, one that leads nowhere.
        yield f"urn:{'uuid' if token.count('-') == 4 else 'example'}:{'-'.join(groups)}"
