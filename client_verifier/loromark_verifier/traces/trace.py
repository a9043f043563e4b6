"""The three questions that are asked of a trace: its calls, its probes, and one probe's reply."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from loromark import Call, InputError, Probe
from loromark_verifier.attribution.threads import FindProbes, Passage, Threads
from loromark_verifier.reply import Exchange, Reply
from loromark_verifier.traces.answers import listed_steps
from loromark_verifier.traces.ledger import Showing
from loromark_verifier.traces.reader import Timeline, read_timeline

_REPLY_ROLES = ("assistant", "output", "result")


class Trace(NamedTuple):
    format: str
    calls: tuple[Call, ...]
    answer: tuple[Call, ...] = ()  # What the first steering answer in it lists.
    cut_short: bool = False  # It ends in the middle of a value.


class Survey(NamedTuple):
    probes: list[Probe]  # In the order in which they first show.
    cut_short: bool


def read_trace(text: str, select: str | None = None) -> Trace:
    """All the calls in a trace. `select` is a JSONPath to them, for a format that is not known."""
    timeline = read_timeline(text, select)
    parts = timeline.parts
    calls = tuple(p.entry.call for p in parts if isinstance(p, Showing) and p.new and p.entry)
    answer = next((p.text for p in parts if isinstance(p, Passage) and p.is_answer), "")
    trace = Trace(timeline.format, calls, listed_steps(answer), timeline.cut_short)
    if not trace.calls and not trace.answer:
        raise _unreadable(text, select, timeline)
    return trace


def survey(text: str, select: str | None, find_probes: FindProbes) -> Survey:
    """The probes in a saved trace. It is an error if the trace shows no reply of any kind."""
    timeline, threads = _read_threads(text, select, find_probes)
    shows_calls = any(isinstance(p, Showing) or p.is_answer for p in timeline.parts)
    if not shows_calls and (select is not None or timeline.cut_short or not _has_reply(timeline)):
        raise _unreadable(text, select, timeline)
    return Survey([thread.probe for thread in threads.by_probe.values()], timeline.cut_short)


def read_exchange(exchange: Exchange, find_probes: FindProbes) -> Reply:
    """The first reply to the exchange's probe within its raw text. It may be empty."""
    _, threads = _read_threads(exchange.raw, exchange.select, find_probes)
    thread = threads.by_probe.get(exchange.probe)
    if thread is None:
        others = any(other.was_replied_to for other in threads.by_probe.values())
        return Reply() if others else threads.whole
    if len(threads.by_probe) == 1 and not thread.was_sent(exchange.probe):
        return threads.whole
    return thread.reply


@lru_cache(maxsize=1)  # A transcript is asked for its probes, and then for each one's reply.
def _read_threads(
    text: str, select: str | None, find_probes: FindProbes
) -> tuple[Timeline, Threads]:
    timeline = read_timeline(text, select)
    return timeline, Threads(timeline.parts, find_probes)


def _has_reply(timeline: Timeline) -> bool:
    return any(isinstance(p, Passage) and p.role in _REPLY_ROLES for p in timeline.parts)


def _unreadable(text: str, select: str | None, timeline: Timeline) -> InputError:
    if text.strip() in ("", "[]", "{}"):
        return InputError("the trace is empty", "save the suspect's reply, with its tool calls")
    if select is not None:
        return InputError(
            "--select picks no tool call in the trace",
            "the path must lead to names, or to objects that have a `name` or a `tool`",
        )
    if timeline.cut_short:
        return InputError("the trace is cut short before its first tool call", "save it again")
    if _has_reply(timeline):
        return InputError(
            "the trace has a reply, but no tool call can be read in it",
            "if it does show calls, point at them with --select JSONPATH",
        )
    return InputError(
        "no tool call can be read in the trace",
        "point at the calls with --select JSONPATH, or list the tools' names, one a line",
    )
