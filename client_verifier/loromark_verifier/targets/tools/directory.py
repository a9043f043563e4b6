"""Reaches the tools that a gateway hides behind a tool that searches and one that calls."""

from __future__ import annotations

import json
import re
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from loromark.scheme.epoch import Epoch
from loromark_verifier.targets.tools import agents, harm, schemas
from loromark_verifier.targets.tools.offer import Offer, words
from loromark_verifier.targets.tools.recognition import Likeness, copies, known_tools

_SEARCHING = frozenset({"search", "find", "discover", "retrieve", "lookup", "list"})
_CALLING = frozenset({"call", "invoke", "execute", "run", "use"})
_TOOL = frozenset({"tool", "tools"})
_NAMING = ("name", "slug", "tool", "id")
_PASSING = ("arguments", "args", "kwargs", "params", "parameters", "input", "inputs", "payload")
_ENCODINGS = frozenset({"as", "json", "str", "string", "text"})  # As in `arguments_json`.
_SCHEMA_KEYS = ("inputSchema", "input_schema", "parameters", "schema")
_MAX_SOUGHT = 12  # Tools of the owner's. Each costs up to two searches.
_MAX_VALUES = 10_000
_QUERY_WORDS = 6
_HEADING = re.compile(r"^#{2,4} `?([\w./:-]+)`?$", re.MULTILINE)
_PARAMETER = re.compile(r"^- `([^`\n]+)` \((\w+)(\[\])?([^\n]*)", re.MULTILINE)


class Directory(NamedTuple):
    search: Offer
    query_argument: str | None
    caller: Offer
    name_argument: str
    arguments_argument: str

    @classmethod
    def among(cls, offers: Sequence[Offer]) -> Directory | None:
        about_tools = [offer for offer in offers if _TOOL.intersection(words(offer.name))]
        searches = (o for o in about_tools if _SEARCHING.intersection(words(o.name)))
        harmless = [offer for offer in searches if not harm.may_write(offer)]
        search = max(harmless, key=lambda offer: bool(offer.properties), default=None)
        for caller in about_tools if search else ():
            name, arguments = _argument(caller, _NAMING), _argument(caller, _PASSING)
            if search and name and arguments and _CALLING.intersection(words(caller.name)):
                return cls(search, agents.prompt_argument(search), caller, name, arguments)
        return None

    def through(self, tool: str, arguments: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        """The call that has the gateway make this one."""
        schema = self.caller.properties[self.arguments_argument]
        given = dict(arguments)
        passed = given if schemas.takes(schema, self.caller.schema, given) else json.dumps(given)
        return self.caller.name, {self.name_argument: tool, self.arguments_argument: passed}

    async def offers(
        self,
        epochs: Sequence[Epoch],
        named: str | None,
        call: Callable[[str, Mapping[str, Any]], Awaitable[str]],
    ) -> list[Offer]:
        """What it holds that is like the owner's tools, as it describes them."""
        found: dict[str, Offer] = {}
        known = {name: tool for epoch in epochs for name, tool in known_tools(epoch).items()}

        async def search(query: str) -> None:
            arguments = {self.query_argument: query} if self.query_argument else {}
            found.update((o.name, o) for o in _listed(await call(self.search.name, arguments)))

        def is_found(name: str) -> bool:
            same = copies(known, list(found.values())).get(name, ())
            return any(copy.likeness > Likeness.SCHEMA for copy in same)

        if named or not self.query_argument:
            await search(named or "")
            return list(found.values())
        for name, tool in islice(known.items(), _MAX_SOUGHT):
            # Plain words suit a search by meaning, and are their own regular expression.
            opening = re.match(rf"(?:[\w-]+ ?){{0,{_QUERY_WORDS}}}+", tool.description)
            for query in (name, opening[0].strip() if opening else ""):
                if query and not is_found(name):
                    await search(query)
        if not any(map(is_found, known)):
            await search("agent")
        return list(found.values())


def _argument(offer: Offer, endings: Iterable[str]) -> str | None:
    fitting = (
        name
        for ending in endings
        for name in offer.properties
        if [word for word in words(name) if word not in _ENCODINGS][-1:] == [ending]
        and "server" not in words(name)
    )
    return next(fitting, None)


def _listed(text: str) -> Iterator[Offer]:
    values = []
    for part in (text, *text.split("\n")[:_MAX_VALUES]):
        try:
            values.append(json.loads(part))
        except (ValueError, RecursionError):
            continue
    if not values:
        yield from _in_markdown(text)
    for value in islice(values, _MAX_VALUES):
        if isinstance(value, dict) and isinstance(value.get("name"), str):
            schema = next((value[key] for key in _SCHEMA_KEYS if key in value), None)
            yield Offer.from_listing({**value, "inputSchema": schema})
        elif isinstance(value, dict | list):
            values.extend(value.values() if isinstance(value, dict) else value)


def _in_markdown(text: str) -> Iterator[Offer]:
    """A heading for each tool, its description, and a list of its parameters."""
    parts = _HEADING.split(text)[1 : 2 * _MAX_VALUES + 1]
    for name, section in zip(parts[::2], parts[1::2], strict=True):
        description, _, rest = section.partition("**Parameters**")
        found = _PARAMETER.findall(rest.partition("**Returns**")[0])
        properties = {each: {"type": "array" if many else kind} for each, kind, many, _ in found}
        required = [each for each, _, _, more in found if "required" in more]
        yield Offer(name, description.strip(), {"properties": properties, "required": required})
