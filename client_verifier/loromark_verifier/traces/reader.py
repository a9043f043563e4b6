"""Takes a trace from text to a timeline: first its container, then its events, then repeats."""

from __future__ import annotations

import contextlib
import gc
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from loromark.files import MEBIBYTE
from loromark_verifier.traces import repeats
from loromark_verifier.traces.containers.lines import Lines
from loromark_verifier.traces.containers.tables import Table, read_table
from loromark_verifier.traces.containers.web_page import is_page, read_page
from loromark_verifier.traces.events import Event, Mention, Passage, Place, Shape, Text
from loromark_verifier.traces.findings import Findings
from loromark_verifier.traces.formats import name_format
from loromark_verifier.traces.limits import MAX_DEPTH, check_size, too_deep
from loromark_verifier.traces.literals import parse_json, parse_quickly
from loromark_verifier.traces.prose.phrases import PROSE
from loromark_verifier.traces.prose.plain_lines import only_names
from loromark_verifier.traces.prose.speakers import Turn, split_turns
from loromark_verifier.traces.records.selection import note_selected
from loromark_verifier.traces.records.walk import Walker
from loromark_verifier.traces.relayed_text import with_true_speakers
from loromark_verifier.traces.repeats import Showing
from loromark_verifier.traces.steering_answers import split_after_answers
from loromark_verifier.traces.wrapped_calls import unwrapped

_MAY_SHOW_CALLS = ("assistant", "output", "named", "trailing")
_BLANK = re.compile(r"\s*")
_COLOUR = re.compile(r"\x1b\[[0-9;?]{0,40}[A-Za-z]")


class Timeline(NamedTuple):
    format: str
    parts: list[Showing | Passage]
    cut_short: bool  # It ends in the middle of a value.


def read_timeline(text: str, select: str | None) -> Timeline:
    check_size(text)
    try:
        with no_collection():
            return _timeline(text, select)
    except RecursionError:  # In a part that is only quoted, and so never walked.
        raise too_deep() from None


@contextlib.contextmanager
def no_collection() -> Iterator[None]:
    """The cycle collector would go through millions of parsed values again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _timeline(text: str, select: str | None) -> Timeline:
    reader = _Reader(collect=select is not None)
    reader.text(text, Place())
    findings = reader.findings
    if select is None:
        reader.finish()
    else:
        findings.events = [event for event in findings.events if isinstance(event, Text)]
        findings.clues.add("select")
        note_selected(reader.documents, select, findings)
    reader.walker.close()
    events = list(unwrapped(with_true_speakers(findings.events)))
    return Timeline(
        name_format(findings.clues | {f".{key}" for key in findings.keys}),
        list(_parts(repeats.settle(events))),
        "cut short" in findings.clues,
    )


def _parts(settled: Iterable[Showing | Text]) -> Iterator[Showing | Passage]:
    for is_prose, items in itertools.groupby(settled, _is_prose):
        for item in [_rejoined(items)] if is_prose else items:
            if isinstance(item, Showing):
                yield item
                continue
            for text, is_answer in split_after_answers(item.text):
                yield Passage(item.role, text, item.place, item.turn, is_answer)


def _is_prose(item: Showing | Text) -> bool:
    return isinstance(item, Text) and item.role == "unknown" and item.place.depth == 0


def _rejoined(items: Iterable[Showing | Text]) -> Text:
    """Prose was cut at each line that looked like a call, and a token may span such a line."""
    texts = [item for item in items if isinstance(item, Text)]
    return Text("unknown", ["\n".join(each.text for each in texts)], texts[0].place)


class _Reader:
    """With `collect`, parsed values are kept in `documents` and not walked."""

    def __init__(self, *, collect: bool) -> None:
        self.findings = Findings()
        self.documents: list[Any] = []
        self._collect = collect
        self.walker = Walker(self.findings, self.text)

    def text(self, text: str, place: Place) -> None:
        if place.depth > MAX_DEPTH:
            raise too_deep()
        text = _tidy(text)
        if place.role == "unknown":
            self._contents(text, place)
            return
        self.findings.text(place.role, text, place, scanned=True)
        if text and place.role in _MAY_SHOW_CALLS and not PROSE.fullmatch(text + "\n"):
            self._calls_in(text, place)

    def value(self, value: Any, place: Place, beside: int, is_repr: bool = False) -> None:
        clues = self.findings.clues
        if place.depth == 0:
            clues.add("repr" if is_repr else "json-lines" if "json" in clues else "json")
        if self._collect:
            self.documents.append(value)
        elif isinstance(value, str):
            self.walker.document(value, place)
        else:
            self.walker.value(value, place, "", beside)

    def finish(self) -> None:
        """Only where no call is shown as data is the assistant's own text searched for some."""
        self.walker.finish()
        if not any(isinstance(event, Mention) for event in self.findings.events):
            self._search_texts()
        shapes = {event.shape for event in self.findings.events if isinstance(event, Mention)}
        if Shape.LINE in shapes and len(shapes) > 1:  # A speaker who marks calls marks them all.
            self.findings.events = [e for e in self.findings.events if not _is_a_spoken_name(e)]

    def _search_texts(self) -> None:
        events = self.findings.events
        has_user = any(isinstance(event, Text) and event.role == "user" for event in events)
        searched = _MAY_SHOW_CALLS if has_user else (*_MAY_SHOW_CALLS, "unknown")
        self.findings.events = []
        for event in events:
            if isinstance(event, Text) and not event.scanned and event.role in searched:
                self.text(event.text, event.place._replace(role=event.role, streamed=False))
            else:
                self.findings.events.append(event)
        self.walker.finish()

    def _calls_in(self, text: str, place: Place) -> None:
        """One speaker's text stays whole: a chat that is quoted in it has no turns."""
        events = self.findings.events
        first = len(events)
        self._contents(text, place)
        events[first:] = [event for event in events[first:] if not isinstance(event, Text)]

    def _contents(self, text: str, place: Place) -> None:
        anyones = place.role == "unknown"
        if text.startswith(("{", "[")) and (value := parse_quickly(text)) is not None:
            self.value(value, place, 0)
        elif (
            text[:1] in '{["'
            and (parsed := parse_json(text))
            and _BLANK.fullmatch(text, parsed.end)
        ):
            self.value(parsed.value, place, 0)
        elif anyones and place.depth == 0 and is_page(text):
            self.findings.clues.add("web-page")
            turns = read_page(text)
            is_marked = turns[0].role != "unknown"
            self._turns(turns if is_marked else split_turns(turns[0].text) or turns, place)
        elif text[:1] not in "{[" and "\n" in text and (table := read_table(text)):
            self._table(table, text, place)
        elif anyones and not self._collect and place.depth == 0 and (listed := only_names(text)):
            title, names = listed
            Lines(title, place, self).read()
            self.walker.value(names, place, "calls")
        elif anyones and (turns := split_turns(text)):
            self._turns(turns, place)
        else:
            Lines(text, place, self).read()

    def _turns(self, turns: list[Turn], place: Place) -> None:
        for role, text, speaker in turns:
            self.findings.turn += 1
            if role != "unknown":
                self.findings.clues.add("speakers")
                self.text(text, place._replace(role=role, speaker=speaker))
            else:
                Lines(text, place, self).read()

    def _table(self, table: Table, text: str, place: Place) -> None:
        if table.in_prose and place.role == "unknown" and (turns := split_turns(text)):
            self._turns(turns, place)
            return
        self.findings.clues.add("csv")
        self.findings.text("unknown", table.above, place, scanned=True)
        self.value(table.records, place, 0)
        self.findings.text("unknown", table.words, place, scanned=True)


def _is_a_spoken_name(event: Event) -> bool:
    return (
        isinstance(event, Mention) and event.shape == Shape.LINE and event.place.role != "unknown"
    )


def _tidy(text: str) -> str:
    """Take away what editors and terminals add. Files that were joined have several marks."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    text = text.replace("\ufeff", "").lstrip()
    return text if len(text) > MEBIBYTE else text.rstrip()  # That would copy it.
