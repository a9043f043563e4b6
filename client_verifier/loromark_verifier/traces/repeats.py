"""Decides which mentions are one call.

A trace may tell its calls several times over. Within one telling, the n-th mention of a call is
its n-th occurrence; across tellings, and each time a history starts again, they are the same.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from loromark.scheme.catalogue import Call
from loromark_verifier.traces.events import TOLD, Event, Mention, Returned, Shape, Text
from loromark_verifier.traces.limits import MAX_CALLS, too_many_calls
from loromark_verifier.traces.literals import json_safe

_SHORTEST_RANDOM_ID = 16  # Shorter ids, such as call_0, are counted anew in each conversation.
_NO_ARGUMENTS = ("", "{}")  # A stream shows these before the real ones.
_spell = json.JSONEncoder(sort_keys=True, check_circular=False).encode


@dataclass(eq=False, slots=True)
class Entry:
    """One call."""

    tool: str
    arguments: dict[str, Any] | None
    spelling: str  # The arguments as text, also where they are no object.
    id: str | None
    topic: int = 0  # Numbers its conversation.

    @property
    def call(self) -> Call:
        return Call(self.tool, self.arguments)


class Showing(NamedTuple):
    entry: Entry | None  # None for a model's wish that a tool's own span stands for.
    new: bool
    mention: Mention


class _Seen(NamedTuple):
    times: int
    mention: Mention
    results: int  # How many results its id had had by then.


@dataclass(slots=True)
class _Telling:
    history: int = 0
    counts: dict[Hashable, int] = field(default_factory=dict)
    seen: dict[Hashable, _Seen] = field(default_factory=dict)


def settle(events: list[Event]) -> Iterator[Showing | Text]:
    """The events in their order, each mention resolved to the call that it shows."""
    ledger = _Ledger()
    run = {e.tool for e in events if isinstance(e, Mention) and e.shape == Shape.SPAN}
    for event in events:
        if isinstance(event, Returned):
            ledger.results[event.id] += 1
        elif isinstance(event, Text):
            if event.role == "user" or (event.role in ("prompt", "echo") and event.place.in_span):
                ledger.request(event)
            yield event
        elif event.place.role in TOLD:
            continue  # An example, or what the user pasted.
        elif event.place.in_span and event.shape != Shape.SPAN and event.tool in run:
            yield Showing(None, False, event)
        else:
            yield ledger.enter(event)


class _Ledger:
    def __init__(self) -> None:
        self.results: defaultdict[str | None, int] = defaultdict(int)
        self._topics: dict[str, int] = {}
        self._topic = 0  # What comes before the first request may be retold after it.
        self._tellings: defaultdict[Hashable, _Telling] = defaultdict(_Telling)
        self._index: defaultdict[Hashable, list[Entry]] = defaultdict(list)
        self._history = 0
        self._total = 0

    def request(self, request: Text) -> None:
        """A conversation is known by its first request: hosts slip in later ones of their own."""
        if not request.place.history or request.place.history != self._history:
            self._topic = self._topics.setdefault(request.text, len(self._topics))
        self._history = request.place.history

    def enter(self, mention: Mention) -> Showing:
        shown = Entry(mention.tool, *_arguments(mention), mention.id, self._topic)
        telling = self._telling(mention)
        known, likenesses, identities = None, self._likenesses(shown), self._identities(shown)
        if identities:
            known, repeated = self._by_id(shown, mention, telling, *identities)
            if known and known.topic != self._topic:  # This telling words the request otherwise.
                self._topic = known.topic
                likenesses = self._likenesses(shown)
            if known and repeated:
                return Showing(self._complete(known, shown), False, mention)
        for key in likenesses:
            count = telling.counts[key] = telling.counts.get(key, 0) + 1
            if known is None and key in self._index:
                known = _nth(self._index[key], count, shown)
        if known:
            return Showing(self._complete(known, shown), False, mention)
        self._total += 1
        if self._total > MAX_CALLS:
            raise too_many_calls()
        for key in likenesses + identities:
            self._index[key].append(shown)
        return Showing(shown, True, mention)

    def _telling(self, mention: Mention) -> _Telling:
        place = mention.place
        name = place.event, place.section, mention.shape
        if place.history and self._tellings[name].history != place.history:
            self._tellings[name] = _Telling(place.history)
        return self._tellings[name]

    def _by_id(
        self, shown: Entry, mention: Mention, telling: _Telling, by_id: Hashable, exact: Hashable
    ) -> tuple[Entry | None, bool]:
        """The known call with this id, and whether this telling has shown it already."""
        holders = self._index.get(by_id, [])
        before, results = telling.seen.get(exact), self.results[mention.id]
        again = before is None or _is_another(mention, before, results, len(holders) > 1)
        times = (before.times if before else 0) + again
        telling.seen[exact] = _Seen(times, mention, results)
        last = telling.seen.get(by_id)
        telling.seen[by_id] = telling.seen[exact]
        if times <= len(same := self._index.get(exact, [])):
            return same[times - 1], not again
        if not holders or (last and _is_another(mention, last, results, len(holders) > 1)):
            return None, False
        latest = holders[-1]
        unknown = latest.spelling in _NO_ARGUMENTS or shown.spelling in _NO_ARGUMENTS
        # Another telling may spell the name or the arguments in its own way.
        retold = last is None and len(holders) == 1 and _is_random(mention.id)
        retold = retold or (
            last is None and not shown.spelling and latest.tool.endswith(shown.tool)
        )
        still_open = last is None or last.results == results
        if retold or (latest.tool == shown.tool and unknown and still_open):
            return latest, last is not None
        return None, False

    def _complete(self, known: Entry, shown: Entry) -> Entry:
        if known.spelling in _NO_ARGUMENTS and len(shown.spelling) > len(known.spelling):
            known.arguments, known.spelling = shown.arguments, shown.spelling
            for key in (self._likenesses(known)[0], *self._identities(known)[1:]):
                self._index[key].append(known)
        return known

    def _likenesses(self, entry: Entry) -> tuple[Hashable, ...]:
        return ("like", self._topic, entry.tool, entry.spelling), ("named", self._topic, entry.tool)

    def _identities(self, entry: Entry) -> tuple[Hashable, ...]:
        if entry.id is None:
            return ()
        scope = None if _is_random(entry.id) else self._topic
        return ("id", scope, entry.id), ("exact", scope, entry.id, entry.tool, entry.spelling)


def _is_another(mention: Mention, before: _Seen, results: int, id_is_reused: bool) -> bool:
    """Whether a mention with an id that its telling has used before is a further call."""
    place = mention.place
    # A log of events repeats a call as it goes on, and again when its session is resumed.
    is_event = place.depth == 0 and _is_random(mention.id)
    if mention.starts or (0 != mention.beside == before.mention.beside and not is_event):
        return True
    if results == before.results:
        return False
    may_be_reused = place.history != 0 or not _is_random(mention.id)
    return id_is_reused or (may_be_reused and 0 != place.holder == before.mention.place.holder)


def _nth(entries: list[Entry], number: int, shown: Entry) -> Entry | None:
    """The call that a mention without a known id retells, if nothing speaks against it."""
    if number > len(entries):
        return None
    entry = entries[number - 1]
    if entry.id is not None and shown.id is not None:
        # A window's view of a call has an id of its own, and no arguments.
        return entry if (entry.spelling == "") != (shown.spelling == "") else None
    hidden = entry.arguments is None or shown.arguments is None
    return entry if hidden or entry.spelling == shown.spelling else None


def _is_random(call_id: str | None) -> bool:
    return call_id is not None and len(call_id) >= _SHORTEST_RANDOM_ID


def _arguments(mention: Mention) -> tuple[dict[str, Any] | None, str]:
    given = mention.given()
    if isinstance(given, str | None):
        return None, given or ""
    given = json_safe(given)
    return given if isinstance(given, dict) else None, _spell(given)
