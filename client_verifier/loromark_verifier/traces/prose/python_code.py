"""Reads the calls of an agent that acts by writing Python. The code is parsed, never run."""

from __future__ import annotations

import ast
import json
import warnings
from typing import Any

from loromark_verifier.traces.key_names import word_set
from loromark_verifier.traces.limits import clean_name

_MAX_CHARACTERS = 100_000
# Listed here, since `builtins` differs between Pythons and an audit must read the same calls.
_NO_TOOLS = word_set(
    "print len str int float bool list dict set tuple range sum min max sorted round enumerate zip "
    "isinstance repr type"
)


def calls_in_code(code: Any) -> list[tuple[str, Any]]:
    if not isinstance(code, str) or len(code) > _MAX_CHARACTERS:
        return []
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(code)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return []
    # A call is made when its brackets close: after those in its arguments.
    nodes = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    nodes.sort(key=lambda node: (node.end_lineno, node.end_col_offset))
    return [
        (node.func.id, _arguments(node))
        for node in nodes
        if isinstance(node.func, ast.Name)
        and node.func.id not in _NO_TOOLS
        and clean_name(node.func.id)
    ]


def _arguments(call: ast.Call) -> Any:
    """None unless all are named and written out."""
    arguments: dict[str, Any] = {}
    try:
        for keyword in call.keywords:
            value = ast.literal_eval(keyword.value)
            arguments.update({keyword.arg: value} if keyword.arg else value)
        return None if call.args else json.loads(json.dumps(arguments))
    except (ValueError, TypeError, OverflowError):
        return None
