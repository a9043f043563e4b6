"""Follows the calls in plain text: which one is open, and where its result ends."""

from __future__ import annotations

import re
from typing import Any

from loromark_verifier.traces.events import Mention, Place, Returned, Shape
from loromark_verifier.traces.findings import Findings
from loromark_verifier.traces.key_names import kind_of
from loromark_verifier.traces.limits import clean_name
from loromark_verifier.traces.literals import parse, scalar
from loromark_verifier.traces.prose import phrases
from loromark_verifier.traces.prose.plain_lines import PlainLines

_SCREEN_RESULT = ("⎿", "└")
_SCREEN_TURNS = ("⏺", "●", "\u276f")
_ICON = re.compile(r"[A-Z]")  # Claude Desktop's copy has the server's initial above each call.
_TITLE = re.compile(r"[^\W\d][\w.:-]*+(?: [\w-]++){0,4}")
_FIELD = re.compile(
    r'(?:\s++(?P<key>[\w-]++): |\s*+<(?:\w+:)?parameter(?: name="|=)(?P<tag>[\w-]++)"?>)'
    r"(?P<value>.*?)(?:</(?:\w+:)?parameter>)?"
)
_YAML_OPENERS = ("function:", "- function:", "- type: tool_use", "- functionCall:")
# Source code is quoted, and never run. Calls are put in fences for data, or in plain ones.
_FENCE = re.compile(r"\s*```(py|js\b|javascript|ts|typescript|java|c\b|cpp|go|rust|ruby|diff|sql)?")
_CALL_ID = "Call ID:"


class CallLines:
    def __init__(self, findings: Findings, place: Place) -> None:
        self._findings = findings
        self._place = place
        self._unstreamed = place._replace(streamed=False) if place.streamed else place
        self.in_result = False
        self._prose: list[str] = []
        self._previous = ""  # The last line that was not blank.
        self._last: Mention | None = None
        self._wants_arguments = False
        self._name_follows = False
        self._in_code = False
        self._on_screen = False  # A terminal shows a result, and indents all of it.
        self._plain = PlainLines(findings.events)

    @property
    def _awaits_arguments(self) -> bool:
        """Whether a call that was marked as one may get its arguments on a later line."""
        return self._wants_arguments and self._last is not None and self._last.shape != Shape.LINE

    def dull_lines(self, text: str, start: int) -> int | None:
        """Take at once a run of lines in which there can be no call, and return its end."""
        indented = self._on_screen and phrases.INDENTED.match(text, start)
        found = indented or phrases.PROSE.match(text, start)
        if not found or self._name_follows:
            return None
        self._previous = found[0].rstrip().rpartition("\n")[2].strip()
        self.prose(found[0].removesuffix("\n"))
        return found.end()

    def line(self, line: str, words: str) -> int | None:
        """Take a line's start. If it names a call or its arguments, return where those may begin.

        `words` is the whole line, less any data in it.
        """
        previous, self._previous = self._previous, line.strip() or self._previous
        start = phrases.lead(line)
        announced, self._name_follows = self._name_follows, self._name_follows and not line.strip()
        if self._name_came_before(line.strip(), previous):
            return len(line)
        title = line.strip().rpartition(" / ")[2]
        if announced and len(title) > 1 and self._titled(title, "chat-window"):
            return len(line)
        if (offset := self._more_arguments(line, start)) is not None:
            return offset
        if self._turn(line, start):
            return None
        if phrases.NAME_FOLLOWS.match(line, start):
            self._name_follows = True
            return None
        if _ICON.fullmatch(line.strip()):  # Or a name: that stands unless the text marks its calls.
            self._name_follows = True
        if self._is_code(line) or (self.in_result and line[:1].isspace()):
            return None
        return self._call(line, start, words)

    def give(self, arguments: Any, text: str) -> None:
        """Hand the open call its arguments. `text` is what they were read from."""
        if self._last is None or not self._wants_arguments:
            return
        if isinstance(arguments, dict):
            self._last.arguments = arguments
            self._wants_arguments = False
        elif isinstance(arguments, str) and arguments.startswith("{"):
            self._last.pieces = [arguments]
            self._wants_arguments = False
        elif text.strip():
            self._last.pieces.append(text)  # No arguments as such, but it may hold a token.

    @property
    def may_call(self) -> bool:
        return not (self.in_result or self._in_code)

    @property
    def takes_values(self) -> bool:
        return not self.may_call or self._awaits_arguments

    def takes(self, value: Any) -> bool:
        """Whether a value on a line of its own belongs to the open call or to its result."""
        if self._in_code:
            return True
        if self.in_result:
            self.flush()
            self._findings.result(value, self._place)
            return True
        if self._awaits_arguments and isinstance(value, dict | str):
            self.give(value, "")
            return True
        return False

    def prose(self, text: str) -> None:
        self._prose.append(text)
        if not self.in_result:
            self._plain.prose(text)

    def shown(self, text: str) -> None:
        """Keep the words of a line that was read as a call, in case it was none."""
        self._prose.append(text)

    def blank(self) -> None:
        if self._prose:
            self._prose.append("")

    def flush(self) -> None:
        if self._prose:
            text, self._prose = "\n".join(self._prose), []
            # Nothing marks the end of a result, so the next request may be part of it.
            if text.strip():
                self._findings.text("unknown", text, self._unstreamed, scanned=True)

    def finish(self) -> None:
        self.flush()
        self._plain.settle(announced=kind_of(self._place.label).call)

    def _is_code(self, line: str) -> bool:
        if "```" in line and (fence := _FENCE.match(line)):
            self._in_code = fence[1] is not None
        return self._in_code

    def _name_came_before(self, line: str, previous: str) -> bool:
        if line.startswith(_CALL_ID):
            call_id = line.removeprefix(_CALL_ID).strip().removeprefix("None") or None
            return self._titled(previous.partition(" ")[0], "pretty-print", call_id)
        if previous in _YAML_OPENERS and line.startswith("name: "):
            return self._titled(line.removeprefix("name: ").strip("'\""), "yaml")
        return (
            line == "Request"
            and not self._awaits_arguments
            and self._titled(previous, "chat-window")
        )

    def _titled(self, title: str, shape: str, call_id: str | None = None) -> bool:
        """Note a call that a window shows by its name, or by a title made from it."""
        if not _TITLE.fullmatch(title) or clean_name(title) is None:
            return False
        self._open(title.lower().replace(" ", "_") if " " in title else title, shape, call_id)
        return True

    def _more_arguments(self, line: str, start: int) -> int | None:
        call = self._last
        if call is None or self.in_result:
            return None
        field = call.shape in ("pretty-print", "tag") and _FIELD.fullmatch(line)
        if field and self._wants_arguments:
            shown = field["value"]
            value = parse(shown).value if shown.startswith(("{", "[")) else scalar(shown)
            call.arguments = call.arguments or {}
            call.arguments[field["key"] or field["tag"]] = value
            return len(line)
        label = phrases.ARGUMENTS_LABEL.match(line, start)
        return label.end() if label else None

    def _turn(self, line: str, start: int) -> bool:
        """Note where a result begins or ends, and say whether one begins."""
        first = line.lstrip()[:1]
        # A call that was written as JSON is the walker's, and unknown here.
        follows_a_call = self._last is not None or first == "<" or line.startswith("Observation")
        labelled = follows_a_call and phrases.RESULT_LABEL.match(line, start)
        begins = bool(labelled) or first in _SCREEN_RESULT
        closed = self.in_result and line.startswith(("</tool_", "</function_", "Action:"))
        if begins or closed or first in _SCREEN_TURNS or phrases.GOES_ON.match(line, start):
            self.flush()
            self.in_result, self._wants_arguments = begins, False
            self._on_screen = first in _SCREEN_RESULT
        if begins and self._last and self._last.id:
            self._findings.events.append(Returned(self._last.id))
        return begins

    def _call(self, line: str, start: int, words: str) -> int | None:
        phrase = phrases.marked_call(words[: len(line)], start)
        inline = [] if self.in_result else phrases.inline_calls(words)
        if len(inline) > bool(phrase):
            for name in inline:
                self._open(name, phrase.shape if phrase else Shape.LINE)
            return len(line)
        if phrase:
            names = phrases.series(words, start)
            for name in names or [phrase.tool]:
                self._open(name, phrase.shape)
            return len(line) if names else phrase.end
        if self.in_result and not (self._last and self._last.shape == Shape.LINE):
            return None
        if names := phrases.series(words, start):
            for name in names:
                self._open(name, Shape.LINE)
            return len(line)
        if found := phrases.plain_call(line, start):
            self._open(found["name"], Shape.LINE)
            return found.end()
        return None

    def element(self, tool: str, arguments: dict[str, Any]) -> None:
        self._open(tool, "element")
        self.give(arguments, "")

    def _open(self, tool: str, shape: str, call_id: str | None = None) -> None:
        self.flush()
        mention = Mention(tool, self._place, shape, call_id, in_prose=True)
        if shape == Shape.LINE:
            self._plain.add(mention)
        else:
            self._findings.clues.add(shape)
            self._findings.events.append(mention)
        self.in_result = self._on_screen = False
        self._last, self._wants_arguments = mention, True
