"""Reads as much of a suspect's JSON Schema as a look-up needs, in bounded time."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from loromark_common.json_paths import pointed_at
from loromark_common.tool_effects import READING_VERBS
from loromark_verifier.targets.tools.offer import Offer, words

Schema = Mapping[str, Any]

_MAX_PARTS = 64  # Of one schema, which may refer to itself.
_MAX_PATTERN_CHARACTERS = 512
_URI = r"[a-z][a-z0-9+.-]*:\S+"
# What a token can be. A format that JSON Schema does not define is never checked.
_FORMATS = {
    "uuid": r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}",
    **dict.fromkeys(("uri", "iri", "url"), _URI),
    **dict.fromkeys(("uri-reference", "iri-reference"), r"\S+"),
    **dict.fromkeys(("email", "idn-email"), r"\S+@\S+"),
    **dict.fromkeys(("hostname", "idn-hostname"), r"[a-z0-9.-]{1,63}"),
    **dict.fromkeys(("date", "date-time", "time", "duration", "ipv4", "ipv6"), r"(?!)"),
}
_TYPES = {str: "string", bool: "boolean", int: "integer", float: "number", list: "array"}


def options(schema: Any, root: Schema) -> list[Schema]:
    """The alternatives that a schema allows, with its references followed."""
    found: list[Schema] = []
    waiting = [schema]
    for each in islice(waiting, _MAX_PARTS):
        if not isinstance(each, dict):
            continue
        keyword = next((k for k in ("$ref", "anyOf", "oneOf", "allOf") if k in each), None)
        if keyword is None:
            found.append(each)
            continue
        parts = [pointed_at(each[keyword], root)] if keyword == "$ref" else each[keyword]
        rest = {name: value for name, value in each.items() if name != keyword}
        for part in parts[:_MAX_PARTS] if isinstance(parts, list) else ():
            waiting.append({**rest, **part} if isinstance(part, dict) else None)
    return found


def takes(schema: Any, root: Schema, value: Any) -> bool:
    """Whether the value is of a type that the schema allows."""
    kind = _TYPES.get(type(value), "object")
    kinds = (kind, "number") if kind == "integer" else (kind,)
    return any(_allows(option, each) for option in options(schema, root) for each in kinds)


def is_free_text(schema: Any, root: Schema) -> bool:
    return any(map(_is_text, options(schema, root)))


def admits(schema: Any, root: Schema, text: str) -> bool:
    """Whether a gateway that checks arguments would let the text through."""
    return any(_is_text(option) and _fits(option, text) for option in options(schema, root))


def inner(schema: Any, root: Schema, key: str | int) -> Any:
    """The schema of a list's item or an object's field."""
    for option in options(schema, root):
        fields = option.get("properties")
        if isinstance(key, int) and "items" in option:
            return option["items"]
        if isinstance(fields, dict) and key in fields:
            return fields[key]
    return {}


def neutral_values(schema: Any, root: Schema) -> Iterator[Any]:
    """Values that ask for nothing in particular. A choice among actions must name a reading."""
    for option in options(schema, root):
        choices = option.get("enum")
        if "default" in option or "const" in option:
            yield option.get("default", option.get("const"))
        elif isinstance(choices, list):
            yield from (each for each in choices if READING_VERBS & {*words(str(each))[:1]})
        elif _allows(option, "string"):
            yield from (text for text in ("", "1") if _fits(option, text))
        elif _allows(option, "integer") or _allows(option, "number"):
            least = option.get("minimum")
            yield max(least, 1) if isinstance(least, int) else 1
        else:
            empty: dict[str, Any] = {"boolean": False, "array": [], "object": {}, "null": None}
            yield from (value for kind, value in empty.items() if _allows(option, kind))


def _allows(option: Schema, kind: str) -> bool:
    allowed = option.get("type", kind)
    return kind in allowed if isinstance(allowed, list) else bool(allowed == kind)


def _is_text(option: Schema) -> bool:
    return _allows(option, "string") and not option.keys() & {"enum", "const"}


def _fits(option: Schema, text: str) -> bool:
    least, most, shape = (option.get(name) for name in ("minLength", "maxLength", "format"))
    return (
        (not isinstance(least, int | float) or len(text) >= least)
        and (not isinstance(most, int | float) or len(text) <= most)
        and re.fullmatch(_FORMATS.get(str(shape), ".*"), text, re.IGNORECASE) is not None
        and _matches(option.get("pattern"), text)
    )


def _matches(pattern: Any, text: str) -> bool:
    """Pydantic's engine runs in linear time. What it cannot run is left to the suspect."""
    from pydantic_core import SchemaError, SchemaValidator, core_schema

    if not isinstance(pattern, str) or len(pattern) > _MAX_PATTERN_CHARACTERS:
        return True
    try:
        check = SchemaValidator(core_schema.str_schema(pattern=pattern, regex_engine="rust-regex"))
    except (SchemaError, UnicodeError):
        return True
    return check.isinstance_python(text)


def typed(given: Mapping[str, str], offer: Offer) -> dict[str, Any]:
    """A value from the command line is JSON only where the argument cannot be a string."""
    values: dict[str, Any] = dict(given)
    for name, text in given.items():
        if not takes(offer.properties.get(name) or {}, offer.schema, text):
            with contextlib.suppress(ValueError, RecursionError):
                values[name] = json.loads(text)
    return values
