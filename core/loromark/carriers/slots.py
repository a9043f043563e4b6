"""The ordinary task parameters in which the `parameters` carrier writes its tag."""

from __future__ import annotations

import datetime
import re
import unicodedata
from typing import NamedTuple


def canonical(text: str) -> str:
    """Fold away what a front end may change without rewording: form, case and spacing."""
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    return " ".join(folded.split())


class NumberSlot(NamedTuple):
    name: str
    first: int
    size: int

    @property
    def pattern(self) -> str:
        return r"0|[1-9][0-9]{0,19}"

    def spell(self, digit: int) -> str:
        return str(self.first + digit)

    def digit(self, value: str) -> int:
        return int(value) - self.first


class DateSlot(NamedTuple):
    name: str
    first: datetime.date
    size: int

    @property
    def pattern(self) -> str:
        return r"[0-9]{4}-[0-9]{2}-[0-9]{2}"

    def spell(self, digit: int) -> str:
        return (self.first + datetime.timedelta(digit)).isoformat()

    def digit(self, value: str) -> int:
        return (datetime.date.fromisoformat(value) - self.first).days


class ChoiceSlot(NamedTuple):
    name: str
    choices: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.choices)

    @property
    def pattern(self) -> str:
        return "|".join(words_pattern(c) for c in sorted(self.choices, key=len, reverse=True))

    def spell(self, digit: int) -> str:
        return self.choices[digit]

    def digit(self, value: str) -> int:
        return [canonical(choice) for choice in self.choices].index(canonical(value))


Slot = NumberSlot | DateSlot | ChoiceSlot


def words_pattern(words: str) -> str:
    return r"\s+".join(re.escape(word) for word in canonical(words).split())


# 17 + 10 + 9 + 2 + 13 + 13 = 64 bits. Probes already sent depend on these values.
DEFAULT_SLOTS: tuple[Slot, ...] = (
    NumberSlot("budget", 1000, 1 << 17),
    DateSlot("due", datetime.date(2028, 1, 1), 1 << 10),
    NumberSlot("quantity", 1, 1 << 9),
    ChoiceSlot("priority", ("low", "normal", "high", "urgent")),
    NumberSlot("cost center", 1000, 1 << 13),
    NumberSlot("ticket", 10000, 1 << 13),
)
