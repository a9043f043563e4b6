"""A tool as a suspect describes it, and a call to it with a place left for the probe."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from loromark.printable import printable
from loromark_verifier.evidence.matching import tool_names

_MAX_CHARACTERS = 512  # Of a name or a description. A suspect's may be of any length.


def words(text: str) -> tuple[str, ...]:
    return _words(text[:_MAX_CHARACTERS])


@lru_cache(maxsize=1 << 14)  # Each offer is compared with each of the owner's tools.
def _words(text: str) -> tuple[str, ...]:
    return tuple(tool_names.words(text))


class Offer(NamedTuple):
    """An MCP tool or an OpenAPI operation. Every field is the suspect's own claim."""

    name: str
    description: str
    schema: Mapping[str, Any]
    reads: bool | None = None  # None where it does not say.

    @classmethod
    def from_listing(cls, tool: Mapping[str, Any]) -> Offer:
        """From an entry of MCP's `tools/list`."""
        schema, hints = (
            value if isinstance(value := tool.get(name), dict) else {}
            for name in ("inputSchema", "annotations")
        )
        reads = hints.get("readOnlyHint")
        if not isinstance(reads, bool):
            reads = False if hints.get("destructiveHint") is True else None
        return cls(str(tool.get("name")), str(tool.get("description") or ""), schema, reads)

    @property
    def properties(self) -> dict[str, Any]:
        properties = self.schema.get("properties")
        return properties if isinstance(properties, dict) else {}

    @property
    def required(self) -> list[str]:
        names = self.schema.get("required")
        return [name for name in names if isinstance(name, str)] if isinstance(names, list) else []

    @property
    def signature(self) -> str:
        return f"{printable(self.name, 80)}({printable(', '.join(self.properties), 120)})"


class Opening(NamedTuple):
    """A call, and the argument of it that carries the probe."""

    tool: str
    argument: str
    arguments: Mapping[str, Any]
    # A call to the same tool that should succeed, which tells a refusal from an outage.
    control: Mapping[str, Any] | None = None

    def __str__(self) -> str:
        return f"{self.tool}({self.argument})"

    def holding(self, text: str) -> Opening:
        return self._replace(arguments={**self.arguments, self.argument: text})
