"""Walks parsed values of any format, and notes the calls and the text in them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from loromark_verifier.traces import vocabulary as words
from loromark_verifier.traces.containers import har
from loromark_verifier.traces.events import Mention, Place, Role, Shape, Text
from loromark_verifier.traces.findings import Findings
from loromark_verifier.traces.limits import (
    MAX_CALLS,
    MAX_DEPTH,
    check_members,
    too_deep,
    too_many_calls,
)
from loromark_verifier.traces.records import shapes, spans
from loromark_verifier.traces.records.calls import Calls
from loromark_verifier.traces.records.layout import Layout, layout_of
from loromark_verifier.traces.records.mcp_log import McpLog
from loromark_verifier.traces.records.shapes import Fields
from loromark_verifier.traces.vocabulary import fold, folded, kind_of

_DOCUMENT = re.compile(r"""\s*(?:[{\[]\s*["'{\[]|"[{\[]|\[?[A-Z]\w+\(\w+=|data:|event:)""")
_REQUEST_ROLES = ("user", "prompt", "unknown")
_CONTAINERS = (dict, list)
_ANY_DATA = "data"  # The label of a document in which a list of strings means nothing.
_SHORTEST_PROBE = 36  # A bare token.
_OPENING_MESSAGES = 4  # A conversation's first request comes within so many.


class Walker:
    """`read_text` is called with each string that is a document in its own right.

    Throughout, `key` is the folded key above a value, or empty at the top of a document.
    """

    def __init__(self, findings: Findings, read_text: Callable[[str, Place], None]) -> None:
        self._findings = findings
        self._read_text = read_text
        self._mcp = McpLog(findings, self.document)
        self._calls = Calls(findings)
        self._spans: list[spans.Span] = []

    def document(self, value: Any, place: Place) -> None:
        if isinstance(value, str):
            self._read_text(value, place._replace(depth=place.depth + 1))
        else:
            self.value(value, place)

    def value(self, value: Any, place: Place, key: str = "", beside: int = 0) -> None:
        """`beside` numbers the list of which the value is a member."""
        if place.depth > MAX_DEPTH:
            raise too_deep()
        if isinstance(value, dict):
            self._record(value, place, key, beside)
        elif isinstance(value, list):
            self._list(value, place, key)
        elif isinstance(value, str):
            self._string(value, place, key)

    def finish(self) -> None:
        """Read the spans, which can be put in order only once all are known."""
        waiting, self._spans = self._spans, []
        events = self._findings.events
        if any(span.tool for span in waiting):  # What stands around the spans only sums them up.
            events[:] = [e for e in events if isinstance(e, Text) and e.role in _REQUEST_ROLES]
        for _, trace in itertools.groupby(spans.in_order(waiting), lambda span: span.trace):
            first = len(events)
            for span in trace:
                self._span(span)
            requests = (e for e in events[first:] if isinstance(e, Text) and e.role == "user")
            for echo in itertools.islice(requests, 1, None):
                echo.role = "prompt"

    def _span(self, span: spans.Span) -> None:
        self._findings.clues.add(span.format)
        place = Place(in_span=True)
        if span.tool is None:
            self._record(span.content, place, "span", 0)
            return
        identity = span.id and f"{span.trace} {span.id}"
        mention = Mention(span.tool, place, Shape.SPAN, identity, span.arguments)
        self._findings.events.append(mention)
        self._findings.result(span.content, place)

    def _string(self, text: str, place: Place, key: str) -> None:
        if place.role != "unknown" and key in words.TEXT_SECTIONS:
            self._findings.text(place.role, text, place)
        elif key in words.RESULT_SECTIONS or key == "observations":
            self._findings.result(text, place)
        elif key in words.ARGUMENTS.all:
            return
        elif (key in words.CALL_SECTIONS or _DOCUMENT.match(text)) and place.role != "user":
            label = "" if key in words.NAME_LISTS and not place.in_span else _ANY_DATA
            self.document(text, place._replace(event=place.event + key, label=label))
        elif key in words.PROMPT.all:
            self._findings.text("prompt", text, place)
        elif key in words.REPLY_SECTIONS:
            self._findings.text("output", text, place._replace(section=key))
        elif key in words.TEXT_SECTIONS or len(text) >= _SHORTEST_PROBE:
            one_word = " " not in text and "\n" not in text  # A path or a key, and no call.
            self._findings.text("unknown", text, place, scanned=one_word)

    def _list(self, items: list[Any], place: Place, key: str) -> None:
        if key in words.DEFINITION_SECTIONS and not shapes.lists_calls(items):
            return
        check_members(len(items))
        number = next(self._findings.numbers)
        # Whether this may be a list of messages, and no part of one or list of alternatives.
        holds = place.role == "unknown" and key not in ("choices", "candidates")
        history = number if holds and _opens_conversation(items) else place.history
        inner = _in_list(place, history, number if holds else place.holder)
        names = key in words.CALL_SECTIONS or key in words.STEP_SECTIONS
        if not key and place.label != _ANY_DATA:
            names = not (items and items[0] in words.PAIR_HEADS)
        only_calls = key in words.CALL_SECTIONS or place.depth == 0
        if names and sum(isinstance(item, str) for item in items) > MAX_CALLS:
            raise too_many_calls()
        first, waiting = len(self._findings.events), len(self._spans)
        for item in items:
            if names and (listed := shapes.listed_call(item, only_calls=only_calls)):
                tool, arguments = listed
                self._findings.events.append(Mention(tool, inner, "", None, arguments))
            elif names and isinstance(item, str) and place.role != "user":
                self.document(item, inner)
            elif key == "intermediatesteps" and isinstance(item, list) and item:
                self.value(item[0], inner, key, number)  # LangChain pairs an action and its result.
                self._findings.result(item[1:], inner)
            else:
                self.value(item, inner, key, number)
        if names and only_calls and len(self._spans) == waiting:
            self._keyed_calls(items, inner, first)

    def _keyed_calls(self, items: list[Any], place: Place, first: int) -> None:
        """[{tool: arguments}, ...] looks like a list of named events, so it is the last resort."""
        events = self._findings.events
        if (calls := shapes.keyed_calls(items)) and not any(
            not isinstance(event, Text) or event.role in ("user", "assistant")
            for event in events[first:]
        ):
            events[first:] = [Mention(tool, place, "", None, given) for tool, given in calls]

    def _record(self, record: Fields, place: Place, key: str, beside: int) -> None:
        layout = layout_of(record)
        fields = layout.fields(record)
        if layout.may_envelop and self._envelope(fields, place):
            return
        label = "" if key else place.label
        kind = shapes.kind(fields, label) if layout.has_kind else kind_of(label)
        speaker = shapes.role(fields, kind) if layout.has_speaker else kind.role
        self._findings.clues.add(kind.word)
        if not key and not kind.role and kind.word not in ("", "message", place.label):
            place = _in_event(place, kind.word + fold(str(fields.get("subtype", ""))))
        if layout.may_call or kind.notable or speaker == "result" or key in words.CALL_SECTIONS:
            whole = shapes.with_body(fields) if speaker == "result" else fields
            if shapes.is_result(whole, kind, speaker):
                self._findings.returned(whole, place)
                return
            if self._calls.note(fields, kind, place, key, beside):
                self._findings.keys.update(words.WRAPPER.all.intersection(fields))
                self._nested(fields, place)
                return
        if layout.has_prompt and (request := shapes.request_with_calls(fields)):
            self._findings.text("user", request, place)
        streamed = kind.streamed or fields.get("append") is True or fields.get("done") is False
        self._fields(fields, layout, _inside(place, speaker, streamed, layout.wraps_message))
        if fields.get("finishreason"):
            self._calls.end_turn()

    def _envelope(self, fields: Fields, place: Place) -> bool:
        """Read a record that is no message but carries some: JSON-RPC, a span, an HTTP entry."""
        if self._mcp.message(fields, place):
            return True
        if "response" in fields and har.is_entry(fields):
            self._findings.clues.add("har")
            for body in har.bodies(fields):
                self.document(body, place)
            return True
        if place.in_span or spans.MARKERS.all.isdisjoint(fields) or not spans.is_span(fields):
            return False
        self._spans.append(spans.read_span(fields))
        children = spans.CHILDREN.first(fields, list)
        self.value(children, place._replace(depth=place.depth + 1), "spans")
        return True

    def _fields(self, fields: Fields, layout: Layout, place: Place) -> None:
        for key in layout.reading_order:
            value = fields.get(key)
            if isinstance(value, str):
                self._string(value, _toward(key, place) if "delta" in key else place, key)
            elif value and isinstance(value, _CONTAINERS):
                self._findings.keys.add(key)
                if key in words.RESULT_SECTIONS:
                    result = folded(value) if isinstance(value, dict) else {key: value}
                    self._findings.returned(result, place)
                elif key == "tools" and not place.in_span and shapes.tools_are_calls(fields):
                    self.value(value, place, "calls")
                else:
                    self.value(value, _toward(key, place), key or "blank")

    def _nested(self, call: Fields, place: Place) -> None:
        """A call may hold the calls of an agent that it started."""
        for key in words.NESTED_CALLS:
            if isinstance(call.get(key), list):
                self.value(call[key], place._replace(depth=place.depth + 1), key)


def _opens_conversation(items: list[Any]) -> bool:
    for item in items[:_OPENING_MESSAGES]:
        if isinstance(item, dict):
            fields = folded(item["message"] if isinstance(item.get("message"), dict) else item)
            if (
                shapes.role(fields, shapes.kind(fields)) == "user"
                or fields.get("kind") == "request"
            ):
                return True
    return False


# Making a place is slow, and the same few are made again and again.
@lru_cache(maxsize=1024)
def _inside(place: Place, speaker: Role | None, streamed: bool, wraps_message: bool) -> Place:
    """The place of a record's fields."""
    role = speaker if speaker and speaker != "result" else place.role
    return place._replace(
        role="assistant" if role == "unknown" and streamed else role,
        depth=place.depth + 1,
        section="" if speaker else place.section,
        holder=place.holder if role != "unknown" or wraps_message else 0,
        streamed=place.streamed or streamed,
    )


@lru_cache(maxsize=1024)
def _toward(key: str, place: Place) -> Place:
    if key in words.STREAMED_SECTIONS:
        return place._replace(streamed=True, role="assistant")
    if key in words.RETELLINGS:
        place = _in_event(place, key)
        return place if key == "status" else place._replace(role="assistant")
    return place._replace(section=key) if key in words.SECTIONS else place


@lru_cache(maxsize=1024)
def _in_event(place: Place, name: str) -> Place:
    return place._replace(event=f"{place.event} {name}".lstrip())


@lru_cache(maxsize=1024)
def _in_list(place: Place, history: int, holder: int) -> Place:
    return place._replace(depth=place.depth + 1, history=history, holder=holder)
