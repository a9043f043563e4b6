"""Reaches into JSON that a peer wrote, by keys or by a `$ref`. Nothing raises or is fetched."""

from collections.abc import Mapping
from typing import Any


def member(value: Any, *path: str) -> Any:
    """What is at this path of nested objects, or None."""
    for name in path:
        value = value.get(name) if isinstance(value, dict) else None
    return value


def pointed_at(reference: Any, root: Any) -> Any:
    """What a `$ref` names within the same document, or None."""
    if not isinstance(reference, str) or reference.partition("/")[0] != "#":
        return None
    for part in reference.split("/")[1:]:
        key = part.replace("~1", "/").replace("~0", "~")
        if isinstance(root, list):
            root = root[int(key)] if key in map(str, range(len(root))) else None
        else:
            root = root.get(key) if isinstance(root, Mapping) else None
    return root
