"""Finds the probes in a transcript, and gives each the calls and the answer that follow it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from loromark import Call, Probe
from loromark.carriers.parameters import MAX_TASK_CHARACTERS
from loromark.carriers.reference import unverified_tokens
from loromark.carriers.slots import canonical
from loromark_verifier.reply import Reply
from loromark_verifier.traces.answers import listed_steps, split_after_answers
from loromark_verifier.traces.events import Place, Role, Shape, Text
from loromark_verifier.traces.ledger import Entry, Showing

FindProbes = Callable[[str], list[Probe]]

_AROUND_A_TOKEN = 300


@dataclass(slots=True)
class Passage:
    role: Role
    text: str
    place: Place
    is_answer: bool = False

    @property
    def in_lines(self) -> bool:
        """Whether it is plain text, and no field of a record."""
        return self.place.depth == 0


@dataclass
class Thread:
    """A probe's first reply."""

    probe: Probe  # Its text is the passage in which it was first seen.
    request: Passage | None = None  # Unset where the probe shows only within its reply.
    sent_in: str | None = None  # The type of record that sent it.
    answered: bool = False
    entries: list[Entry] = field(default_factory=list)
    answer: tuple[Call, ...] = ()
    # The probe was shown again: sent again, unless the reply so far is now retold as well.
    asked_again: bool = False
    closed: bool = False
    handed_on: bool = False  # The last call passed it on, perhaps to an agent of its own.
    said: set[str] = field(default_factory=set)

    def was_sent(self, probe: Probe) -> bool:
        """Whether the transcript shows the request. A reply's last words may quote the token."""
        if self.request is None or self.request.role in ("user", "prompt"):
            return self.request is not None
        last_line = probe.text.strip().rpartition("\n")[2]
        return " ".join(last_line.split()) in " ".join(self.request.text.split())

    @property
    def was_replied_to(self) -> bool:
        """Whether this is more than a mention, as in a suspect's note of earlier requests."""
        asked = self.request is not None and (self.request.role == "user" or self.request.in_lines)
        return bool(self.answer or (asked and self.entries))

    @property
    def may_be_over(self) -> bool:
        return self.answered and not self.handed_on

    @property
    def reply(self) -> Reply:
        return Reply(tuple(entry.call for entry in self.entries), self.answer)


def passages(timeline: Iterable[Showing | Text]) -> list[Showing | Passage]:
    parts: list[Showing | Passage] = []
    for item in timeline:
        if isinstance(item, Showing):
            parts.append(item)
            continue
        for text, is_answer in split_after_answers(item.text):
            parts.append(Passage(item.role, text, item.place, is_answer))
    return parts


class Threads:
    """A transcript's parts, shared out among its probes by position alone."""

    def __init__(self, parts: list[Showing | Passage], find_probes: FindProbes) -> None:
        self.by_probe: dict[Probe, Thread] = {}
        self.whole = Reply()  # All that was shown, less the calls that carry a probe.
        self._find = find_probes
        self._probes_in = _search(parts, find_probes)
        self._current: Thread | None = None
        self._history = 0  # The history in which the current probe was last shown.
        self._owned: set[Entry] = set()
        calls = []
        for part in parts:
            if isinstance(part, Passage):
                self._passage(part)
            elif not self._showing(part) and part.new and part.entry:
                calls.append(part.entry.call)
        self.whole = self.whole._replace(calls=tuple(calls))

    def _passage(self, passage: Passage) -> None:
        probes = self._probes_in.get(passage.text, [])
        threads = [self._thread(probe, passage) for probe in probes]
        if passage.is_answer:
            self._answer(passage, threads[-1] if threads else self._current)
        elif threads and passage.role in ("user", "prompt"):
            self._request(threads, passage, sent=passage.role == "user")
        elif (passage.role == "unknown" or passage.in_lines) and (
            asked := [each for each in threads if each.probe.text in passage.text]
        ):  # With no speaker to rely on, the line that first showed a probe is its request.
            self._request(asked, passage, sent=passage.in_lines)
        elif passage.role in ("assistant", "result") and (thread := self._current):
            if passage.role == "assistant" and passage.text in thread.said and not thread.entries:
                thread.asked_again = False
            thread.said.add(passage.text)
            thread.answered = True

    def _thread(self, probe: Probe, passage: Passage) -> Thread:
        if probe not in self.by_probe:
            text = self._wording(probe, passage)
            self._current = self.by_probe[probe] = Thread(replace(probe, text=text))
        return self.by_probe[probe]

    def _request(self, threads: list[Thread], passage: Passage, *, sent: bool) -> None:
        for thread in threads:
            if thread.request is None and not thread.answered:
                thread.request = passage
            if sent and thread.sent_in is None:
                thread.sent_in = passage.place.event
            # A log may keep a copy of the request in a record of another type.
            if sent and thread.sent_in == passage.place.event and thread.may_be_over:
                thread.asked_again = True
        self._current, self._history = threads[-1], passage.place.history

    def _answer(self, passage: Passage, thread: Thread | None) -> None:
        if thread is None or not thread.answer or not self.whole.answer:
            answer = listed_steps(passage.text)
            self.whole = self.whole._replace(answer=self.whole.answer or answer)
            if thread and not (thread.closed or thread.asked_again):
                thread.answer = thread.answer or answer
        if thread:
            thread.answered, thread.handed_on = True, False

    def _showing(self, showing: Showing) -> bool:
        """Give the call to the current probe. Return whether it carries a probe itself."""
        entry = showing.entry
        probes = self._probes_in.get(entry.spelling, []) if entry else []
        if entry and probes and showing.new:
            passage = Passage("result", entry.spelling, showing.mention.place)
            self._current = [self._thread(probe, passage) for probe in probes][-1]
            if showing.mention.shape == Shape.MCP:  # In a log of a server, that is the request.
                self._request([self._current], passage, sent=True)
        if (thread := self._current) is None:
            return bool(probes)
        if showing.new:
            thread.closed = thread.closed or thread.asked_again
            thread.handed_on = bool(probes)
        elif entry or showing.mention.place.history:
            thread.asked_again = False
        thread.answered = True
        # A stream may end with a history, which is the first to show what the request was.
        retold = self._history != 0 and showing.mention.place.history == self._history
        if entry and (showing.new or retold) and entry not in self._owned:
            self._owned.add(entry)
            if not (probes or thread.closed):
                thread.entries.append(entry)
        return bool(probes)

    def _wording(self, probe: Probe, passage: Passage) -> str:
        """The least text around the probe that reads well and from which it can be found again."""
        text = passage.text
        is_request = passage.role in ("user", "prompt") and len(text) <= 2 * MAX_TASK_CHARACTERS
        if is_request and len(self._probes_in[text]) == 1:
            return text
        at = text.lower().find(probe.token)
        end = at + len(probe.token)
        if probe.carrier == "reference":
            before = text[max(0, at - _AROUND_A_TOKEN) : at].rpartition("\n")[2]
            line = before + text[at : end + _AROUND_A_TOKEN].partition("\n")[0]
            return line if self._find(line) == [probe] else probe.token
        tail = text[max(0, at - MAX_TASK_CHARACTERS - 2) : end]
        return tail if at >= 0 and probe in self._find(tail) else text


def _search(parts: list[Showing | Passage], find_probes: FindProbes) -> dict[str, list[Probe]]:
    texts = dict.fromkeys(
        part.text if isinstance(part, Passage) else part.entry.spelling if part.entry else ""
        for part in parts
    )
    # One search of everything is far cheaper than one of each part, and most hold no probe.
    probes = {probe.token: probe for probe in find_probes("\n".join(texts))}
    spelt = [canonical(token) for token, probe in probes.items() if probe.carrier == "parameters"]
    found = {}
    for text in texts if probes else ():
        shown = [probes[token] for token in unverified_tokens(text) if token in probes]
        if spelt and any(map(canonical(text).__contains__, spelt)):
            shown = find_probes(text)  # The parameters are a probe only behind their own task.
        if shown:
            found[text] = shown
    return found
