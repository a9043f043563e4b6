"""Walks parsed values of any format, and notes the calls and the text in them."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

from loromark_verifier.traces import key_names as words
from loromark_verifier.traces.containers import har
from loromark_verifier.traces.events import SPEAKERS, TOLD, Mention, Place, Role, Shape, Text
from loromark_verifier.traces.findings import Findings, wording
from loromark_verifier.traces.formats import clue_of
from loromark_verifier.traces.key_names import fold, folded
from loromark_verifier.traces.limits import (
    MAX_CALLS,
    MAX_DEPTH,
    check_members,
    too_deep,
    too_many_calls,
)
from loromark_verifier.traces.records import places, shapes, spans
from loromark_verifier.traces.records.alternatives import CHOICE_SECTIONS, Branches, first_choice
from loromark_verifier.traces.records.calls import Calls
from loromark_verifier.traces.records.key_sets import KeySet, key_set_of
from loromark_verifier.traces.records.mcp_log import McpLog
from loromark_verifier.traces.records.replays import Replays
from loromark_verifier.traces.records.shapes import Fields
from loromark_verifier.traces.records.strings import ANY_DATA, Strings, is_scrap, is_short_word
from loromark_verifier.traces.relayed_text import mark_echoes

_REQUEST_ROLES = ("user", "system", "prompt", "unknown")
_PREFILL = {"role", "content"}
_CONTAINERS = (dict, list)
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
        self._strings = Strings(findings, self.document)
        self._branches = Branches()
        self._spans: list[spans.Span] = []
        self._replays = Replays(findings)
        self._authors: dict[str, Role | None] = {}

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
            self._strings.note(value, place, key)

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
            mark_echoes([e for e in events[first:] if isinstance(e, Text)])

    def close(self) -> None:
        """Let go of all that was remembered. Its helpers refer to it, so nothing else would."""
        vars(self).clear()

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

    def _list(self, items: list[Any], place: Place, key: str) -> None:
        if key in words.DEFINITION_SECTIONS and not shapes.lists_calls(items):
            for description in shapes.descriptions(items):
                self._findings.text("system", description, place)
            return
        check_members(len(items))
        if key in CHOICE_SECTIONS:
            items = first_choice(items)
        if isinstance(items[-1] if items else None, list) and place.role == "unknown":
            items = _messages_of_pairs(items) or items
        elif place.asking and key == "messages" and _ends_in_prefill(items):
            items = [*items[:-1], {**items[-1], "role": "system"}]
        number = next(self._findings.numbers)
        # Whether this may be a list of messages, and no part of one or list of alternatives.
        holds = place.role not in SPEAKERS and key not in CHOICE_SECTIONS
        history = number if holds and _opens_conversation(items) else place.history
        inner = places.in_list(place, history, number if holds else place.holder)
        names = key in words.CALL_SECTIONS or key in words.STEP_SECTIONS
        if not key and place.label != ANY_DATA:
            names = not (items and items[0] in words.PAIR_HEADS)
        names = names and place.role not in TOLD
        only_calls = key in words.CALL_SECTIONS or place.depth == 0
        if names and sum(isinstance(item, str) for item in items) > MAX_CALLS:
            raise too_many_calls()
        first, waiting = len(self._findings.events), len(self._spans)
        if speaker := _speaker_of_pair(items):
            self._record({"role": speaker, "content": items[1]}, inner, key, number)
        elif names:
            self._names(items, inner, key, number, only_calls)
        else:
            self._members(items, inner, key, number)
        if names and only_calls and len(self._spans) == waiting:
            self._keyed_calls(items, inner, first)

    def _members(self, items: list[Any], place: Place, key: str, number: int) -> None:
        if key not in words.TEXT_SECTIONS and not place.in_span and all(map(is_scrap, items)):
            self._strings.note(wording(items), place, "", is_data=True)
            return
        for item in items:
            self.value(item, place, key, number)

    def _names(
        self, items: list[Any], inner: Place, key: str, number: int, only_calls: bool
    ) -> None:
        """Read a list whose members may be calls by their name alone."""
        for item in items:
            if listed := shapes.listed_call(item, only_calls=only_calls):
                tool, arguments = listed
                self._findings.events.append(Mention(tool, inner, "", None, arguments))
            elif isinstance(item, str):
                self.document(item, inner)
            elif key == "intermediatesteps" and isinstance(item, list) and item:
                self.value(item[0], inner, key, number)  # LangChain pairs an action and its result.
                self._findings.result(item[1:], inner)
            else:
                self.value(item, inner, key, number)

    def _keyed_calls(self, items: list[Any], place: Place, first: int) -> None:
        """[{tool: arguments}, ...] looks like a list of named events, so it is the last resort."""
        events = self._findings.events
        if (calls := shapes.keyed_calls(items)) and not any(
            not isinstance(event, Text) or event.role in ("user", "assistant")
            for event in events[first:]
        ):
            events[first:] = [Mention(tool, place, "", None, given) for tool, given in calls]

    def _record(self, record: Fields, place: Place, key: str, beside: int) -> None:
        keys = key_set_of(record)
        if keys.is_plain and not key and place.role == "unknown" and self._scraps(record, place):
            return
        if ("uuid" in record and not place.history and self._replays.repeats(record)) or (
            keys.formats and self._restated(record, keys, place)
        ):
            return
        self._read(record, keys, place, key, beside)

    def _scraps(self, record: Fields, place: Place) -> bool:
        """A short cut for a log's millions of tiny lines."""
        if place.label or place.asking or not all(map(is_scrap, record.values())):
            return False
        texts = [each for each in record.values() if isinstance(each, str)] if place.framed else ()
        if len(texts) == 1:  # A stream's piece, whatever its key.
            self._findings.text("output", texts[0], places.of_field(places.below(place), "", True))
            return True
        self._findings.scrap("unknown", " ".join(map(str, record.values())), places.below(place))
        return True

    def _restated(self, record: Fields, keys: KeySet, place: Place) -> bool:
        """Read the record as the table of formats says, if it does."""
        for entry in keys.formats:
            try:
                plain = entry.restate(record) if entry.restate else []
            except (LookupError, TypeError, AttributeError, ValueError):
                continue
            self._findings.clues.add(clue_of(entry))
            beside, inner = next(self._findings.numbers), place._replace(depth=place.depth + 1)
            for each in plain:
                self._read(each, key_set_of(each), inner, "blank", beside)
            return True
        return False

    def _read(self, record: Fields, keys: KeySet, place: Place, key: str, beside: int) -> None:
        fields = keys.fields(record)
        if keys.may_envelop and self._envelope(fields, place):
            return
        kind, speaker = keys.heading(record, "" if key else place.label)
        if "messageid" in fields and kind.word.startswith("textmessage"):
            # Only its first event says whose a streamed message is.
            speaker = self._authors.setdefault(str(fields["messageid"]), speaker)
        self._findings.turn += speaker is not None
        self._findings.clues.add(kind.word)
        if keys.has_parent:
            self._findings.events += self._branches.asked_again(fields, speaker)
        if not key and not kind.role and kind.word not in ("", "message", place.label):
            place = places.in_event(place, kind.word + fold(str(fields.get("subtype", ""))))
        if keys.may_call or kind.notable or speaker == "result" or key in words.CALL_SECTIONS:
            whole = shapes.with_body(fields) if speaker == "result" else fields
            if shapes.is_result(whole, kind, speaker):
                self._findings.returned(whole, place)
                return
            if place.role not in TOLD and self._calls.note(fields, kind, place, key, beside):
                self._findings.keys.update(words.WRAPPER.all.intersection(fields))
                self._nested(fields, place)
                return
        if keys.has_prompt and (request := shapes.request_with_calls(fields)):
            self._findings.text("user", request, place)
        streamed = kind.streamed or fields.get("append") is True or fields.get("done") is False
        inner = places.inside(place, speaker, streamed, keys.wraps_message)
        if keys.may_name and inner.role == "unknown" and (name := shapes.author(fields, kind)):
            self._findings.turn += 1
            inner = inner._replace(role="user" if name == "user" else "named", speaker=name)
        first = len(self._findings.events)
        self._fields(fields, keys, inner)
        if keys.has_parent and speaker == "user":
            self._branches.note(fields, self._findings.events[first:])
        if fields.get("finishreason"):
            self._calls.end_turn()

    def _envelope(self, fields: Fields, place: Place) -> bool:
        """Read a record that is no message but carries some: JSON-RPC, a span, an HTTP entry."""
        if self._mcp.message(fields, place):
            return True
        if "response" in fields and har.is_entry(fields):
            self._findings.clues.add("har")
            for body, is_request in har.bodies(fields):
                self.document(body, place._replace(asking=is_request))
            return True
        if place.in_span or spans.MARKERS.all.isdisjoint(fields) or not spans.is_span(fields):
            return False
        self._spans.append(spans.read_span(fields))
        children = spans.CHILDREN.first(fields, list)
        self.value(children, place._replace(depth=place.depth + 1), "spans")
        return True

    def _fields(self, fields: Fields, keys: KeySet, within: Place) -> None:
        is_data = keys.is_data and not (within.in_span or within.aside)
        remarks = keys.remarks if within.role == "assistant" else ()
        for key in keys.reading_order:
            if key in remarks and (keys.has_words or within.aside):
                continue
            value = fields.get(key)
            place = places.in_margin(within) if key in keys.margins else within
            if isinstance(value, str):
                if key in keys.idle and not is_data and is_short_word(value):
                    continue
                titles = key in words.TITLES and not (keys.has_speaker or place.in_span)
                inner = places.toward(key, place, is_data) if "delta" in key else place
                if key == "message" and keys.has_reply and shapes.is_answered(fields):
                    inner = inner._replace(asking=True)
                self._strings.note(value, inner, key, is_data=is_data or titles)
            elif is_data and type(value) is int and place is within:
                self._strings.note(str(value), place, "", is_data=True)
            elif value and isinstance(value, _CONTAINERS):
                self._findings.keys.add(key)
                if key in words.RESULT_SECTIONS or words.VOICES.get(key) == "result":
                    result = folded(value) if isinstance(value, dict) else {key: value}
                    self._findings.returned(result, place)
                elif key == "tools" and not place.in_span and shapes.tools_are_calls(fields):
                    self.value(value, place, "calls")
                else:
                    self.value(value, places.toward(key, place, is_data), key or "blank")

    def _nested(self, call: Fields, place: Place) -> None:
        """A call may hold the calls of an agent that it started."""
        for key in words.NESTED_CALLS:
            if isinstance(call.get(key), list):
                self.value(call[key], place._replace(depth=place.depth + 1), key)


def _speaker_of_pair(items: list[Any]) -> str | None:
    """LangChain takes ("user", "text") for a message."""
    is_pair = len(items) == 2 and all(isinstance(each, str) for each in items) and " " in items[1]
    return items[0] if is_pair and items[0] in words.PAIR_SPEAKERS else None


def _messages_of_pairs(items: list[Any]) -> list[Fields]:
    """Gradio keeps a chat as pairs of a request and its reply."""
    for pair in items:
        is_pair = isinstance(pair, list) and len(pair) == 2 and isinstance(pair[1], str | None)
        if not (is_pair and isinstance(pair[0], str)) or pair[0] in words.PAIR_HEADS:
            return []
    if not any(" " in request and " " in (reply or "") for request, reply in items):
        return []
    turns = (turn for pair in items for turn in zip(("user", "assistant"), pair, strict=True))
    return [{"role": role, "content": text} for role, text in turns]


def _ends_in_prefill(messages: list[Any]) -> bool:
    """A request may end with the first words of the reply, which its sender wrote."""
    last = messages[-1] if messages else None
    return isinstance(last, dict) and last.get("role") == "assistant" and last.keys() == _PREFILL


def _opens_conversation(items: list[Any]) -> bool:
    for item in items[:_OPENING_MESSAGES]:
        if isinstance(item, dict):
            record = item["message"] if isinstance(item.get("message"), dict) else item
            keys = key_set_of(record)
            if keys.heading(record)[1] == "user" or keys.fields(record).get("kind") == "request":
                return True
    return False
