"""The values worth trying for one parameter, when the owner has given none."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from loromark_common.tool_effects import WRITING_VERBS, vocabulary
from loromark_server.setup.cataloguing.tools import Parameter, Tool, bound, words
from loromark_server.setup.cataloguing.value_kinds import (
    NEVER_GUESSED,
    SECRET_WORDS,
    Kind,
    kind_of,
)

MAX_VALUES = 16

_WORDS = "overview summary status notes agenda report schedule outline review guide history music"
_ZONES = """UTC Europe/London America/New_York Asia/Tokyo Europe/Paris America/Chicago Asia/Dubai
    Australia/Sydney Asia/Singapore Africa/Nairobi America/Toronto Europe/Madrid America/Denver
    Asia/Seoul Europe/Rome Pacific/Auckland"""
# Dates lie in the past, so that a call which works today still works next month.
_STOCK = {
    Kind.TIMEZONE: _ZONES,
    Kind.MOMENT: " ".join(f"2025-{month:02}-15T09:00:00Z" for month in range(1, 13)),
    Kind.DATE: " ".join(f"2025-{month:02}-15" for month in range(1, 13)),
    Kind.TIME: " ".join(f"{hour:02}:00" for hour in range(8, 20)),
    Kind.CITY: "London Paris Tokyo Chicago Sydney Madrid Toronto Nairobi",
    Kind.COUNTRY: "US GB FR DE JP CA AU BR",
    Kind.LANGUAGE: "en fr de es it pt ja nl",
    Kind.CURRENCY: "USD EUR GBP JPY CAD AUD CHF SEK",
    Kind.GLOB: "*.md *.txt *.csv *.pdf *.png *.log *.html *.zip *.jpg *.xml *.svg *.tmp",
    Kind.TEXT: f"{_WORDS} weather travel garden science",
    Kind.OTHER: _WORDS,
}
# An optional argument is varied only where it is known to shape the answer and nothing else.
_OPTIONAL_KINDS = {Kind.LIMIT, Kind.GLOB, Kind.TEXT, Kind.TIMEZONE, Kind.CITY, Kind.LANGUAGE}
_DISPLAY_SWITCHES = vocabulary(
    "ascending case compact descending detailed pretty reverse sort sorted uppercase verbose"
)
_RISKY_CHOICES = (
    WRITING_VERBS
    | SECRET_WORDS
    | vocabulary("add body close content contents diff download env headers new patch run stop")
)
_QUOTED = re.compile(r"""(?<!\w)(['"`])([^\s'"`][^'"`\n]{0,58})\1(?!\w)""")
_AFTER_EXAMPLE = re.compile(r"(?:e\.g\.|for example|such as)[,:]? ([\w/, -]+)", re.I)
_ADDRESS_OR_PATH = re.compile(r"://|^[/~.\\]|^\w:\\|@|\w\.[a-z]{2,}\b|\d+(\.\d+){3}|localhost|[<{]")


def values_for(parameter: Parameter, tool: Tool, folders: Sequence[str]) -> list[Any]:
    """Best first. Empty if no value is known to be harmless."""
    kind = kind_of(parameter, tool.description)
    found: list[Any]
    if parameter.type == "array" and not parameter.choices:
        found = [[value] for value in values_for(parameter.item, tool, folders)]
    elif parameter.choices and kind not in (Kind.OUTPUT, Kind.SECRET):
        found = [choice for choice in parameter.choices if _harmless_choice(choice)]
    elif kind in NEVER_GUESSED:
        found = []
    elif kind is Kind.FOLDER and parameter.type == "string":
        found = list(folders) if parameter.required else []
    else:
        found = [*_from_schema(parameter, kind), *_invented(parameter, kind)]
    if not parameter.required:  # Leaving it out already gives the default.
        found = [value for value in found if value != parameter.schema.get("default")]
    return list({json.dumps(value): value for value in found}.values())[:MAX_VALUES]


def is_a_mere_guess(parameter: Parameter, tool: Tool) -> bool:
    """Whether nothing is known of it, so that it would get a word that names nothing."""
    best = values_for(parameter, tool, ())[:1]
    return kind_of(parameter, tool.description) is Kind.OTHER and best == _WORDS.split()[:1]


def _harmless_choice(choice: Any) -> bool:
    """Words such as `delete` or `get_diff` select an action. `New York` is only a name."""
    text = str(choice)
    is_name = not text.replace("-", "_").isidentifier()
    return "://" not in text and (is_name or _RISKY_CHOICES.isdisjoint(words(text)))


def _from_schema(parameter: Parameter, kind: Kind) -> Iterator[Any]:
    if not parameter.required and kind not in {*_OPTIONAL_KINDS, Kind.CHOICE}:
        return
    examples = parameter.schema.get("examples")
    for value in (
        parameter.schema.get("default"),
        *(examples if isinstance(examples, list) else ()),
        *_from_description(parameter),
    ):
        usable = value not in (None, "") and not _ADDRESS_OR_PATH.search(str(value))
        if usable and _harmless_choice(value):
            yield value


def _from_description(parameter: Parameter) -> list[Any]:
    listed = _AFTER_EXAMPLE.search(parameter.description)
    unquoted = [each.strip() for each in re.split(r",|\bor\b", listed[1])] if listed else []
    if parameter.type in ("integer", "number"):
        return [int(each) for each in unquoted if re.fullmatch(r"[0-9]{1,9}", each)]
    if parameter.type != "string":
        return []
    quoted = [found[2] for found in _QUOTED.finditer(parameter.description)]
    return quoted or [each for each in unquoted if each != "etc"]


def _invented(parameter: Parameter, kind: Kind) -> Sequence[Any]:
    if parameter.type == "boolean":
        return _switches(parameter)
    if kind is Kind.ID or not (parameter.required or kind in _OPTIONAL_KINDS):
        return []
    if parameter.type in ("integer", "number"):
        return _numbers(parameter)
    if kind is Kind.OTHER and _from_description(parameter):  # Probably all that it accepts.
        return []
    return _STOCK.get(kind, "").split() if parameter.type == "string" else []


def _switches(parameter: Parameter) -> list[bool]:
    default = parameter.schema.get("default") is True
    if _DISPLAY_SWITCHES.intersection(words(parameter.name)):
        return [default, not default] if parameter.required else [not default]
    return [default] if parameter.required else []


def _numbers(parameter: Parameter) -> list[int]:
    """Small ones, so that a count or a duration stays cheap."""
    schema = parameter.schema
    low = bound(schema, "minimum", bound(schema, "exclusiveMinimum", 0) + 1)
    high = bound(schema, "maximum", bound(schema, "exclusiveMaximum", math.inf) - 1)
    first = math.ceil(max(low, min(1, high)))
    return [number for number in range(first, first + MAX_VALUES) if number <= high]
