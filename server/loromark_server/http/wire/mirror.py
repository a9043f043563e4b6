"""The headers that repeat parts of a request's body, which revision 2026-07-28 demands."""

from __future__ import annotations

import base64
import json
import re
from collections.abc import Iterator
from typing import Any

from loromark_server.http.wire import rpc
from loromark_server.http.wire.head import Head

VERSION = "MCP-Protocol-Version"
METHOD = "Mcp-Method"
NAME = "Mcp-Name"
PARAMETER_PREFIX = "Mcp-Param-"

_NAMED_BY = {
    "tools/call": "name",
    "prompts/get": "name",
    "resources/read": "uri",
    **dict.fromkeys(("tasks/get", "tasks/update", "tasks/cancel"), "taskId"),
}
_PARAMETER_KEY = PARAMETER_PREFIX.lower().encode()
_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)(\.0+)?")
_ENCODED = re.compile(r"=\?base64\?(.*)\?=")
_TOKEN = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")

# Which argument of a tool, by its path, goes in which header.
Parameters = dict[tuple[str, ...], str]
_Scalar = str | int | float


class ToolHeaders:
    """Which arguments each tool wants in headers, as learnt from the lists that pass."""

    def __init__(self) -> None:
        self._by_tool: dict[str, Parameters] = {}

    def learn(self, message: object) -> None:
        for tool in rpc.member(message, "result", "tools") if rpc.lists_tools(message) else ():
            marked = _marked_properties(rpc.member(tool, "inputSchema"), ())
            self._by_tool[str(rpc.member(tool, "name"))] = dict(marked)

    def of(self, message: rpc.Message) -> Parameters | None:
        """None for the call of a tool that no list has shown."""
        if message.get("method") != "tools/call":
            return {}
        return self._by_tool.get(str(rpc.member(message, "params", "name")))


def mirrored_headers(message: rpc.Message, parameters: Parameters) -> dict[str, str]:
    values = _mirrored_values(message, parameters).items()
    return {header: _encode(_text(value)) for header, value in values if value is not None}


def disagreeing_header(message: rpc.Message, request: Head, parameters: Parameters) -> str | None:
    """A gateway in front of us may have let the request in on the strength of its headers."""
    for header, value in _mirrored_values(message, parameters).items():
        sent = request.values.get(key := header.lower().encode())
        if sent is None or value is None:
            agrees = sent is None and value is None
        else:
            repeated = b"," in sent and request.count(key) > 1
            agrees = not repeated and _says(sent.decode("latin-1").strip(" \t"), value)
        if not agrees:
            return header
    return None


def has_other_parameters(request: Head, known: Parameters) -> bool:
    sent = {name for name in request.values if name.startswith(_PARAMETER_KEY)}
    return bool(sent and sent - {header.lower().encode() for header in known.values()})


def _marked_properties(schema: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    token = rpc.member(schema, "x-mcp-header")
    if path and isinstance(token, str) and _TOKEN.fullmatch(token):
        yield path, PARAMETER_PREFIX + token
    if isinstance(properties := rpc.member(schema, "properties"), dict):
        for name, inner in properties.items():
            yield from _marked_properties(inner, (*path, name))


def _mirrored_values(message: rpc.Message, parameters: Parameters) -> dict[str, _Scalar | None]:
    """By header. None stands for one that must be absent."""
    method = message.get("method")
    values = {VERSION: rpc.member(message, "params", "_meta", rpc.VERSION_KEY), METHOD: method}
    if isinstance(method, str) and method in _NAMED_BY:
        values[NAME] = rpc.member(message, "params", _NAMED_BY[method])
    for path, header in parameters.items():
        values[header] = rpc.member(message, "params", "arguments", *path)
    return {name: value if isinstance(value, _Scalar) else None for name, value in values.items()}


def _says(sent: str, value: _Scalar) -> bool:
    """Whole numbers are compared as numbers: 42.0 is 42."""
    text = _text(value)
    if not isinstance(value, str):
        given, held = _WHOLE_NUMBER.fullmatch(sent), _WHOLE_NUMBER.fullmatch(text)
        if given and held:
            return given[1] == held[1]
    return sent == _encode(text) or sent == _in_base64(text)


def _text(value: _Scalar) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _encode(value: str) -> str:
    plain = value.isascii() and value.isprintable() and value == value.strip()
    return value if plain and not _ENCODED.fullmatch(value) else _in_base64(value)


def _in_base64(value: str) -> str:
    return f"=?base64?{base64.b64encode(value.encode(errors='replace')).decode()}?="
