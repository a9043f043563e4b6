"""Takes a trace from text to a timeline: first its container, then call shapes, then repeats."""

from __future__ import annotations

import contextlib
import gc
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from loromark_verifier.attribution import threads
from loromark_verifier.traces import ledger
from loromark_verifier.traces.containers.lines import Lines
from loromark_verifier.traces.containers.literals import Parsed, parse_json
from loromark_verifier.traces.containers.tables import read_table
from loromark_verifier.traces.events import Mention, Place, Text
from loromark_verifier.traces.findings import Findings
from loromark_verifier.traces.formats import name_format
from loromark_verifier.traces.limits import MAX_DEPTH, check_size, too_deep
from loromark_verifier.traces.prose.plain_lines import only_names
from loromark_verifier.traces.records.python_code import with_calls_in_code
from loromark_verifier.traces.records.selection import note_selected
from loromark_verifier.traces.records.walk import Walker

_SPEAKS_OF_CALLS = ("assistant", "output", "unknown")
_COLOUR = re.compile(r"\x1b\[[0-9;?]{0,40}[A-Za-z]")


class Timeline(NamedTuple):
    format: str
    parts: list[ledger.Showing | threads.Passage]
    cut_short: bool


def read_timeline(text: str, select: str | None) -> Timeline:
    check_size(text)
    try:
        with _no_collection():
            return _timeline(text, select)
    except RecursionError:  # In a part that is only quoted, and so never walked.
        raise too_deep() from None


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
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
    parts = threads.passages(ledger.settle(list(with_calls_in_code(findings.events))))
    return Timeline(
        name_format(findings.clues | {f".{key}" for key in findings.keys}),
        parts,
        "cut short" in findings.clues,
    )


class _Reader:
    """With `collect`, parsed values are kept in `documents` and not walked."""

    def __init__(self, *, collect: bool) -> None:
        self.findings = Findings()
        self.documents: list[Any] = []
        self._collect = collect
        self._walker = Walker(self.findings, self.text)

    def text(self, text: str, place: Place) -> None:
        if place.depth > MAX_DEPTH:
            raise too_deep()
        text = _tidy(text)
        if text[:1] in '{["' and (parsed := parse_json(text)) and parsed.end == len(text):
            self.value(parsed, place, 0)
        elif text[:1] not in "{[" and "\n" in text and (table := read_table(text)):
            self._table(*table, place)
        elif not self._collect and place.depth == 0 and (listed := only_names(text)):
            title, names = listed
            Lines(title, place, self).read()
            self._walker.value(names, place, "calls")
        else:
            Lines(text, place, self).read()

    def value(self, parsed: Parsed, place: Place, beside: int) -> None:
        clues = self.findings.clues
        if place.depth == 0:
            clues.add("repr" if parsed.is_repr else "json-lines" if "json" in clues else "json")
        if self._collect:
            self.documents.append(parsed.value)
        elif isinstance(parsed.value, str):
            self._walker.document(parsed.value, place)
        else:
            self._walker.value(parsed.value, place, "", beside)

    def finish(self) -> None:
        """Only where no call is shown as data is the assistant's own text searched for some."""
        self._walker.finish()
        events = self.findings.events
        if any(isinstance(event, Mention) for event in events):
            return
        self.findings.events = []
        for event in events:
            if isinstance(event, Text) and not event.scanned and event.role in _SPEAKS_OF_CALLS:
                self.text(event.text, event.place._replace(role=event.role, streamed=False))
            else:
                self.findings.events.append(event)
        self._walker.finish()

    def _table(self, above: str, records: list[dict[str, Any]], place: Place) -> None:
        self.findings.clues.add("csv")
        self.findings.text("unknown", above, place, scanned=True)
        self.value(Parsed(records, 0), place, 0)


def _tidy(text: str) -> str:
    """Take away what editors and terminals add. Files that were joined have several marks."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    return text.replace("\ufeff", "").strip()
