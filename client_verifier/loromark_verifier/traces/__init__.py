"""Reads tool calls from whatever a suspect showed. Nothing here is ever given a route."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from loromark import Call, InputError, Probe
from loromark.answer import read_answer
from loromark_verifier.reply import Exchange, Reply


class Trace(NamedTuple):
    format: str
    calls: tuple[Call, ...]
    answer: tuple[Call, ...] = ()


def read_trace(text: str, select: str | None = None) -> Trace:
    reply = _read(text)
    if not any(reply):
        raise InputError("no tool calls can be read", "give a JSON list of names or calls")
    return Trace("json", *reply)


def read_exchange(exchange: Exchange, find_probes: Callable[[str], list[Probe]]) -> Reply:
    return _read(exchange.raw)


def _read(text: str) -> Reply:
    found = list(_scan(text))
    answers = (read_answer(each) for each in found if isinstance(each, str))
    calls = tuple(each for each in found if isinstance(each, Call))
    return Reply(calls, tuple(next(filter(None, answers), ())))


def _scan(text: str) -> Iterator[Call | str]:
    if (whole := _parse(text)) is not None:
        if isinstance(whole, list) and all(isinstance(name, str) for name in whole):
            yield from map(Call, whole)
        yield from _walk(whole)
        return
    for line in text.splitlines():
        if re.fullmatch(r"[\w./-]+", line):
            yield Call(line)
        yield from _walk(_parse(line.removeprefix("data:")))
    yield text


def _walk(value: Any) -> Iterator[Call | str]:
    if isinstance(value, str):
        yield value
        yield from _walk(_parse(value) if value[:1] in "[{" else None)
    elif isinstance(value, list):
        for item in value:
            yield from _walk(item)
    elif isinstance(value, dict):
        name = value.get("tool") or value.get("name")
        given = [value[key] for key in ("arguments", "args", "input") if key in value]
        if isinstance(name, str) and (given or "tool" in value):
            arguments = given and (_parse(given[0]) if isinstance(given[0], str) else given[0])
            yield Call(name, arguments if isinstance(arguments, dict) else None)
        else:
            yield from _walk(list(value.values()))


def _parse(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None
