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
from loromark_verifier.traces.findings import Findings, wording
from loromark_verifier.traces.formats import clue_of
from loromark_verifier.traces.limits import (
    MAX_CALLS,
    MAX_DEPTH,
    check_members,
    too_deep,
    too_many_calls,
)
from loromark_verifier.traces.records import shapes, spans
from loromark_verifier.traces.records.calls import Calls
from loromark_verifier.traces.records.key_sets import KeySet, key_set_of
from loromark_verifier.traces.records.mcp_log import McpLog
from loromark_verifier.traces.records.shapes import Fields
from loromark_verifier.traces.vocabulary import fold, folded, kind_of

_DOCUMENT = re.compile(r"""\s*(?:[{\[]\s*["'{\[]|"[{\[]|\[?[A-Z]\w+\(\w+=|data:|event:)""")
_REQUEST_ROLES = ("user", "system", "prompt", "unknown")
_TOLD = ("user", "system", "echo")
_SPEAKERS = (*_TOLD, "assistant", "named", "trailing")
_CONTAINERS = (dict, list)
_ANY_DATA = "data"  # The label of a document in which a list of strings means nothing.
_SHORTEST_PROBE = 36  # A bare token.
_LONGEST_PIECE = 32  # A field "token" that is longer is no piece of a stream.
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
        self._named: dict[str, Any] = {}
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
            _mark_echoes([e for e in events[first:] if isinstance(e, Text)])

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

    def _string(self, text: str, place: Place, key: str, *, is_data: bool = False) -> None:
        """`is_data` says that the string is no envelope's bookkeeping, however short it is."""
        role = place.role
        if key in words.TEXT_SECTIONS and role in _SPEAKERS:
            self._findings.text(role, text, place)
        elif key in words.RESULT_SECTIONS or key == "observations":
            self._findings.result(text, place)
        elif role in _TOLD:
            self._told(text, place, key, is_data)
        elif key in words.ARGUMENTS.all:
            return
        elif (voice := _voice(text, place, key)) and voice != "output" and voice != "prompt":
            self._findings.text(voice, text, place)
        elif key in words.CALL_SECTIONS or _DOCUMENT.match(text):
            label = "" if key in words.NAME_LISTS and not place.in_span else _ANY_DATA
            self.document(
                text, place._replace(role=_inner(role), event=place.event + key, label=label)
            )
        elif voice:
            in_pieces = voice == "output" and (place.framed or key in words.PIECE_SECTIONS)
            self._findings.text(voice, text, _field(place, key, in_pieces))
        elif not (place.streamed or (place.framed and len(text) < _SHORTEST_PROBE)):
            self._other(text, place, key, is_data)

    def _told(self, text: str, place: Place, key: str, is_data: bool) -> None:
        """Any field of the user's message is the user's, but a path or an id is no turn."""
        if key in words.PROMPT_SECTIONS or " " in text:
            self._findings.text(place.role, text, place)
        elif is_data or len(text) >= _SHORTEST_PROBE:
            self._findings.text("echo" if place.role == "echo" else "system", text, place)

    def _other(self, text: str, place: Place, key: str, is_data: bool) -> None:
        one_word = " " not in text and "\n" not in text  # A path or a key, and no call.
        long = len(text) >= _SHORTEST_PROBE and not (one_word and place.role == "assistant")
        if long or is_data or key in words.TEXT_SECTIONS:
            role = "output" if place.role == "assistant" else place.role
            if long or key in words.TEXT_SECTIONS:
                self._findings.text(role, text, place, scanned=one_word)
            else:
                self._findings.scrap(role, text, place)

    def _list(self, items: list[Any], place: Place, key: str) -> None:
        if key in words.DEFINITION_SECTIONS and not shapes.lists_calls(items):
            return
        check_members(len(items))
        number = next(self._findings.numbers)
        # Whether this may be a list of messages, and no part of one or list of alternatives.
        holds = place.role not in _SPEAKERS and key not in ("choices", "candidates")
        history = number if holds and _opens_conversation(items) else place.history
        inner = _in_list(place, history, number if holds else place.holder)
        names = key in words.CALL_SECTIONS or key in words.STEP_SECTIONS
        if not key and place.label != _ANY_DATA:
            names = not (items and items[0] in words.PAIR_HEADS)
        names = names and place.role not in _TOLD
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
        if key not in words.TEXT_SECTIONS and not place.in_span and all(map(_is_scrap, items)):
            self._string(wording(items), place, "", is_data=True)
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
        if ("uuid" in record and self._is_replay(record, place)) or (
            keys.formats and self._restated(record, keys, place)
        ):
            return
        self._read(keys.fields(record), keys, place, key, beside)

    def _scraps(self, record: Fields, place: Place) -> bool:
        """A short cut for a log's millions of tiny lines."""
        if place.label or not all(map(_is_scrap, record.values())):
            return False
        self._findings.scrap("unknown", " ".join(map(str, record.values())), _below(place))
        return True

    def _is_replay(self, record: Fields, place: Place) -> bool:
        """A log that is resumed writes its records again, each under the name that it had."""
        if place.history or not isinstance(name := record.get("uuid"), str):
            return False
        replayed = self._named.get(name) == (message := record.get("message"))
        self._named[name] = message
        return replayed and message is not None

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
                self._read(folded(each), key_set_of(each), inner, "blank", beside)
            return True
        return False

    def _read(self, fields: Fields, keys: KeySet, place: Place, key: str, beside: int) -> None:
        if keys.may_envelop and self._envelope(fields, place):
            return
        label = "" if key else place.label
        kind = shapes.kind(fields, label) if keys.has_kind else kind_of(label)
        speaker = (
            shapes.role(fields, kind) if keys.has_speaker or kind.word == "response" else kind.role
        )
        if kind.word.startswith("textmessage"):  # Only its first event says whose a message is.
            speaker = self._authors.setdefault(str(fields.get("messageid")), speaker)
        self._findings.turn += speaker is not None
        self._findings.clues.add(kind.word)
        if not key and not kind.role and kind.word not in ("", "message", place.label):
            place = _in_event(place, kind.word + fold(str(fields.get("subtype", ""))))
        if keys.may_call or kind.notable or speaker == "result" or key in words.CALL_SECTIONS:
            whole = shapes.with_body(fields) if speaker == "result" else fields
            if shapes.is_result(whole, kind, speaker):
                self._findings.returned(whole, place)
                return
            if place.role not in _TOLD and self._calls.note(fields, kind, place, key, beside):
                self._findings.keys.update(words.WRAPPER.all.intersection(fields))
                self._nested(fields, place)
                return
        if keys.has_prompt and (request := shapes.request_with_calls(fields)):
            self._findings.text("user", request, place)
        streamed = kind.streamed or fields.get("append") is True or fields.get("done") is False
        self._fields(fields, keys, _inside(place, speaker, streamed, keys.wraps_message))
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

    def _fields(self, fields: Fields, keys: KeySet, place: Place) -> None:
        is_data = keys.is_data and not (place.in_span or place.aside)
        for key in keys.reading_order:
            value = fields.get(key)
            if isinstance(value, str):
                titles = key in words.TITLES and not (keys.has_speaker or place.in_span)
                inner = _toward(key, place, is_data) if "delta" in key else place
                self._string(value, inner, key, is_data=is_data or titles)
            elif is_data and type(value) is int:
                self._string(str(value), place, "", is_data=True)
            elif value and isinstance(value, _CONTAINERS):
                self._findings.keys.add(key)
                if key in words.RESULT_SECTIONS or words.VOICES.get(key) == "result":
                    result = folded(value) if isinstance(value, dict) else {key: value}
                    self._findings.returned(result, place)
                elif key == "tools" and not place.in_span and shapes.tools_are_calls(fields):
                    self.value(value, place, "calls")
                else:
                    self.value(value, _toward(key, place, is_data), key or "blank")

    def _nested(self, call: Fields, place: Place) -> None:
        """A call may hold the calls of an agent that it started."""
        for key in words.NESTED_CALLS:
            if isinstance(call.get(key), list):
                self.value(call[key], place._replace(depth=place.depth + 1), key)


def _voice(text: str, place: Place, key: str) -> Role | None:
    """Whose words the key says that a string is."""
    if place.role not in ("unknown", "output"):
        return "output" if key in words.REPLY_SECTIONS else None
    if key in words.VOICES:
        return words.VOICES[key]
    if key in words.USER_SECTIONS:
        return "user" if " " in text else None  # Otherwise it is an account's name.
    if key in words.PROMPT_SECTIONS and place.role == "unknown":
        return "prompt"
    is_piece = key in words.PIECE_SECTIONS and len(text) < _LONGEST_PIECE
    if is_piece or key in words.REPLY_SECTIONS or (place.framed and key in words.TEXT_SECTIONS):
        return "output"
    return None


def _inner(role: Role) -> Role:
    """A reply's field may hold a whole document, with speakers of its own."""
    return "unknown" if role == "output" else role


def _is_scrap(item: Any) -> bool:
    if isinstance(item, str):
        return len(item) < _SHORTEST_PROBE and not _DOCUMENT.match(item)
    return isinstance(item, int)


def _speaker_of_pair(items: list[Any]) -> str | None:
    """LangChain takes ("user", "text") for a message."""
    is_pair = len(items) == 2 and all(isinstance(each, str) for each in items) and " " in items[1]
    return items[0] if is_pair and items[0] in words.PAIR_SPEAKERS else None


def _mark_echoes(texts: list[Text]) -> None:
    """Each span of a trace repeats the request, often with the agent's notes behind it."""
    requests = [each for each in texts if each.role in ("user", "prompt")]
    seen = {each.text: each for each in requests[:1]}
    for later in requests[1:]:
        first = requests[0] if requests[0].text in later.text else seen.get(later.text)
        if first is None:
            seen[later.text] = later
        else:
            first.role = "user" if later.role == "user" else first.role
            later.role = "echo"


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
    if place.role == "user" or (place.role in ("named", "trailing", "echo")):
        role = place.role  # Whatever it says of itself, it was pasted.
    elif place.role in ("assistant", "system") and role == "user":
        role = "system"  # It is quoted: no turn, and no word of the assistant's.
    return place._replace(
        role="assistant" if role not in _SPEAKERS and streamed else role,
        depth=place.depth + 1,
        section="" if speaker else place.section,
        holder=place.holder if role in _SPEAKERS or wraps_message else 0,
        streamed=place.streamed or streamed,
    )


@lru_cache(maxsize=1024)
def _toward(key: str, place: Place, is_data: bool) -> Place:
    place = place._replace(
        aside=key not in words.DATA_SECTIONS and ("metadata" in key or not is_data)
    )
    if key in words.STREAMED_SECTIONS:
        return place._replace(
            streamed=True, role=place.role if place.role in _TOLD else "assistant"
        )
    if place.role not in _SPEAKERS:
        role = "output" if key in words.REPLY_SECTIONS else words.VOICES.get(key, place.role)
        place = place._replace(role="unknown" if key in words.REQUEST_SECTIONS else role)
        place = place._replace(role=role) if role == "system" else place
    if key in words.RETELLINGS:
        return _in_event(place, key)
    return place._replace(section=key) if key in words.SECTIONS else place


@lru_cache(maxsize=1024)
def _below(place: Place) -> Place:
    return place._replace(depth=place.depth + 1)


@lru_cache(maxsize=1024)
def _field(place: Place, key: str, in_pieces: bool) -> Place:
    return place._replace(section=key, streamed=place.streamed or in_pieces)


@lru_cache(maxsize=1024)
def _in_event(place: Place, name: str) -> Place:
    return place._replace(event=f"{place.event} {name}".lstrip())


@lru_cache(maxsize=1024)
def _in_list(place: Place, history: int, holder: int) -> Place:
    return place._replace(depth=place.depth + 1, history=history, holder=holder)
