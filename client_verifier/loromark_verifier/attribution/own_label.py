"""Learns the user's label from the line that a probe stands on, where no reader knew that label.

Whatever marks that line, and not the first line of the reply, marks the user's other turns too.
Such a turn ends at the reply's own label, or at any label or call if the reply has none.
"""

from __future__ import annotations

import re

from loromark_verifier.traces.events import Role
from loromark_verifier.traces.prose.speakers import ASSISTANTS_LABEL

_LONGEST_LABEL = 60
_LABEL_END = re.compile(r"""[^\w\s,.'"?!] |[\t>\uff1a]""")
_ANY_LABEL = rf".{{0,{_LONGEST_LABEL}}}?(?:{_LABEL_END.pattern})"
_LIST_MARK = re.compile(r"[-*+•#\d.)\s]*")
_CHANGING = re.compile(r"\d+|\b[AP]M\b")  # In a time, or the number of a turn.
_FIRST_LINE = re.compile(r"\S[^\n]{0,200}")
_ALONE = r"[ \t]*\n\s*"  # What follows a name on a line of its own.
_NO_ARGUMENTS = r"(?![ \t]*[{\[])"  # A log may label a call's input as it did the request.
_LETTER = re.compile(r"[^\W\d_]")


class OwnLabel:
    def __init__(self, text: str, start: int) -> None:
        """The probe's line starts at `start`."""
        self._line = text[start : start + _LONGEST_LABEL].lstrip().partition("\n")[0]
        self._patterns = _labels(self._line)
        above = text[max(0, start - 2 * _LONGEST_LABEL) : start].rstrip().rpartition("\n")[2]
        if len(above) <= _LONGEST_LABEL and _LETTER.search(above):
            self._patterns.append(_pattern(above.strip()) + _ALONE)
        self._ending = ""  # Known once the reply has begun.
        self.is_open = False  # The last text ended within a turn, as where data was pasted.

    def turns(self, text: str, role: Role) -> list[re.Match[str]]:
        """The user's, in each text that follows the probe's line."""
        if not self._ending and (first := _FIRST_LINE.search(text)):
            self._learn_reply(first[0], role)
        if not (self._patterns and self._ending):
            return []
        goes_on = rf"(?![ \t]*(?:{self._ending}))"
        opening = rf"^[ \t]*(?:{'|'.join(self._patterns)}){_NO_ARGUMENTS}"
        opening += rf"|\A{goes_on}" * (self.is_open and role == "unknown")
        turn = rf"(?m)(?:{opening}).*(?:\n{goes_on}.*)*+"
        turns = list(re.finditer(turn, text))
        self.is_open = bool(turns) and turns[-1].end() == len(text)
        return turns

    def takes_call(self) -> bool:
        """Whether a call that comes now is the user's. It ends a turn that no label would end."""
        self.is_open = self.is_open and self._ending != _ANY_LABEL
        return self.is_open

    def _learn_reply(self, line: str, role: Role) -> None:
        self._patterns = [each for each in self._patterns if not re.match(each, f"{line}\n")]
        labels = [each for each in _labels(line) if not re.match(each, self._line)]
        if role == "assistant":
            labels = [ASSISTANTS_LABEL]  # The reader took the first one off.
        elif not labels and all(each.endswith(_ALONE) for each in self._patterns):
            labels = [_pattern(line.rstrip()) + r"[ \t]*$"]
        self._ending = "|".join(labels) or _ANY_LABEL


def _labels(line: str) -> list[str]:
    labels = (line[: end.end()] for end in _LABEL_END.finditer(line, 0, _LONGEST_LABEL))
    return [_pattern(each) for each in labels if not _LIST_MARK.fullmatch(each)]


def _pattern(label: str) -> str:
    return r"(?:\d+|[AP]M)".join(map(re.escape, _CHANGING.split(label)))
