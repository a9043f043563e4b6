"""Judges lines that are just a name: only their company tells a list of calls from prose."""

from __future__ import annotations

import re

from loromark_verifier.traces.events import WITHDRAWN, Event, Mention, Shape
from loromark_verifier.traces.limits import MAX_CALLS, too_many_calls
from loromark_verifier.traces.prose.phrases import is_identifier

_FEWEST_IN_A_ROW = 3
_NO_PROSE = "#`<"  # Comments, fences and tags do not interrupt a list.
_NAME = r"(?:[^\W\d][\w./-]{0,127}+(?> [A-Z0-9]\w{0,40}+){0,5}+)"
_ONE_NAME_A_LINE = re.compile(rf"(?:{_NAME}(?:\n++|\Z)){{{_FEWEST_IN_A_ROW},}}+")
_BELOW_A_TITLE = re.compile(rf"[^\n]*+\n\s*+{_ONE_NAME_A_LINE.pattern}")


def only_names(text: str) -> tuple[str, list[str]] | None:
    """A title, if any, and the lines below it, if they are all names.

    In such a text `input` is no label, `A` no icon, and `Read File` no prose.
    """
    if not (_BELOW_A_TITLE.fullmatch(text) or _ONE_NAME_A_LINE.fullmatch(text)):
        return None
    title, _, rest = text.partition("\n")
    names = list(filter(None, rest.split("\n")))
    titled = any(" " in name for name in names)
    if re.fullmatch(_NAME, title) and (titled or not _is_capitalised(title)):
        title, names = "", [title, *names]
    if all(map(str.isupper, names[::2])) and all(len(name) > 1 for name in names[1::2]):
        return None  # Names under their icons.
    return (title, names) if titled or not any(map(_is_capitalised, names)) else None


def _is_capitalised(line: str) -> bool:
    """As a title or a speaker is."""
    return len(line) > 1 and line[0].isupper()


class PlainLines:
    """Notes each such line as a call at once, to keep its place, and withdraws it if need be."""

    def __init__(self, events: list[Event]) -> None:
        self._events = events
        self._first_event = len(events)
        self._rows: list[list[int]] = [[]]  # Unbroken runs of lines, as places in `events`.
        self._mentions: dict[int, Mention] = {}
        self._prose_lines = 0

    def add(self, mention: Mention) -> None:
        if len(self._mentions) == MAX_CALLS:
            raise too_many_calls()
        self._rows[-1].append(len(self._events))
        self._mentions[len(self._events)] = mention
        self._events.append(mention)

    def prose(self, text: str) -> None:
        if any(map(str.isalpha, text)) and text.lstrip()[0] not in _NO_PROSE:
            self._prose_lines += 1 + text.strip().count("\n")
            if self._rows[-1]:
                self._rows.append([])

    def settle(self, *, announced: bool) -> None:
        """`announced` says that the whole text was labelled as a call."""
        if self._mentions:
            for place in self._mentions.keys() - self._calls(announced):
                self._events[place] = WITHDRAWN

    def _calls(self, announced: bool) -> set[int]:
        shown = self._events[self._first_event :]
        if any(isinstance(event, Mention) and event.shape != Shape.LINE for event in shown):
            return set()  # This text marks its calls, so these lines are something else.
        mentions = self._mentions
        telling = {
            p for p, m in mentions.items() if is_identifier(m.tool) or m.arguments is not None
        }
        calls = set(telling) if len(telling) > 1 or not self._prose_lines else set()
        is_a_list = announced or len(mentions) > max(1, self._prose_lines)
        calls.update(*(row for row in self._rows if is_a_list or len(row) >= _FEWEST_IN_A_ROW))
        first, *rest = mentions
        capitalised = [place for place, mention in mentions.items() if mention.tool[0].isupper()]
        if len(rest) > 1 and capitalised == [first] and first not in telling:
            calls.discard(first)  # A title of one word.
        return calls
