"""Reads an OpenAPI or Swagger document as a list of tools. It fetches nothing."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from loromark import InputError
from loromark.printable import printable
from loromark_common.json_paths import member, pointed_at
from loromark_verifier.targets.documents import Document, entries
from loromark_verifier.targets.tools import harm, schemas
from loromark_verifier.targets.tools.offer import Offer

MAX_OPERATIONS = 5000
_MAX_DEPTH = 100
_MAX_ARGUMENTS = 200
_MAX_CHAIN = 32  # Of references that lead to references.
_PLACE = re.compile(r"\{[^{}/]*\}")
_FORM = "application/x-www-form-urlencoded"
_NOT_HOSTILE = "ask for a document that is complete in itself, or probe it with --request FILE"


class Operation(NamedTuple):
    offer: Offer
    method: str
    path: str
    places: Mapping[str, str]  # Where each argument goes, if not into the body.
    body: str | None  # "json", "form" or none.


def parse(text: str) -> Document | None:
    """The document in the text, or None if it is something else."""
    try:
        document = json.loads(text) if text.lstrip().startswith("{") else _load_yaml(text)
    except RecursionError:
        raise _refusal("is nested too deeply") from None
    except ValueError:
        return None
    if not isinstance(document, dict) or not document.keys() & {"openapi", "swagger"}:
        return None
    _check_references(document)
    return document


def servers(document: Document) -> list[str]:
    """Where it says that the operations are."""
    if "swagger" in document:
        host = document.get("host")
        return [f"{f'//{host}' if host else ''}{document.get('basePath') or '/'}"]
    return [_filled(server) for server in entries(document, "servers")]


def operations(document: Document) -> Iterator[Operation]:
    """Those with GET or POST. The other methods exist to change things."""
    paths = document.get("paths")
    if isinstance(paths, dict) and len(paths) > MAX_OPERATIONS:
        raise _refusal(f"has more than {MAX_OPERATIONS:,} paths")
    for path, given in paths.items() if isinstance(paths, dict) else ():
        item = _resolved(given, document)
        for method in ("get", "post"):
            if isinstance(item.get(method), dict) and str(path).startswith("/"):
                yield _operation(document, path, item, method)


def _operation(document: Document, path: str, item: Document, method: str) -> Operation:
    operation = item[method]
    listed = (entries(operation, "parameters") + entries(item, "parameters"))[:_MAX_ARGUMENTS]
    parameters = [_resolved(each, document) for each in reversed(listed)]
    body, body_schema = _body(document, operation, parameters)
    fields = Offer("", "", _merged(body_schema, document))
    properties, required = fields.properties, fields.required
    places: dict[str, str] = {}
    for parameter in parameters:
        if (place := parameter.get("in")) in ("path", "query", "formData"):
            name = str(parameter.get("name"))
            properties[name], places[name] = parameter.get("schema", parameter), place
            required += [name] * (parameter.get("required") is True)
    # The document's own keys stay beside these, so that a `$ref` finds what it points at.
    shared: Document = {
        key: document[key] for key in ("components", "definitions") if key in document
    }
    schema: Document = {
        **shared,
        "properties": properties,
        "required": required,
        "additionalProperties": False,
    }
    description = str(operation.get("description") or operation.get("summary") or "")
    responses = operation.get("responses")
    creates = isinstance(responses, dict) and "201" in map(str, responses)
    writes = creates or harm.mentions_a_change(_PLACE.sub("", path))
    reads = False if writes else True if method == "get" else None
    offer = Offer(_name(operation, method, path), description, schema, reads)
    return Operation(offer, method.upper(), path, places, body)


def _name(operation: Document, method: str, path: str) -> str:
    """FastAPI makes an identifier from the function's name, which in mcpo is always "tool"."""
    made_up = re.sub(r"\W", "_", f"{path}_{method}")
    name = str(operation.get("operationId") or "").removesuffix(made_up)
    return name if name not in ("", "tool") else _PLACE.sub("", path).strip("/")


def _body(
    document: Document, operation: Document, parameters: list[Document]
) -> tuple[str | None, Any]:
    content = _resolved(operation.get("requestBody"), document).get("content")
    for kind, media in content.items() if isinstance(content, dict) else ():
        if "json" in str(kind) or kind == _FORM:
            return "form" if kind == _FORM else "json", member(media, "schema")
    for parameter in parameters:
        if (place := parameter.get("in")) in ("body", "formData"):
            return ("json", parameter.get("schema")) if place == "body" else ("form", None)
    return None, None


def _merged(schema: Any, document: Document) -> Document:
    """One object's fields. Of alternatives the first is taken, and of `allOf` every part."""
    parts = [
        Offer("", "", part)
        for part in schemas.options(schema, document)[: None if _is_sum(schema, document) else 1]
    ]
    fields = [pair for part in parts for pair in part.properties.items()][:_MAX_ARGUMENTS]
    required = [name for part in parts for name in part.required][:_MAX_ARGUMENTS]
    return {"properties": {str(name): each for name, each in fields}, "required": required}


def _is_sum(schema: Any, document: Document) -> bool:
    return "allOf" in _resolved(schema, document)


def _filled(server: Document) -> str:
    def default(found: re.Match[str]) -> str:
        return str(member(server, "variables", found[0][1:-1], "default") or "")

    return _PLACE.sub(default, str(server.get("url", "")))


def _resolved(value: Any, document: Document) -> Document:
    for _ in range(_MAX_CHAIN):
        if not isinstance(member(value, "$ref"), str):
            return value if isinstance(value, dict) else {}
        value = pointed_at(value["$ref"], document)
    raise _refusal("has references that go round in a loop")


def _check_references(document: Document) -> None:
    values: list[Any] = [document]
    seen = set()
    for value in values:
        reference = member(value, "$ref")
        if isinstance(reference, str) and reference not in seen:
            seen.add(reference)
            if re.match(r"(?i)[a-z][a-z0-9+.-]*:|[/\\]{2}", reference.strip()):
                raise _refusal(f"refers to another host: {printable(reference, 80)}")
            _resolved(value, document)
        inner = value.values() if isinstance(value, dict) else value
        values.extend(each for each in inner if isinstance(each, dict | list))


def _load_yaml(text: str) -> Any:
    import yaml

    if not re.search(r"""(?m)^["']?(?:openapi|swagger)["']? ?:""", text):
        return None
    loader, depth = getattr(yaml, "CSafeLoader", yaml.SafeLoader), 0
    try:
        for event in yaml.parse(text, loader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > _MAX_DEPTH:
                raise RecursionError
            if isinstance(event, yaml.AliasEvent):  # A few lines of them can stand for gigabytes.
                raise _refusal("uses YAML aliases", "give the URL of its JSON form")
        return yaml.load(text, loader)
    except yaml.YAMLError:
        raise _refusal("is not valid YAML", "give the URL of its JSON form") from None


def _refusal(what: str, hint: str = _NOT_HOSTILE) -> InputError:
    return InputError(f"the OpenAPI document {what}", hint)
