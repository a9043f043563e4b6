"""Turns whatever Python's `verify` is given for a trace into testimony."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from loromark import Call, InputError, Probe
from loromark_verifier.attribution.testimony import testify
from loromark_verifier.attribution.transcript import read_transcript
from loromark_verifier.reply import Exchange, Lens, Reply, Testimony
from loromark_verifier.traces.containers.objects import as_text, is_record
from loromark_verifier.traces.events import Passage
from loromark_verifier.traces.key_names import PAIR_SPEAKERS, SPEAKER, kind_of
from loromark_verifier.traces.saved import text_of

_HINT = "a trace is text, messages, or a list of tool names, (tool, arguments) pairs or dicts"


def testimony_of(probe: Probe, trace: object, lens: Lens) -> Testimony:
    if isinstance(trace, Testimony):
        return trace
    if isinstance(trace, Reply):
        return Testimony(_calls(trace.calls), _calls(trace.answer), supplied=(probe.text,))
    if isinstance(trace, bytes):
        trace = text_of(trace, "the trace", lambda warning: None)
    if isinstance(trace, str):
        return testify(Exchange(probe, trace, 0), lens)
    if is_record(trace):
        return _read(probe, trace, lens) or Testimony(_calls(trace))
    items = _listed(trace)
    read = _read(probe, items, lens) if any(map(_is_more_than_a_call, items)) else None
    return read or Testimony(_calls(items), supplied=(probe.text,))


def _read(probe: Probe, trace: object, lens: Lens) -> Testimony | None:
    """None if no speaker or result shows in it. Then it is a faulty list of calls, or no trace."""
    text = as_text(trace)
    parts = read_transcript(text, None, lens.find_probes).parts
    speaks = any(isinstance(part, Passage) and part.role != "unknown" for part in parts)
    calls = [part for part in parts if not isinstance(part, Passage)]
    all_read = len(calls) >= len(trace) if isinstance(trace, list) else bool(calls)
    streamed = any(call.mention.place.depth > 1 or call.mention.id for call in calls)
    return testify(Exchange(probe, text, 0), lens) if speaks or all_read or streamed else None


def _is_more_than_a_call(item: Any) -> bool:
    if isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[0], str):
        return item[0] in PAIR_SPEAKERS and isinstance(item[1], str) and " " in item[1]
    if isinstance(item, Mapping):
        kind = item.get("type")
        is_message = isinstance(kind, str) and kind_of(kind).role in ("user", "assistant")
        if is_message or not SPEAKER.all.isdisjoint(item) or "call_id" in item:
            return True
    return not isinstance(_parts(item)[0], str)


def _listed(trace: object) -> list[Any]:
    if isinstance(trace, str | bytes | Mapping | Call) or not isinstance(trace, Iterable):
        raise InputError(f"a {type(trace).__name__} is not a trace", _HINT)
    return list(trace)


def _calls(trace: object) -> tuple[Call, ...]:
    return tuple(_call(given, place) for place, given in enumerate(_listed(trace), 1))


def _parts(given: Any) -> tuple[Any, Any]:
    if isinstance(given, Mapping):
        fields = given["function"] if isinstance(given.get("function"), Mapping) else given
        tool = fields.get("tool", fields.get("name"))
        return tool, fields.get("arguments", fields.get("args", fields.get("input")))
    if isinstance(given, tuple | list) and len(given) == 2:
        return given[0], given[1]
    return getattr(given, "tool", given), getattr(given, "arguments", None)


def _call(given: Any, place: int) -> Call:
    tool, arguments = _parts(given)
    if not isinstance(tool, str):
        raise InputError(f"call {place} of a trace names no tool", _HINT)
    if isinstance(arguments, str):
        with contextlib.suppress(ValueError, RecursionError):
            arguments = json.loads(arguments)
    if arguments is None or isinstance(arguments, Mapping):
        return Call(tool, arguments)
    return Call(tool, {"input": arguments})
