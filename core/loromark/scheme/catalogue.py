"""Behaviors, the calls that a suspect shows, and the catalogue that routes are drawn from."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from loromark.errors import InputError
from loromark.frozen import Frozen
from loromark.printable import counted, printable
from loromark.scheme import prf

MIN_BEHAVIORS = 2  # One behavior carries no information.
MAX_BEHAVIORS = 1024

_to_json = json.JSONEncoder(sort_keys=True, ensure_ascii=False, allow_nan=False).encode


class Call(NamedTuple):
    """A tool call as a suspect showed it. `arguments` is None where they were hidden."""

    tool: str
    arguments: Mapping[str, Any] | None = None


class Behavior(Frozen):
    """A tool with fixed arguments that is harmless to call."""

    tool: str
    arguments_json: str

    def __init__(self, tool: str, arguments: Mapping[str, Any] | None = None) -> None:
        if not isinstance(tool, str) or not tool.strip() or not tool.isprintable():
            raise InputError("a behavior's tool needs a printable name", "use the tool's own name")
        try:
            text = _to_json({**(arguments or {})})
            text.encode()
        except (TypeError, ValueError):
            raise InputError(
                f"the arguments of {tool} are not a JSON object",
                "use a dict of strings, finite numbers, booleans, lists and dicts",
            ) from None
        vars(self).update(tool=tool, arguments_json=text)

    @classmethod
    def stored(cls, tool: str, arguments_json: str) -> Behavior:
        """Keep the stored spelling of the arguments: the catalogue's digest covers that text."""
        behavior = cls(tool, json.loads(arguments_json))
        vars(behavior).update(arguments_json=arguments_json)
        return behavior

    @property
    def arguments(self) -> dict[str, Any]:
        """A fresh copy, so that no caller can change the catalogue."""
        return dict(json.loads(self.arguments_json))


Catalogue = tuple[Behavior, ...]


def check_catalogue(catalogue: Catalogue) -> None:
    if not MIN_BEHAVIORS <= len(catalogue) <= MAX_BEHAVIORS:
        raise InputError(
            f"the catalogue has {counted(len(catalogue), 'behavior')}",
            f"it needs {MIN_BEHAVIORS} to {MAX_BEHAVIORS}; "
            "one tool gives several if their arguments differ",
        )
    seen: set[Behavior] = set()
    for behavior in catalogue:
        if behavior in seen:
            raise InputError(
                f"the catalogue lists {printable(behavior.tool)} twice with the same arguments",
                "drop one, or give it other arguments",
            )
        seen.add(behavior)


def catalogue_digest(catalogue: Catalogue) -> bytes:
    parts = (text.encode() for entry in catalogue for text in (entry.tool, entry.arguments_json))
    return prf.digest("catalogue", *parts)
