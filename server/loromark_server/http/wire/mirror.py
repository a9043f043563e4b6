"""The headers that repeat parts of a request's body, which revision 2026-07-28 demands."""

from __future__ import annotations

import base64
import json
import re
from collections.abc import Iterator
from typing import Any

from loromark_server.http.wire import rpc

VERSION = "MCP-Protocol-Version"
METHOD = "Mcp-Method"
NAME = "Mcp-Name"
PARAMETER_PREFIX = "Mcp-Param-"

_NAMED_BY = {"tools/call": "name", "prompts/get": "name", "resources/read": "uri"}
_ENCODED = re.compile(r"=\?base64\?(.*)\?=")
_TOKEN = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")

# Which argument of a tool, by its path, goes in which header.
Parameters = dict[tuple[str, ...], str]


def mirrored_headers(message: rpc.Message, parameters: Parameters) -> dict[str, str]:
    values = _routing_values(message)
    for path, header in parameters.items():
        value = rpc.member(message, "params", "arguments", *path)
        if isinstance(value, str | int | float):
            values[header] = value if isinstance(value, str) else json.dumps(value)
    return {header: _encode(value) for header, value in values.items()}


def disagreeing_header(message: rpc.Message, headers: dict[bytes, bytes]) -> str | None:
    """A gateway in front of us may have let the request in on the strength of its headers."""
    for header, value in _routing_values(message).items():
        sent = headers.get(header.lower().encode(), b"").decode("latin-1").strip()
        if sent not in (_encode(value), _in_base64(value)):
            return header
    return None


def header_parameters(input_schema: Any) -> Parameters:
    return dict(_marked_properties(input_schema, ()))


def _marked_properties(schema: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    token = rpc.member(schema, "x-mcp-header")
    if path and isinstance(token, str) and _TOKEN.fullmatch(token):
        yield path, PARAMETER_PREFIX + token
    if isinstance(properties := rpc.member(schema, "properties"), dict):
        for name, inner in properties.items():
            yield from _marked_properties(inner, (*path, name))


def _routing_values(message: rpc.Message) -> dict[str, str]:
    method = message.get("method")
    values = {VERSION: rpc.member(message, "params", "_meta", rpc.VERSION_KEY), METHOD: method}
    if isinstance(method, str) and method in _NAMED_BY:
        values[NAME] = rpc.member(message, "params", _NAMED_BY[method])
    return {header: value for header, value in values.items() if isinstance(value, str)}


def _encode(value: str) -> str:
    plain = value.isascii() and value.isprintable() and value == value.strip()
    return value if plain and not _ENCODED.fullmatch(value) else _in_base64(value)


def _in_base64(value: str) -> str:
    return f"=?base64?{base64.b64encode(value.encode(errors='replace')).decode()}?="
