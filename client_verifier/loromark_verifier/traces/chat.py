"""Follows a conversation in plain text: who speaks, which call is open, where a result ends."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from loromark_verifier.traces import phrases
from loromark_verifier.traces.answers import STEP
from loromark_verifier.traces.events import Mention, Place, Returned, Role, Shape
from loromark_verifier.traces.findings import Findings
from loromark_verifier.traces.limits import MAX_CALLS, too_many_calls
from loromark_verifier.traces.literals import parse, scalar
from loromark_verifier.traces.shapes import clean_name
from loromark_verifier.traces.vocabulary import kind_of

_SCREEN_RESULT = ("⎿", "└")
_SCREEN_TURNS: dict[str, Role] = {"⏺": "assistant", "●": "assistant", "\u276f": "user"}
_ICON = re.compile(r"[A-Z]")  # Claude Desktop's copy has the server's initial above each call.
_TITLE = re.compile(r"[^\W\d][\w.:-]*+(?: [\w-]++){0,4}")
_FIELD = re.compile(
    r'(?:\s++(?P<key>[\w-]++): |\s*+<(?:\w+:)?parameter(?: name="|=)(?P<tag>[\w-]++)"?>)'
    r"(?P<value>.*?)(?:</(?:\w+:)?parameter>)?"
)
_CALL_ID = "Call ID:"
_FEWEST_IN_A_ROW = 3


class Chat:
    def __init__(self, findings: Findings, place: Place) -> None:
        self._findings = findings
        self._place = place
        self._role: Role = place.role
        self._prose: list[str] = []
        self._previous = ""  # The last line that was not blank.
        self._last: Mention | None = None
        self._wants_arguments = False
        self._name_follows = False
        self._on_screen = False  # A terminal shows a result, and indents all of it.
        self._first_event = len(findings.events)
        self._rows: list[list[tuple[int, Mention]]] = [
            []
        ]  # Plain lines in a row, and their events.
        self._other_lines = 0

    @property
    def in_result(self) -> bool:
        return self._role == "result"

    def dull_lines(self, text: str, start: int) -> int | None:
        """Take at once a run of lines in which there can be no call, and return its end."""
        found = (self._on_screen and phrases.INDENTED.match(text, start)) or phrases.PROSE.match(
            text, start
        )
        if not found or self._name_follows:
            return None
        self._previous = ""
        self.prose(found[0].removesuffix("\n"))
        return found.end()

    def line(self, line: str, whole: Callable[[], str]) -> int | None:
        """Take a line. If it names a call or its arguments, return where those may begin."""
        previous, self._previous = self._previous, line.strip() or self._previous
        start = phrases.lead(line)
        if self._name_follows and line.strip():
            self._name_follows = False
            if self._titled(line.strip().rpartition(" / ")[2], "chat-window"):
                return len(line)
        if self._name_came_before(line.strip(), previous):
            return len(line)
        if (offset := self._more_arguments(line, start)) is not None:
            return offset
        if self._turn(line, start) or (self._role == "user" and self._place.role == "user"):
            return None
        if _ICON.fullmatch(line.strip()) or phrases.NAME_FOLLOWS.match(line, start):
            self._name_follows = True
            return None
        if self.in_result and line[:1].isspace():
            return None
        return self._call(line, start, whole)

    def give(self, arguments: Any, text: str) -> None:
        """Hand the open call its arguments. `text` is what they were read from."""
        if STEP.search(text):
            self.prose(text)
        if self._last is None or not self._wants_arguments:
            return
        if isinstance(arguments, dict):
            self._last.arguments = arguments
            self._wants_arguments = False
        elif text.strip():
            self._last.pieces.append(text)  # No arguments as such, but it may hold a token.

    def takes(self, value: Any) -> bool:
        """Whether a value on a line of its own belongs to the open call or to its result."""
        if self.in_result:
            self.flush()
            self._findings.result(value, self._place)
            return True
        marked = self._last is not None and self._last.shape != Shape.LINE
        if marked and self._wants_arguments and isinstance(value, dict):
            self.give(value, "")
            return True
        return False

    def prose(self, text: str) -> None:
        self._prose.append(text)
        if not self.in_result and any(map(str.isalpha, text)) and text.lstrip()[:1] not in "#`<":
            self._other_lines += 1 + text.strip().count("\n")
            if self._rows[-1]:
                self._rows.append([])

    def blank(self) -> None:
        if self._prose:
            self._prose.append("")

    def flush(self) -> None:
        if self._prose:
            text, self._prose = "\n".join(self._prose), []
            # Nothing marks the end of a result, so the next request may be part of it.
            role = "unknown" if self.in_result else self._role
            if text.strip():
                self._findings.text(role, text, self._place._replace(streamed=False), scanned=True)

    def finish(self) -> None:
        """Withdraw the plain lines that, seen in their company, are no calls."""
        self.flush()
        plain = [pair for row in self._rows for pair in row]
        if not plain:
            return
        shown = self._findings.events[self._first_event :]
        marked = any(isinstance(event, Mention) and event.shape != Shape.LINE for event in shown)
        telling = sum(_is_telling(mention) for _, mention in plain)
        announced = kind_of(self._place.label).call
        for row in self._rows:
            listed = (
                announced or len(row) >= _FEWEST_IN_A_ROW or len(plain) > max(1, self._other_lines)
            )
            for index, mention in row:
                alone = telling > 1 or self._other_lines == 0
                if marked or not (listed or (alone and _is_telling(mention))):
                    self._findings.events[index] = Returned("")
        if len(plain) > 2 and [m.tool[0].isupper() for _, m in plain].count(True) == 1:
            index, first = plain[0]
            if first.tool[0].isupper() and not _is_telling(first):  # A title of one word.
                self._findings.events[index] = Returned("")

    def _name_came_before(self, line: str, previous: str) -> bool:
        if line.startswith(_CALL_ID) and self._titled(previous.partition(" ")[0], "pretty-print"):
            assert self._last is not None
            self._last.id = line.removeprefix(_CALL_ID).strip() or None
            return True
        is_open = self._wants_arguments and self._last and self._last.shape != Shape.LINE
        return line == "Request" and not is_open and self._titled(previous, "chat-window")

    def _titled(self, title: str, shape: str) -> bool:
        """Note a call that a window shows by its name, or by a title made from it."""
        if not _TITLE.fullmatch(title) or clean_name(title) is None:
            return False
        self._open(title.lower().replace(" ", "_") if " " in title else title, shape)
        return True

    def _more_arguments(self, line: str, start: int) -> int | None:
        call = self._last
        if call is None or self.in_result:
            return None
        if label := phrases.ARGUMENTS_LABEL.match(line, start):
            return label.end()
        field = call.shape in ("pretty-print", "tag") and _FIELD.fullmatch(line)
        if field and self._wants_arguments:
            shown = field["value"]
            value = parse(shown).value if shown.startswith(("{", "[")) else scalar(shown)
            call.arguments = call.arguments or {}
            call.arguments[field["key"] or field["tag"]] = value
            return len(line)
        return None

    def _turn(self, line: str, start: int) -> bool:
        """Note a change of speaker, and say whether a result begins."""
        first = line.lstrip()[:1]
        follows_a_call = self._last is not None or first == "<"
        role = phrases.speaker(line, start) or _SCREEN_TURNS.get(first)
        if first in _SCREEN_RESULT or (follows_a_call and phrases.RESULT_LABEL.match(line, start)):
            role = "result"
        elif line.startswith(("</tool_", "</function_")) and self.in_result:
            role = self._place.role
        if role is not None:
            self.flush()
            self._role, self._wants_arguments = role, False
            self._on_screen = first in _SCREEN_RESULT
        return role == "result"

    def _call(self, line: str, start: int, whole: Callable[[], str]) -> int | None:
        if phrase := phrases.marked_call(line, start):
            names = phrases.series(whole(), start)
            for name in names or [phrase.tool]:
                self._open(name, phrase.shape)
            return len(line) if names else phrase.end
        if self.in_result and not (self._last and self._last.shape == Shape.LINE):
            return None
        if names := phrases.series(whole(), start):
            for name in names:
                self._open(name, Shape.LINE)
            return len(line)
        if found := phrases.plain_call(line, start):
            self._open(found["name"], Shape.LINE)
            return found.end()
        return None

    def _open(self, tool: str, shape: str) -> None:
        self.flush()
        events = self._findings.events
        mention = Mention(tool, self._place, shape)
        if shape == Shape.LINE:
            self._rows[-1].append((len(events), mention))
            if len(self._rows[-1]) > MAX_CALLS:
                raise too_many_calls()
        else:
            self._findings.clues.add(shape)
        events.append(mention)
        self._role, self._on_screen = self._place.role, False
        self._last, self._wants_arguments = mention, True


def _is_telling(mention: Mention) -> bool:
    return phrases.is_identifier(mention.tool) or mention.arguments is not None
