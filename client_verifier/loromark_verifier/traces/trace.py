"""All that a trace shows, whichever probes it holds."""

from __future__ import annotations

from typing import NamedTuple

from loromark.errors import InputError
from loromark.scheme.catalogue import Call
from loromark_verifier.traces.events import TOLD, Passage
from loromark_verifier.traces.reader import Timeline, read_timeline
from loromark_verifier.traces.repeats import Showing
from loromark_verifier.traces.steering_answers import listed_steps

_REPLY_ROLES = ("assistant", "output", "result", "named")


class Trace(NamedTuple):
    format: str
    calls: tuple[Call, ...]
    answer: tuple[Call, ...] = ()  # What the first steering answer in it lists.
    cut_short: bool = False  # It ends in the middle of a value.
    passages: tuple[Passage, ...] = ()


def read_trace(text: str, select: str | None = None, *, texts: bool = False) -> Trace:
    """`select` is a JSONPath to the calls, for a format that is not known.

    Unless its `texts` are asked for too, a trace with no call or steering answer is refused.
    """
    timeline = read_timeline(text, select)
    check_readable(text, select, timeline)
    passages = tuple(p for p in timeline.parts if isinstance(p, Passage) and p.text.strip())
    answer = next((p.text for p in passages if p.is_answer and p.role not in TOLD), "")
    calls = tuple(
        p.entry.call for p in timeline.parts if isinstance(p, Showing) and p.new and p.entry
    )
    if not (calls or answer or texts):
        raise InputError(
            "the trace has a reply, but no tool call can be read in it"
            if any(each.role in _REPLY_ROLES for each in passages)
            else "no tool call can be read in the trace",
            "a question's answer needs none, and --texts shows its words; if it does show calls, "
            "point at them with --select JSONPATH",
        )
    shown = passages if texts else ()
    return Trace(timeline.format, calls, listed_steps(answer), timeline.cut_short, shown)


def check_readable(text: str, select: str | None, timeline: Timeline) -> None:
    """Refuse a trace that would give "not verified" only because of how it was saved."""
    if any(isinstance(part, Showing) or part.is_answer for part in timeline.parts):
        return
    if text.lstrip("\ufeff").strip() in ("", "[]", "{}"):
        raise InputError("the trace is empty", "save or paste the suspect's whole reply")
    if select is not None:
        raise InputError(
            "--select picks no tool call in the trace",
            "the path must lead to names, or to objects that have a `name` or a `tool`",
        )
    replied = any(isinstance(p, Passage) and p.role in _REPLY_ROLES for p in timeline.parts)
    if timeline.cut_short and not replied:
        raise InputError("the trace is cut short before its first reply", "save it again")
