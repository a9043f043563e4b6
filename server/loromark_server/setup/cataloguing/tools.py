"""A `tools/list` entry, reduced to what making a mark needs. Odd schemas read as empty."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from loromark_common.json_paths import pointed_at

_MAX_NESTING = 8  # References may form a cycle.


def words(name: str) -> list[str]:
    """The lower-case words of a name in snake, kebab or camel case."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]


@dataclass(frozen=True)
class Parameter:
    name: str
    required: bool
    schema: Mapping[str, Any]  # With references and unions resolved, also in `items`.
    root: Mapping[str, Any]  # The tool's whole schema, into which references point.

    @property
    def description(self) -> str:
        return _text(self.schema.get("description"))

    @property
    def type(self) -> str:
        declared = self.schema.get("type")
        options = declared if isinstance(declared, list) else [declared]
        return next((t for t in options if isinstance(t, str) and t != "null"), "string")

    @property
    def choices(self) -> list[Any]:
        """All the values that the schema permits, or none if it does not list them."""
        listed = [self.schema["const"]] if "const" in self.schema else self.schema.get("enum")
        return [value for value in items(listed) if value is not None]

    @property
    def item(self) -> Parameter:
        """An array's element, which shares its name and description."""
        schema = {"description": self.description, **table(self.schema.get("items"))}
        return Parameter(self.name, self.required, schema, self.root)

    @property
    def fields(self) -> tuple[Parameter, ...]:
        """An object's own parameters."""
        return _parameters(self.schema, self.root)


@dataclass(frozen=True)
class Tool:
    name: str
    description: str
    read_only: bool
    admits_writing: bool  # Unlike one that has no annotations.
    schema: Mapping[str, Any]
    parameters: tuple[Parameter, ...]
    output_schema: Mapping[str, Any] | None
    reaches_out: bool  # It says that it deals with the outside world.

    @property
    def summary(self) -> str:
        """The description's first sentence."""
        return re.split(r"(?<!e\.g\.)(?<=[.!?])\s|\n\s*\n", self.description.strip())[0]


def read_tools(listing: Iterable[Mapping[str, Any]]) -> list[Tool]:
    """Read entries as they are on the wire. Of two with one name, the first counts."""
    tools: dict[str, Tool] = {}
    for entry in listing:
        name = _text(entry.get("name"))
        if name.strip() and name.isprintable():
            tools.setdefault(name, _tool(name, entry))
    return list(tools.values())


def _tool(name: str, entry: Mapping[str, Any]) -> Tool:
    schema, hints = table(entry.get("inputSchema")), table(entry.get("annotations"))
    parameters = _parameters(_resolve(schema, schema), schema)
    read_only = hints.get("readOnlyHint") is True
    writes = hints.get("readOnlyHint") is False or hints.get("destructiveHint") is True
    output = entry.get("outputSchema")
    return Tool(
        name,
        _text(entry.get("description")),
        read_only,
        writes,
        schema,
        parameters,
        output if isinstance(output, Mapping) else None,
        hints.get("openWorldHint") is True,
    )


def _parameters(schema: Mapping[str, Any], root: Mapping[str, Any]) -> tuple[Parameter, ...]:
    required = [name for name in items(schema.get("required")) if isinstance(name, str)]
    properties = table(schema.get("properties"))
    return tuple(
        Parameter(name, name in required, _resolve(properties.get(name), root), root)
        for name in dict.fromkeys([*properties, *required])
    )


def _resolve(node: Any, root: Mapping[str, Any], depth: int = 0) -> dict[str, Any]:
    if depth > _MAX_NESTING:
        return {}
    schema = table(node)
    if "items" in schema:
        schema["items"] = _resolve(schema["items"], root, depth + 1)
    if "$ref" in schema:
        return {**_resolve(pointed_at(schema.pop("$ref"), root), root, depth + 1), **schema}
    union = items(schema.get("anyOf") or schema.get("oneOf") or schema.get("allOf"))
    branches = [branch for branch in map(table, union) if branch.get("type") != "null"]
    if branches and all("const" in branch for branch in branches):
        return {"enum": [branch["const"] for branch in branches], **schema}
    return {**_resolve(branches[0], root, depth + 1), **schema} if branches else schema


def bound(schema: Mapping[str, Any], keyword: str, default: float) -> float:
    value = schema.get(keyword)
    return value if isinstance(value, int | float) and abs(value) < 2**63 else default


def table(value: Any) -> dict[str, Any]:
    return dict(value) if isinstance(value, Mapping) else {}


def items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _text(value: Any) -> str:
    return value if isinstance(value, str) else ""
