"""Reads text line by line: JSON lines, event streams, logs, reprs and copied chats alike."""

from __future__ import annotations

import html
import re
from functools import cached_property, lru_cache
from typing import Any, Protocol

from loromark_verifier.traces.containers.text_frames import TextFrame, progress, text_frame
from loromark_verifier.traces.events import Place
from loromark_verifier.traces.findings import Findings
from loromark_verifier.traces.key_names import fold
from loromark_verifier.traces.limits import check_lines
from loromark_verifier.traces.literals import (
    Parsed,
    Source,
    parse,
    parse_fields,
    parse_json,
    parse_quickly,
)
from loromark_verifier.traces.prose import phrases
from loromark_verifier.traces.prose.call_lines import CallLines
from loromark_verifier.traces.prose.xml_calls import XmlCalls
from loromark_verifier.traces.steering_answers import STEP

_FRAME = re.compile(r"""[ \t]*(?:(?P<field>data|event): ?|(?P<code>[0-9a-k]):(?=["{\[]))""")
_DATA_LINES = re.compile(r"(?>[ \t]*data:[^\n]*+\n?)++")
_DATA_PREFIX = re.compile(r"^[ \t]*data: ?", re.MULTILINE)
# The older data stream of Vercel's AI SDK gives each line's type as one character.
_CODES = {"9": "toolcall", "a": "toolresult", "b": "toolcallstart", "c": "toolcalldelta"}
_TEXT_CODE = "0"
_TEXT_EVENTS = ("", "message", "token", "delta", "chunk", "text", "content")
_VALUE = re.compile(
    r"""\{(?=\s*+(?:["'`\u201c/}]|\w++\s*:))|\[(?=\s*+(?:["'{\[(\u201c/]|[A-Z]\w++\())"""
    r"""|(?<![\w.])[A-Z]\w{2,80}+\((?=\s*+\w++=)"""
)
_OPENS_LINE = re.compile(rf"""[ \t]*(?=(?:\(?{_VALUE.pattern})|\((?=['"A-Z])|"[{{\[])""")
_FIELDS = re.compile(r"""[ \t]*(?:content|id|role|type)=['"\[]""")
_RECORD = re.compile(r"""\{(?:(?P<quote>["'])|[ \t]*+\Z)""")
_ATTRIBUTE = re.compile(r' arguments="([^"]*)"')
_OPENER = re.compile(r"""[({]|"(?=\{\\")""")
_DRIVEL = re.compile(r"[\s,;\]]*\Z")
_FEW_TURNS = 20_000  # Prose is taken in bulk, so it may have any number of lines.


class Reader(Protocol):
    findings: Findings

    def text(self, text: str, place: Place) -> None: ...

    def value(self, value: Any, place: Place, beside: int, is_repr: bool = False) -> None: ...


class Lines:
    """Each method that reads returns the position at which to go on."""

    def __init__(self, text: str, place: Place, reader: Reader) -> None:
        self._text = text
        self._reader = reader
        self._number = next(reader.findings.numbers)
        self._place = place._replace(holder=self._number)
        self._calls = CallLines(reader.findings, place)
        self._elements = XmlCalls(text)
        self._event = ""
        self._text_frame: TextFrame | None = None
        self._turns = 0

    @cached_property
    def _source(self) -> Source:
        """It is a copy of the text, which JSON lines do without."""
        return Source(self._text)

    def read(self) -> None:
        text, start, end = self._text, 0, -1
        while start < len(text):
            self._count_turn()
            if end < start:  # Several values may share a line.
                end = self._line_end(start)
            start = self._line(start, end) if start < end else self._blank(end)
        self._calls.finish()

    def _count_turn(self) -> None:
        self._turns += 1
        if self._turns == _FEW_TURNS:
            check_lines(self._text)

    def _blank(self, end: int) -> int:
        if self._text[end - 1 : end] == "\n":
            self._event = ""
        self._calls.blank()
        return end + 1

    def _line(self, start: int, end: int) -> int:
        text = self._text
        if text.startswith('{"', start):  # The commonest line of all.
            self._text_frame = None
            after = self._records(start, end)
            return after if after > start else self._value(start, end)
        if frame := _FRAME.match(text, start, end):
            return self._frame(frame, end)
        self._text_frame = None  # This line may end the reply.
        if dull := self._calls.dull_lines(text, start):
            return dull
        if opening := _OPENS_LINE.match(text, start):
            return self._value(opening.end(), end)
        if _FIELDS.match(text, start, end) and (parsed := parse_fields(text[start:end])).complete:
            self._emit(parsed)
            return end + 1
        line = text[start : min(end, start + phrases.LONGEST_PHRASE)].rstrip()
        is_markup = "<" in line and self._calls.may_call and not STEP.search(line)
        if is_markup and (element := self._elements.at(start)):
            self._calls.element(element.tool, element.arguments)
            self._calls.shown(text[start : element.end])
            return element.end
        return self._words(line, start, end)

    def _words(self, line: str, start: int, end: int) -> int:
        """Read a line of prose, or of a log. `line` is its start."""
        text, calls = self._text, self._calls
        at, record = self._first_record(start, end)
        if record and calls.may_call and "jsonrpc" in record.value:  # Whatever the log calls it.
            return self._logged(start, at, record)
        words = text[start:end]
        if record and record.end <= end:  # The phrases in its strings announce no call.
            words = (
                text[start : at + 2].ljust(record.end - start) + text[record.end : end]
            ).rstrip()
        if STEP.search(words, 0, len(line)):
            calls.prose(text[start:end])
            return end + 1
        offset = calls.line(line, words)
        if offset is not None:
            after = self._arguments(start + offset, end)
            calls.shown(text[start:after].removesuffix("\n"))
            return after
        inner = _VALUE.search(text, start, end) if calls.may_call else None
        if calls.may_call and record and not (inner and inner.start() < at):
            return self._logged(start, at, record)
        return self._values_within(start, inner, end)

    def _first_record(self, start: int, end: int) -> tuple[int, Parsed | None]:
        """Where the line's first object starts, and that object if it is whole."""
        text = self._text
        if not (opening := _RECORD.search(text, start, end)):
            return end, None
        at = opening.start()
        if not opening["quote"]:  # It goes on below.
            return at, parse_json(self._source, at) if _is_prefix(text[start:at]) else None
        if (value := parse_quickly(rest := text[at:end])) is not None:
            return at, Parsed(value, end)
        parsed = parse(rest)
        return at, parsed._replace(end=at + parsed.end) if parsed.complete else None

    def _logged(self, start: int, at: int, record: Parsed) -> int:
        """Take a log's prefix, its record, and the rest of the line on which that ends."""
        text = self._text
        self._calls.prose(text[start:at])
        self._emit(record)
        end = self._line_end(record.end)
        return self._values_within(record.end, _VALUE.search(text, record.end, end), end)

    def _records(self, start: int, end: int) -> int:
        """Take a run of lines that each hold a JSON object and nothing else."""
        text, emit = self._text, self._reader.value
        if self._calls.takes_values or (start and text[start - 1] != "\n"):
            return start
        while text[end - 1] == "}" and (record := parse_quickly(text[start:end])) is not None:
            self._calls.flush()
            self._reader.findings.last_line = record, (text, start, end)
            emit(record, self._place, self._number)
            start = end + 1
            if (end := text.find("\n", start)) < 0 or not text.startswith('{"', start):
                break
            self._count_turn()
        return start

    def _frame(self, frame: re.Match[str], end: int) -> int:
        text, findings = self._text, self._reader.findings
        field, code = frame.groups()
        if field == "event":
            self._event = fold(text[frame.end() : end])
            return end + 1
        event = _CODES.get(code, self._event)
        line = text[frame.start() : end]
        if self._text_frame and self._text_frame.add_like(line, event, findings.events):
            return end + 1
        findings.clues.add("sse" if field else "vercel-data-stream")
        before = progress(findings.events)
        parsed = parse_json(self._source, frame.end())
        if parsed and code == _TEXT_CODE and isinstance(parsed.value, str):
            place = self._place._replace(streamed=True)
            findings.text("assistant", parsed.value, place)
        elif parsed and isinstance(parsed.value, (dict, list)):
            self._emit(parsed, _announced(self._place, event))
        elif lines := _DATA_LINES.match(text, frame.start()):  # One value on several, or no JSON.
            self._plain_data(_DATA_PREFIX.sub("", lines[0]).removesuffix("\n"), event)
            return lines.end()
        self._text_frame = text_frame(line, event, findings.events, before)
        return max(end + 1, parsed.end if parsed else 0)

    def _plain_data(self, data: str, event: str) -> None:
        place = _announced(self._place, event)._replace(depth=self._place.depth + 1)
        if data.strip() == "[DONE]":
            return
        if event not in _TEXT_EVENTS or data.startswith(("{", "[", "data:")):
            self._reader.text(data, place)
            return
        self._calls.flush()
        quoted = parse_json(data) if data.startswith('"') else None
        piece = quoted.value if quoted and quoted.end == len(data) else data
        self._reader.findings.text("output", piece, place._replace(streamed=True))

    def _value(self, start: int, end: int) -> int:
        parsed = parse(self._source, start)
        if parsed.end <= start:
            return end + 1
        if not parsed.complete and self._place.depth == 0 and _DRIVEL.match(self._text, parsed.end):
            self._reader.findings.clues.add("cut short")
        if not self._calls.takes(parsed.value):
            self._emit(parsed)
        elif not self._calls.in_result:
            self._calls.shown(self._text[start : parsed.end])
        if not parsed.complete and parsed.end <= end:  # Perhaps it was prose after all.
            self._calls.prose(self._text[start:end])
            return end + 1
        return parsed.end + (parsed.end == end)

    def _values_within(self, start: int, found: re.Match[str] | None, end: int) -> int:
        """Read the values behind a log's prefix, or in the middle of a sentence."""
        while found:
            self._calls.prose(self._text[start : found.start()])
            parsed = parse(self._source, found.start())
            self._emit(parsed)
            start = max(parsed.end, found.end())
            found = _VALUE.search(self._text, start, end)
        self._calls.prose(self._text[start:end])
        return max(start, end + 1)

    def _arguments(self, start: int, end: int) -> int:
        """Read what follows a call's name, or a label such as "Action Input:"."""
        rest = self._text[start:end]
        if quoted := _ATTRIBUTE.search(rest):
            self._calls.give(parse(html.unescape(quoted[1])).value, rest)
            self._reader.findings.result(html.unescape(rest), self._place)
            return end + 1
        skipped = len(rest) - len(rest.lstrip().removeprefix("(MCP)"))
        opener = _OPENER.search(rest, skipped)
        parsed = opener and parse(self._source, start + opener.start())
        if not parsed:
            self._calls.give(None, rest)
            return end + 1
        self._calls.give(_as_arguments(parsed.value) if parsed.complete else None, rest)
        if parsed.end <= end or not parsed.complete:
            return max(end + 1, self._line_start(parsed.end, end))
        return self._line_end(parsed.end) + 1

    def _line_end(self, position: int) -> int:
        end = self._text.find("\n", position)
        return len(self._text) if end < 0 else end

    def _line_start(self, position: int, least: int) -> int:
        return self._text.rfind("\n", least, position) + 1

    def _emit(self, parsed: Parsed, place: Place | None = None) -> None:
        self._calls.flush()
        self._reader.value(parsed.value, place or self._place, self._number, parsed.is_repr)


@lru_cache(maxsize=64)  # A stream has few kinds of event, and very many events.
def _announced(place: Place, event: str) -> Place:
    return place._replace(event=event or place.event, label=event or place.label, framed=True)


def _is_prefix(text: str) -> bool:
    """Whether it cannot stand within JSON. A broken value is then not parsed from every level."""
    return text.rstrip(": \t")[-1:] not in ("", ",", "[", '"')


def _as_arguments(value: Any) -> Any:
    """`f({"a": 1})` and `f()` are parsed as lists."""
    if isinstance(value, list) and len(value) <= 1:
        return value[0] if value else {}
    return value
