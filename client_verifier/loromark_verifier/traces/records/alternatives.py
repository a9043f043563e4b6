"""Of several replies that were made to one request, only the first may count."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

from loromark_verifier.traces import key_names as words
from loromark_verifier.traces.events import Event, Role, Text
from loromark_verifier.traces.limits import check_replies
from loromark_verifier.traces.records.shapes import Fields

CHOICE_SECTIONS = ("choices", "candidates")
_BODIES = ("message", "delta", "content", "finish_reason")


def first_choice(choices: list[Any]) -> list[Any]:
    """A model that is asked for several replies numbers them, also in each frame of a stream."""
    return [
        choice
        for place, choice in enumerate(choices)
        if not (isinstance(choice, dict) and any(key in choice for key in _BODIES))
        or not choice.get("index", place)
    ]


class Branches:
    """Where messages name their parents, a second reply to one request was made again."""

    def __init__(self) -> None:
        self._requests: dict[str | int, list[Text]] = {}
        self._first_replies: dict[str | int, str | int | None] = {}
        self._repeats: Counter[str | int] = Counter()

    def note(self, message: Fields, events: list[Event]) -> None:
        """Remember a user's message, from which these events were read."""
        if (name := words.MESSAGE_ID.first(message, str | int)) is not None:
            self._requests[name] = [e for e in events if isinstance(e, Text) and e.role == "user"]

    def asked_again(self, message: Fields, speaker: Role | None) -> list[Text]:
        """The request once more, if this message is not the first reply to it."""
        parent = words.PARENT.first(message, str | int)
        if speaker != "assistant" or parent not in self._requests:
            return []
        name = words.MESSAGE_ID.first(message, str | int)
        if self._first_replies.setdefault(parent, name) == name or not self._requests[parent]:
            return []
        self._repeats[parent] += 1
        check_replies(self._repeats[parent])
        return [replace(text) for text in self._requests[parent]]
