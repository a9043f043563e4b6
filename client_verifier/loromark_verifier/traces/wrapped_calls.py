"""Unwraps calls that only carry others: a dispatcher, a batch, a piece of code, a last word."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

from loromark_verifier.traces import key_names as words
from loromark_verifier.traces.events import Event, Mention, Text
from loromark_verifier.traces.findings import wording
from loromark_verifier.traces.key_names import fold, folded
from loromark_verifier.traces.limits import clean_name
from loromark_verifier.traces.prose.python_code import calls_in_code

_Calls = list[tuple[str, Any]]

_DISPATCHER = re.compile(
    r"(?:use|call|invoke|execute|run)(?:mcp)?tool(?:mcp)?$|^(?:mcp|tool|function)(?:call|use)$"
    r"|^invoke$|^multitooluseparallel$"
)
_INTERPRETER = "pythoninterpreter"  # smolagents' name for it.
_LAST_WORD = ("finalanswer", "finalresult", "attemptcompletion", "finish", "terminate")
_INNER_NAME = words.Keys("toolname tool name recipientname path")
_BATCH = words.Keys("tooluses toolcalls calls")
_NAME_SEPARATOR = ";"


def unwrapped(events: Iterable[Event]) -> Iterator[Event]:
    for event in events:
        if not isinstance(event, Mention):
            yield event
            continue
        name = fold(event.tool)
        made = _carried(event, name)
        for number, (tool, arguments) in enumerate(made):
            identity = event.id and f"{event.id}/{number}"
            yield replace(event, tool=tool, id=identity, arguments=arguments, pieces=[])
        if not made:
            yield event
        if name in _LAST_WORD and event.place.role in ("assistant", "output", "unknown"):
            yield Text("assistant", [wording(event.given())], event.place, scanned=True)


def _carried(mention: Mention, name: str) -> _Calls:
    if name == _INTERPRETER:
        given = mention.given()
        return calls_in_code(given.get("code") if isinstance(given, dict) else given)
    if _dispatches(name) and isinstance(given := mention.given(), dict):
        batch = _BATCH.first(folded(given), list) or [given]
        return [call for each in batch if isinstance(each, dict) for call in _dispatched(each)]
    if _NAME_SEPARATOR in mention.tool or mention.place.event.endswith("thought"):
        return _keyed_by_name(mention.tool.split(_NAME_SEPARATOR), mention.given())
    if isinstance(pairs := mention.arguments, list) and all(map(_is_pair, pairs)):
        return [(mention.tool, {pair["name"]: _typed(pair) for pair in pairs})]
    return []


@lru_cache(maxsize=1024)
def _dispatches(name: str) -> bool:
    return _DISPATCHER.search(name) is not None


def _dispatched(given: dict[str, Any]) -> _Calls:
    fields = folded(given)
    tool = clean_name((_INNER_NAME.first(fields, str) or "").rpartition("/")[2])
    arguments = words.ARGUMENTS.first(fields) or words.INPUT.first(fields) or {}
    return [(tool, arguments)] if tool else []


def _keyed_by_name(names: list[str], given: Any) -> _Calls:
    """Several calls in one record, with the arguments of each under its name."""
    if not isinstance(given, dict) or not given.keys() <= set(names):
        return []
    return [(name, given.get(name)) for name in names if name]


def _is_pair(item: Any) -> bool:
    return isinstance(item, dict) and isinstance(item.get("name"), str) and "value" in item


def _typed(pair: dict[str, Any]) -> Any:
    """A list of names and values gives each value as text, beside its type."""
    try:
        return (
            pair["value"] if pair.get("type", "string") == "string" else json.loads(pair["value"])
        )
    except (ValueError, TypeError, RecursionError):
        return pair["value"]
