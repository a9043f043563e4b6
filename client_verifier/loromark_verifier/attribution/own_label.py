"""Learns the user's label from the line that a probe stands on, where no reader knew that label.

Whatever marks that line, and not the first line of the reply, marks the user's other turns too.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

_LONGEST_LABEL = 60
_LABEL_END = re.compile(r"""[^\w\s,.'"?!] |[\t>\uff1a]""")
_LIST_MARK = re.compile(r"[-*+•#\d.)\s]*")
_CHANGING = re.compile(r"\d+|\b[AP]M\b")  # In a time, or the number of a turn.
_FIRST_LINE = re.compile(r"\S[^\n]{0,200}")
# What follows a label is no argument of a call, and goes on over the lines that have no label.
_TURN = (
    r"(?m)^[ \t]*(?:LABEL)(?![ \t]*[{\[]).*"
    rf"(?:\n(?!.{{0,{_LONGEST_LABEL}}}?(?:{_LABEL_END.pattern})).*){{0,100}}"
)
_LETTER = re.compile(r"[^\W\d_]")


class OwnLabel:
    def __init__(self, text: str, start: int) -> None:
        """The probe's line starts at `start`."""
        line = text[start : start + _LONGEST_LABEL].lstrip().partition("\n")[0]
        labels = (line[: end.end()] for end in _LABEL_END.finditer(line))
        self._patterns = [_pattern(each) for each in labels if not _LIST_MARK.fullmatch(each)]
        above = text[max(0, start - 2 * _LONGEST_LABEL) : start].rstrip().rpartition("\n")[2]
        if len(above) <= _LONGEST_LABEL and _LETTER.search(above):  # A name on a line of its own.
            self._patterns.append(_pattern(above.strip()) + r"[ \t]*\n\s*")
        self._has_reply = False

    def turns(self, text: str) -> Iterator[re.Match[str]]:
        """The user's, in each text that follows the probe's line. One ends at any other label."""
        if not self._has_reply and (first := _FIRST_LINE.search(text)):
            self._has_reply = True
            self._patterns = [
                each for each in self._patterns if not re.match(each, f"{first[0]}\n")
            ]
        if self._patterns:
            yield from re.finditer(_TURN.replace("LABEL", "|".join(self._patterns)), text)


def _pattern(label: str) -> str:
    return r"(?:\d+|[AP]M)".join(map(re.escape, _CHANGING.split(label)))
