"""Walks parsed values of any format, and notes the calls and the text in them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable
from typing import Any

from loromark_verifier.traces import har, shapes, spans
from loromark_verifier.traces import vocabulary as words
from loromark_verifier.traces.events import Mention, Place, Returned, Role, Shape, Text
from loromark_verifier.traces.findings import Findings
from loromark_verifier.traces.limits import MAX_DEPTH, too_deep
from loromark_verifier.traces.mcp_log import McpLog
from loromark_verifier.traces.shapes import Fields
from loromark_verifier.traces.streams import OpenCalls
from loromark_verifier.traces.vocabulary import Kind, folded

_DOCUMENT = re.compile(r"""\s*(?:[{\[]\s*["'{\[]|"[{\[]|\[?[A-Z]\w+\(\w+=|data:|event:)""")
_REQUEST_ROLES = ("user", "prompt", "unknown")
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
        self._open = OpenCalls()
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
            self._record(folded(value), place, key, beside)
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
            self._fields(folded(span.content), place)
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
            self._findings.text("assistant", text, place._replace(section=key))
        elif key in words.TEXT_SECTIONS or (len(text) >= _SHORTEST_PROBE and key[-2:] != "id"):
            self._findings.text(
                "unknown", text, place, scanned=" " not in text and "\n" not in text
            )

    def _list(self, items: list[Any], place: Place, key: str) -> None:
        if key in words.DEFINITION_SECTIONS and not shapes.lists_calls(items):
            return
        number = next(self._findings.numbers)
        inner = place._replace(
            depth=place.depth + 1,
            history=number if _opens_conversation(items) else place.history,
            holder=number if place.role == "unknown" else place.holder,
        )
        names = key in words.CALL_SECTIONS or key in words.STEP_SECTIONS
        if not key and place.label != _ANY_DATA:
            names = not (items and items[0] in words.PAIR_HEADS)
        for item in items:
            if names and (listed := shapes.listed_call(item)):
                tool, arguments = listed
                self._findings.events.append(Mention(tool, inner, "", None, arguments))
            elif names and isinstance(item, str) and place.role != "user":
                self.document(item, inner)
            else:
                self.value(item, inner, key, number)

    def _record(self, fields: Fields, place: Place, key: str, beside: int) -> None:
        if self._envelope(fields, place):
            return
        kind = shapes.kind(fields, "" if key else place.label)
        speaker = shapes.role(fields, kind)
        self._findings.clues.add(kind.word)
        if not key and not kind.role and kind.word not in ("", "message", place.label):
            place = place._replace(event=f"{place.event} {kind.word}".lstrip())
        if shapes.is_result(fields, kind, speaker):
            self._returned(fields, place)
        elif not self._call(fields, kind, place, key, beside):
            self._fields(fields, _inside(fields, kind, speaker, place))
            if fields.get("finishreason"):
                self._open.end_turn()

    def _envelope(self, fields: Fields, place: Place) -> bool:
        """Read a record that is no message but carries some: JSON-RPC, a span, an HTTP entry."""
        if ("method" in fields or "id" in fields or "jsonrpc" in fields) and self._mcp.message(
            fields, place
        ):
            return True
        if "response" in fields and har.is_entry(fields):
            self._findings.clues.add("har")
            for body in har.bodies(fields):
                self.document(body, place)
            return True
        if place.in_span or spans.MARKERS.all.isdisjoint(fields) or not spans.is_span(fields):
            return False
        self._spans.append(spans.read_span(fields))
        self.value(
            spans.CHILDREN.first(fields, list), place._replace(depth=place.depth + 1), "spans"
        )
        return True

    def _fields(self, fields: Fields, place: Place) -> None:
        if "tools" in fields and not place.in_span:
            fields = shapes.with_tools_as_calls(fields)
        keys: Iterable[str] = fields
        if not words.REQUEST_SECTIONS.isdisjoint(fields):
            keys = sorted(fields, key=lambda key: key not in words.REQUEST_SECTIONS)
            if (request := shapes.request_with_calls(fields)) is not None:
                self._findings.text("user", request, place)
        for key in keys:
            value = fields[key]
            if isinstance(value, str):
                self._string(value, _toward(key, place) if "delta" in key else place, key)
            elif value and isinstance(value, dict | list) and key not in words.IGNORED_SECTIONS:
                self._findings.keys.add(key)
                if key in words.RESULT_SECTIONS:
                    self._returned(
                        folded(value if isinstance(value, dict) else {key: value}), place
                    )
                else:
                    self.value(value, _toward(key, place), key or "blank")

    def _returned(self, fields: Fields, place: Place) -> None:
        self._findings.result(fields, place)
        if (call_id := shapes.call_id(fields)) is not None:
            self._findings.events.append(Returned(call_id))

    def _call(self, outer: Fields, kind: Kind, place: Place, key: str, beside: int) -> bool:
        """Note the record if it is a call or a piece of one, and say whether it was."""
        fields, wrapped = shapes.unwrap(outer, kind)
        expected = wrapped or key in words.CALL_SECTIONS or shapes.is_bare_name(fields, key, beside)
        slot = (place.event, key, str(fields["index"])) if "index" in fields else None
        tool = shapes.tool_name(fields, kind, expected=expected)
        if tool is None:
            piece = words.ARGUMENT_PIECE.first(fields, str)
            if piece is None or not (kind.piece or (expected and place.streamed)):
                return False
            self._open.add(slot, shapes.call_id(fields), piece)
            return True
        status = shapes.status(fields)
        shape = kind.word + (status if status in words.OPEN_STATES else "")
        mention = Mention(tool, place, shape, shapes.call_id(fields), shapes.arguments(fields))
        if prompt := words.PROMPT.first(outer, str):
            self._findings.text("prompt", prompt, place)
        if self._opens(mention, kind, key, slot, beside):
            self._findings.events.append(mention)
        self._after_call(fields, place)
        return True

    def _opens(self, mention: Mention, kind: Kind, key: str, slot: object, beside: int) -> bool:
        """Let the mention collect pieces, unless it is a piece itself."""
        place, piece = mention.place, ""
        if isinstance(mention.arguments, str):
            piece, mention.arguments = mention.arguments, None
        in_pieces = kind.piece or (place.streamed and slot is not None)
        if in_pieces and self._open.continues(mention, slot or mention.id, piece):
            return False
        announced = key == "start" or place.event.endswith(words.STREAM_STARTS)
        mention.starts = announced or (in_pieces and slot is not None)
        mention.beside = 0 if "update" in kind.word else beside
        self._open.open(mention, slot, piece)
        return True

    def _after_call(self, fields: Fields, place: Place) -> None:
        """A call may hold its result, and the calls of an agent that it started."""
        if outputs := [fields[key] for key in words.OUTPUT.words if key in fields]:
            self._findings.result(outputs, place)
        if place.event == "itemcompleted":
            self._findings.events.append(Returned(shapes.call_id(fields) or ""))
        for key in words.NESTED_CALLS:
            if isinstance(fields.get(key), list):
                self.value(fields[key], place._replace(depth=place.depth + 1), key)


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


def _inside(fields: Fields, kind: Kind, speaker: Role | None, place: Place) -> Place:
    """The place of a record's fields."""
    role = speaker if speaker and speaker != "result" else place.role
    streamed = kind.streamed or fields.get("append") is True or fields.get("done") is False
    if role == "unknown" and kind.streamed:
        role = "assistant"
    is_message = "role" in fields or kind.role is not None
    holds_one = is_message or role != "unknown" or not words.RECORD_BODIES.isdisjoint(fields)
    return Place(
        role,
        place.depth + 1,
        place.event,
        "" if is_message else place.section,
        place.history,
        place.holder if holds_one else 0,
        place.streamed or streamed,
        place.in_span,
        place.label,
    )


def _toward(key: str, place: Place) -> Place:
    if key in words.STREAMED_SECTIONS:
        return place._replace(streamed=True, role="assistant")
    return place._replace(section=key) if key in words.SECTIONS else place
