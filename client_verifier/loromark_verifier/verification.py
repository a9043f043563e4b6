"""Decides which probes and replies count, and hands them to the evidence rule."""

from __future__ import annotations

import contextlib
import json
import math
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from loromark import Call, InputError, Mark, Probe
from loromark.printable import dated
from loromark.scheme.probe import SECONDS_PER_HOUR
from loromark_verifier.reply import Reply
from loromark_verifier.verdict import DEFAULT_THRESHOLD, Verdict

_PAIRS_HINT = "pass [(probe, trace), ...]"
_TRACE_HINT = "a trace is a list of tool names, (tool, arguments) pairs or dicts with a `tool`"


def verify(
    mark: Mark,
    replies: Iterable[tuple[Probe | str, Reply | Iterable[Any]]],
    *,
    threshold: float = DEFAULT_THRESHOLD,
) -> Verdict:
    """Weigh what a suspect showed for each probe. Pass every probe sent, however it went.

    A probe may be given as its text. A trace is a `Reply`, or the calls in order: names, `Call`s,
    `Behavior`s, `(tool, arguments)` pairs or dicts. Of several replies to a probe the first counts.
    """
    from loromark_verifier.evidence.rule import judge  # It loads numpy.

    _check_threshold(threshold)
    counted, repeated = _first_replies(mark, replies)
    incomplete = _has_gap(counted)
    notes = _disclosure_notes(mark, counted)
    if repeated:
        notes.append("A probe was given more than once; only its first reply counts.")
    return judge(mark, _in_run_order(counted), float(threshold), incomplete, notes)


def _check_threshold(threshold: object) -> None:
    if (
        isinstance(threshold, bool)
        or not isinstance(threshold, int | float)
        or not 0 < threshold <= sys.float_info.max
    ):
        raise InputError(
            "the threshold must be a number of bits above 0",
            f"the default is {DEFAULT_THRESHOLD:g}",
        )


def _first_replies(mark: Mark, replies: object) -> tuple[dict[Probe, Reply], bool]:
    if not isinstance(replies, Iterable):
        raise InputError("the probes and their traces must come as a list", _PAIRS_HINT)
    first: dict[Probe, Reply] = {}
    repeated = False
    for pair in replies:
        match pair:
            case [Probe() | str() as given, trace]:
                probe = mark.authenticate(given)
            case _:
                raise InputError("each trace must come in a pair with its probe", _PAIRS_HINT)
        repeated |= probe in first
        first.setdefault(probe, _reply(trace))
    if not first:
        raise InputError("there is no probe to verify", "make one with `loromark trigger`")
    return first, repeated


def _reply(trace: object) -> Reply:
    if isinstance(trace, Reply):
        return Reply(_calls(trace.calls), _calls(trace.answer))
    return Reply(_calls(trace))


def _calls(trace: object) -> tuple[Call, ...]:
    if isinstance(trace, str | bytes | Mapping | Call) or not isinstance(trace, Iterable):
        raise InputError(f"a {type(trace).__name__} is not a trace", _TRACE_HINT)
    return tuple(_call(given, place) for place, given in enumerate(trace, 1))


def _call(given: Any, place: int) -> Call:
    if isinstance(given, Mapping):
        fields = given["function"] if isinstance(given.get("function"), Mapping) else given
        tool = fields.get("tool", fields.get("name"))
        arguments = fields.get("arguments", fields.get("args", fields.get("input")))
    elif isinstance(given, tuple | list) and len(given) == 2:
        tool, arguments = given
    else:
        tool, arguments = getattr(given, "tool", given), getattr(given, "arguments", None)
    if not isinstance(tool, str):
        raise InputError(f"call {place} of a trace names no tool", _TRACE_HINT)
    if isinstance(arguments, str):
        with contextlib.suppress(ValueError, RecursionError):
            arguments = json.loads(arguments)
    if arguments is None or isinstance(arguments, Mapping):
        return Call(tool, arguments)
    return Call(tool, {"input": arguments})


def _run(probe: Probe) -> tuple[int, int | None]:
    return probe.epoch, probe.run


def _in_run_order(replies: Mapping[Probe, Reply]) -> dict[Probe, Reply]:
    """Later probes are scored with what earlier ones taught, so a run's order is not a choice."""
    runs = {run: place for place, run in enumerate(dict.fromkeys(map(_run, replies)))}
    ordered = sorted(replies, key=lambda probe: (runs[_run(probe)], probe.index))
    return {probe: replies[probe] for probe in ordered}


def _has_gap(probes: Iterable[Probe]) -> bool:
    indices = defaultdict(set)
    for probe in probes:
        indices[_run(probe)].add(probe.index)
    return any(max(seen) >= len(seen) for seen in indices.values())


def _disclosure_notes(mark: Mark, probes: Collection[Probe]) -> list[str]:
    notes = []
    for epoch in sorted({probe.epoch for probe in probes}):
        disclosed = mark.keys.epochs[epoch].disclosed
        if disclosed is None:
            continue
        date = dated(disclosed)
        last_hour = math.ceil(disclosed / SECONDS_PER_HOUR) + mark.profile.probing.hours
        expiries = (probe.expires or 0 for probe in probes if probe.epoch == epoch)
        if max(expiries) > last_hour * SECONDS_PER_HOUR:
            raise InputError(
                f"a probe was made after the key of epoch {epoch} was disclosed on {date}, "
                "so it gets no bound",
                "probe again with an epoch whose key is still secret",
            )
        notes.append(
            f"The key of epoch {epoch} was disclosed on {date}. "
            "The bound holds only for replies that were recorded before then."
        )
    return notes
