"""Writes a framework's own objects as the JSON that it would have saved."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterable, Mapping
from enum import Enum
from importlib import import_module
from typing import Any

from loromark.errors import InputError
from loromark_verifier.traces.literals import CLASS_KEY

# A run's result gives its conversation through one of these.
_CONVERSATIONS = ("all_messages", "to_input_list", "get_full_steps")
_SET_UP = ("agent", "source_agent", "target_agent")


def is_record(value: object) -> bool:
    """Whether it is one thing with fields, such as a response or a run, and no list."""
    has_conversation = any(hasattr(value, method) for method in _CONVERSATIONS)
    is_model = hasattr(value, "model_dump") or hasattr(value, "ListFields")
    return (
        isinstance(value, Mapping)
        or has_conversation
        or is_model
        or dataclasses.is_dataclass(value)
    )


def as_text(trace: object) -> str:
    try:
        return json.dumps(trace, default=_plain, skipkeys=True)
    except (ValueError, RecursionError):
        raise InputError(
            f"a {type(trace).__name__} that refers to itself is not a trace",
            "pass the run's messages",
        ) from None


def _plain(value: Any) -> Any:
    for method in _CONVERSATIONS:
        if callable(conversation := getattr(value, method, None)):
            return conversation()
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "ListFields"):  # Protocol Buffers, which A2A's SDK brings with it.
        return import_module("google.protobuf.json_format").MessageToDict(value)
    if dataclasses.is_dataclass(value):
        names = [each.name for each in dataclasses.fields(value) if each.repr]
        fields = {name: getattr(value, name, None) for name in names if name not in _SET_UP}
    elif hasattr(value, "model_dump"):
        fields = dict(value)
    elif isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(value)
    else:
        public = getattr(value, "__dict__", {}).items()
        fields = {name: each for name, each in public if not name.startswith("_")}
    return {CLASS_KEY: type(value).__name__, **fields} if fields else None
