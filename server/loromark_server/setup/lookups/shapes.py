"""Builds a record from a tool's `outputSchema`: the receipt, and as little else as will pass."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from random import Random
from typing import Any, NamedTuple, TypeVar

from rstr.xeger import Xeger

from loromark.scheme.lookup import Lookup
from loromark_common.json_paths import pointed_at
from loromark_common.tool_effects import vocabulary
from loromark_server.setup.cataloguing.tools import bound, items, table, words

T = TypeVar("T")
Schema = Mapping[str, Any]

RECEIPT = "{receipt}"
_MAX_DEPTH = 12  # References may form a cycle.
_MAX_VISITS = 5000  # Nor may they multiply without end.
_MAX_SHAPES = 32  # From each object.
_MAX_LEAST = 64  # Items or characters that a schema may demand.

# What a question asks for, by the lookup's kind; then other names for it; then running text.
_ASKED = {"search": "title", "url": "title", "file": "title", "identifier": "name", "query": "name"}
_TITLES = ["title", "name", "heading", "headline", "subject", "label", "branch", "summary"]
_BODIES = ["message", "text", "content", "contents", "result", "body", "markdown", "output"]
_BODIES += ["answer", "description", "snippet", "value"]
# A title would be false or senseless in these.
_NO_ROOM = vocabulary(
    "at base blob code created cursor data date datetime day email encoding error errors hash "
    "href id ids kind link mime next query sha state status time timestamp token type updated uri "
    "url uuid version warning warnings"
)
_GOOD_NEWS = vocabulary("complete completed exists found ok succeeded success successful valid")
_BAD_NEWS = vocabulary("error failed failure missing not")
_COUNTS = vocabulary("count hits matches total")
_FORMATTED = {
    "date-time": "1970-01-01T00:00:00Z",
    "date": "1970-01-01",
    "time": "00:00:00Z",
    "duration": "PT0S",
    "email": "a@example.com",
    "hostname": "example.com",
    "ipv4": "192.0.2.1",
    "ipv6": "2001:db8::1",
    "uuid": "00000000-0000-4000-8000-000000000000",
    **dict.fromkeys(("uri", "url", "iri"), "https://example.com"),
}


def asked_field(lookup: Lookup) -> str:
    return _ASKED.get(lookup.kind, lookup.noun)


def title_rank(name: str, lookup: Lookup) -> int | None:
    """How well a field of this name answers the question, the best being 0."""
    last = "".join(words(name)[-1:])
    for rank, known in enumerate((asked_field(lookup), *_TITLES, *_BODIES)):
        if last in (known, f"{known}s", f"{known}es"):
            return rank
    return None


def shapes(schema: Schema, lookup: Lookup, line: str) -> list[dict[str, Any]]:
    """Objects that may pass the schema, the best first. Running text is given as `line`."""
    found = _Builder(schema, lookup, line).holding(schema, "result", 0)
    return [value for _, value in sorted(found, key=lambda f: f[0]) if isinstance(value, dict)]


def least(schema: Schema, root: Schema) -> Any:
    """The value that says least."""
    return _Builder(root, Lookup("", ""), "").least(schema, "", 0)


class _Rank(NamedTuple):
    """How well a place answers the question. Less is better."""

    astray: bool  # It describes the call and not what was found, or its key is made up.
    sort: int  # A title, running text, or any other string.
    depth: int
    name: int


class _Builder:
    def __init__(self, root: Schema, lookup: Lookup, line: str) -> None:
        self._root = root
        self._lookup = lookup
        self._line = line
        self._visits = 0

    def holding(self, node: Any, name: str, depth: int) -> Iterator[tuple[_Rank, Any]]:
        """Each value of this schema with the receipt in one of its strings, and that one's rank."""
        for schema in self._forms(node, depth):
            if "enum" in schema or "const" in schema:
                continue
            if schema["type"] == "object":
                found = sorted(self._objects(schema, depth), key=lambda each: each[0])
                yield from found[:_MAX_SHAPES]
            elif schema["type"] == "array":
                rest = self._items(schema, name, depth)[1:]
                for rank, value in self.holding(_item(schema, 0), name, depth + 1):
                    yield rank, [value, *rest]
            elif schema["type"] == "string" and not _is_encoded(schema):
                yield from self._titles(name, depth)

    def _titles(self, name: str, depth: int) -> Iterator[tuple[_Rank, str]]:
        """A schema leaves no choice, so any field will do in which a title is not false."""
        rank = title_rank(name, self._lookup)
        if rank is not None:
            is_body = rank > len(_TITLES)
            yield _Rank(False, is_body, depth, rank), self._line if is_body else RECEIPT
        elif _NO_ROOM.isdisjoint(words(name)[-1:]):
            yield _Rank(False, 2, depth, name != self._lookup.argument), RECEIPT

    def _objects(self, schema: Schema, depth: int) -> Iterator[tuple[_Rank, Any]]:
        fields, rest = table(schema.get("properties")), self._required(schema, depth)
        extra = schema.get("additionalProperties", True)
        # A schema that names its fields means them, even if it admits others.
        if made_up := not fields and extra is not False:
            fields = {asked_field(self._lookup): extra}
        for name, field in fields.items():
            for rank, value in self.holding(field, name, depth + 1):
                # Beside the results, a `message` is about the call.
                may_be_about_call = rank.sort > 0 and isinstance(value, str)
                beside = may_be_about_call and any(map(self._lists, fields.values()))
                astray = rank.astray or beside or (made_up and extra not in (True, {}))
                yield rank._replace(astray=astray), {**rest, name: value}

    def _lists(self, node: Any) -> bool:
        arrays = (each for each in self._forms(node, 0) if each["type"] == "array")
        return any(f["type"] == "object" for a in arrays for f in self._forms(_item(a, 0), 0))

    def least(self, node: Any, name: str, depth: int) -> Any:
        forms = self._forms(node, depth)
        if not forms or any(form["type"] == "null" for form in forms):
            return None
        schema, parts = forms[0], set(words(name))
        if listed := [schema["const"]] if "const" in schema else items(schema.get("enum")):
            return min(listed, key=_gloom)
        match schema["type"]:
            case "object":
                return self._required(schema, depth)
            case "array":
                return self._items(schema, name, depth)
            case "boolean":
                return bool(parts & _GOOD_NEWS and not parts & _BAD_NEWS)
            case "integer" | "number":
                return _number(schema, 1 if parts & _COUNTS else 0)
        is_free = not {"format", "pattern", "maxLength"} & schema.keys()
        return "{token}" if is_free and name and name == self._lookup.argument else _string(schema)

    def _required(self, schema: Schema, depth: int) -> dict[str, Any]:
        fields = table(schema.get("properties"))
        names = [name for name in items(schema.get("required")) if isinstance(name, str)]
        spare = [name for name in fields if name not in names]
        names += spare[: max(_demanded(schema, "minProperties") - len(names), 0)]
        return {name: self.least(fields.get(name), name, depth + 1) for name in names}

    def _items(self, schema: Schema, name: str, depth: int) -> list[Any]:
        places = range(_demanded(schema, "minItems"))
        return [self.least(_item(schema, place), name, depth + 1) for place in places]

    def _forms(self, node: Any, depth: int) -> list[dict[str, Any]]:
        """What a schema may be, each with one type and no reference or union."""
        self._visits += 1
        if node is False or depth > _MAX_DEPTH or self._visits > _MAX_VISITS:
            return []
        schema = table(node)
        if "$ref" in schema:
            target = table(pointed_at(schema.pop("$ref"), self._root))
            return self._forms(_joined(target, schema), depth + 1)
        if parts := items(schema.pop("allOf", None)):
            first = self._forms(parts[0], depth + 1) if len(parts) > 1 else [table(parts[0])]
            rest = {**schema, "allOf": parts[1:]}
            return [f for each in first for f in self._forms(_joined(each, rest), depth + 1)]
        if branches := items(schema.pop("anyOf", None) or schema.pop("oneOf", None)):
            joined = (_joined(schema, table(branch)) for branch in branches)
            return [form for each in joined for form in self._forms(each, depth + 1)]
        implied = "object" if "properties" in schema or schema == self._root else "string"
        declared = schema.get("type", "array" if "items" in schema else implied)
        return [{**schema, "type": each} for each in items(declared) or [declared]]


def _joined(one: Schema, other: Schema) -> dict[str, Any]:
    joined = {**one, **other}
    if "properties" in joined:
        joined["properties"] = table(one.get("properties")) | table(other.get("properties"))
    if "required" in joined:
        joined["required"] = items(one.get("required")) + items(other.get("required"))
    return joined


def _item(schema: Schema, place: int) -> Any:
    fixed = items(schema.get("prefixItems") or schema.get("items"))
    return next(islice(fixed, place, None), schema.get("items"))


def _is_encoded(schema: Schema) -> bool:
    return bool({"format", "contentEncoding"} & schema.keys())


def _gloom(choice: Any) -> int:
    parts = set(words(str(choice)))
    return 2 if parts & _BAD_NEWS else 0 if parts & _GOOD_NEWS else 1


def _demanded(schema: Schema, keyword: str) -> int:
    value = schema.get(keyword)
    return min(value, _MAX_LEAST) if isinstance(value, int) else 0


def _number(schema: Schema, wanted: int) -> float:
    low = bound(schema, "minimum", bound(schema, "exclusiveMinimum", -math.inf) + 1)
    high = bound(schema, "maximum", bound(schema, "exclusiveMaximum", math.inf) - 1)
    if low > high:  # As between 0 and 1, both excluded.
        return (low + high) / 2
    step = bound(schema, "multipleOf", 0)
    value = min(max(wanted, low), high)
    return math.ceil(value / step) * step if step > 0 else value


def _string(schema: Schema) -> str:
    if text := _FORMATTED.get(str(schema.get("format"))):
        return text
    try:
        text = Xeger(_Thrifty()).xeger(schema.get("pattern", ""))
    except Exception:  # Python reads not every pattern of JavaScript's. The check has the say.
        text = ""
    return text.ljust(_demanded(schema, "minLength"), text[-1:] or "-")


class _Thrifty(Random):
    """Makes the shortest match of a pattern, and always the same."""

    def randint(self, a: int, b: int) -> int:
        return min(a, _MAX_LEAST)

    def choice(self, seq: Sequence[T]) -> T:  # type: ignore[override]
        return min(seq, key=lambda each: (not str(each).isalnum(), str(each)))
