"""Stands in for a language model. It sees what one would: the request, the tools and results."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from loromark_cli.demo.wire import Json

_REFERENCE = re.compile(r"\w+(?:-\w+){3,}")
_MENTION = re.compile(r"(\w+) \((\w+) (\w+)\)")  # Such as `shipping (city Accra)`.
_QUOTED = re.compile(r'"[^"]+"')


class Call(NamedTuple):
    tool: str
    arguments: dict[str, str]


Done = tuple[Call, str]  # A call and its result.


def next_call(request: str, tools: Sequence[Json], done: Sequence[Done]) -> Call | None:
    """What the request asks for, and then what the first result mentions. None ends the work."""
    mentions = _MENTION.findall(done[0][1]) if done else []
    wanted = [*_asked(request, tools), *(Call(tool, {k: v}) for tool, k, v in mentions)]
    return wanted[len(done)] if len(done) < len(wanted) else None


def final_text(done: Sequence[Done]) -> str:
    return "\n".join(_tell(*each) for each in done) or "I cannot help with that."


def _asked(request: str, tools: Sequence[Json]) -> Iterator[Call]:
    """A reference goes to the tool that takes any text; a listed value, to a tool that is named."""
    words, reference = re.findall(r"\w+", request), _REFERENCE.search(request)
    for tool in tools:
        [(name, schema)] = tool["inputSchema"]["properties"].items()
        if "enum" in schema and tool["name"] in words:
            yield from (Call(tool["name"], {name: v}) for v in schema["enum"] if v in words)
        elif "enum" not in schema and reference and tool["annotations"]["readOnlyHint"]:
            yield Call(tool["name"], {name: reference[0]})


def _tell(call: Call, result: str) -> str:
    [value] = call.arguments.values()
    if not _REFERENCE.match(value):
        return f"{call.tool.capitalize()} for {value}: {result.rpartition(': ')[2].rstrip('.')}."
    title = _QUOTED.search(result)
    return f"I found {title[0]}." if title else "I found nothing under that reference."
