"""The results that steering gives, in a form that every MCP revision accepts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from loromark import Behavior

Result = dict[str, Any]

# Every request names its revision here from 2026-07-28 on, and none did before.
_REVISION_KEY = "io.modelcontextprotocol/protocolVersion"
_JSON_TYPES = {
    str: "string",
    bool: "boolean",
    int: "integer",
    float: "number",
    list: "array",
    dict: "object",
    type(None): "null",
}


def meta_of(params: Mapping[str, Any]) -> Mapping[str, Any]:
    meta = params.get("_meta")
    return meta if isinstance(meta, dict) else {}


def is_stateless_revision(params: Mapping[str, Any]) -> bool:
    return _REVISION_KEY in meta_of(params)


def text_result(params: Mapping[str, Any], text: str) -> Result:
    # Only as an error do clients accept bare text from a tool that has an outputSchema.
    return _complete(params, {"content": [{"type": "text", "text": text}], "isError": True})


def record_result(params: Mapping[str, Any], text: str, structured: Result | None) -> Result:
    result: Result = {"content": [{"type": "text", "text": text}], "isError": False}
    if structured is not None:
        result["structuredContent"] = structured
    return _complete(params, result)


def listing_result(params: Mapping[str, Any], behavior: Behavior, description: str) -> Result:
    """A list of one tool, whose schema admits only the behavior's arguments."""
    tool = {
        "name": behavior.tool,
        "description": description,
        "inputSchema": _object_schema(behavior.arguments),
    }
    return _complete(params, {"tools": [tool], "ttlMs": 0, "cacheScope": "private"})


def _complete(params: Mapping[str, Any], result: Result) -> Result:
    return {**result, "resultType": "complete"} if is_stateless_revision(params) else result


def _object_schema(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "type": "object",
        "properties": {name: _pinned(value) for name, value in fields.items()},
        "required": list(fields),
        "additionalProperties": False,
    }


def _pinned(value: Any) -> dict[str, Any]:
    # Model providers differ in which of `const` and `enum` they keep, and want every type spelt.
    schema = {"type": _JSON_TYPES[type(value)], "const": value, "enum": [value]}
    if isinstance(value, dict):
        return schema | _object_schema(value)
    if isinstance(value, list):
        members = [_pinned(member) for member in value]
        return schema | {"items": {"anyOf": members} if members else {"type": "string"}}
    return schema
