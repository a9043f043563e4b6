"""Picks the calls out of a format that no reader knows, with a JSONPath from the user."""

from __future__ import annotations

import functools
import itertools
from typing import Any, NamedTuple

from loromark.errors import InputError
from loromark.printable import printable
from loromark_verifier.traces.events import Mention, Place, Role
from loromark_verifier.traces.findings import Findings
from loromark_verifier.traces.key_names import IGNORED_SECTIONS, PROMPT, folded
from loromark_verifier.traces.limits import MAX_CALLS, clean_name, too_many_calls
from loromark_verifier.traces.records import shapes

_EXAMPLE = "for example --select '$.events[*].op'"
_MAX_CHARACTERS = 1000


class _Selected(NamedTuple):
    value: Any


def note_selected(documents: list[Any], path: str, findings: Findings) -> None:
    """Note what the path selects as calls, in the document's order, and other strings as text.

    The path is tried on each document, and then on the list of them all.
    """
    roots = [[document] for document in documents]
    matched = sum(_mark(root, path) for root in roots)
    whole: list[Any] = roots
    if not matched:
        whole = [documents]
        _mark(whole, path)
    stack: list[tuple[Any, Role]] = [(whole, "unknown")]
    while stack:
        value, role = stack.pop()
        if isinstance(value, _Selected):
            members = value.value if isinstance(value.value, list) else [value.value]
            findings.events += filter(None, (_mention(each, Place(role)) for each in members))
        elif isinstance(value, str):
            findings.text(role, value, Place(role, depth=1), scanned=True)
        elif isinstance(value, list):
            stack += ((each, role) for each in reversed(value))
        elif isinstance(value, dict):
            stack += reversed(_voiced(folded(value), role))


def _voiced(fields: shapes.Fields, role: Role) -> list[tuple[Any, Role]]:
    """A record's values, each with its speaker."""
    kind = shapes.kind(fields)
    if role != "result":
        role = "result" if kind.result else shapes.role(fields, kind) or role
    return [
        (value, "prompt" if role == "unknown" and key in PROMPT.all else role)
        for key, value in fields.items()
        if key not in IGNORED_SECTIONS or not isinstance(value, str)
    ]


def _mark(root: list[Any], path: str) -> int:
    """Wrap, in place, each value that the path selects in the root's only member."""
    import jsonpath  # Slow to import, and seldom needed.

    if not isinstance(root[0], dict | list):
        return 0
    try:
        if len(path) > _MAX_CHARACTERS:
            raise ValueError("it is too long")
        matches = list(itertools.islice(_compiled(path).finditer(root[0]), MAX_CALLS + 1))
    except (jsonpath.JSONPathError, ValueError, RecursionError) as error:
        reason = printable(str(error).partition("\n")[0], 100)
        raise InputError(f"--select is not a usable JSONPath: {reason}", _EXAMPLE) from None
    if len(matches) > MAX_CALLS:
        raise too_many_calls()
    for match in matches:
        holder: Any = match.parent.obj if match.parent else root
        holder[match.parts[-1] if match.parent else 0] = _Selected(match.obj)
    return len(matches)


@functools.lru_cache(maxsize=1)
def _compiled(path: str) -> Any:
    import jsonpath

    return jsonpath.compile(path, strict=True)


def _mention(value: Any, place: Place) -> Mention | None:
    if isinstance(value, dict):
        kind = shapes.kind({})
        fields, _ = shapes.unwrap(folded(value), kind)
        tool = shapes.tool_name(fields, kind, expected=True)
        return Mention(tool, place, "", None, shapes.arguments(fields)) if tool else None
    if isinstance(value, str) and (tool := clean_name(value)):
        return Mention(tool, place, "")
    return None
