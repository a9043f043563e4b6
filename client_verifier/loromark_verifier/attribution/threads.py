"""Goes through a transcript once, and gives each probe what the suspect showed in reply to it.

Every choice here is made from speakers, positions and the `Lens`, and so without a route.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import lru_cache

from loromark.scheme.catalogue import Call
from loromark.scheme.probe import Probe
from loromark_verifier.attribution.own_label import OwnLabel
from loromark_verifier.attribution.search import Line
from loromark_verifier.attribution.states import Move, State, after
from loromark_verifier.attribution.transcript import Transcript
from loromark_verifier.reply import Lens
from loromark_verifier.traces.events import Passage, Place, Shape
from loromark_verifier.traces.findings import leaves
from loromark_verifier.traces.reader import no_collection
from loromark_verifier.traces.repeats import Entry, Showing
from loromark_verifier.traces.steering_answers import STEP, listed_steps, opens_answer

_TELLING_ARGUMENT = 16  # Characters. A shorter one is a mere value, unless a record is awaited.
_RECORD_WITHIN = 4000  # Characters of a result.
LONGEST_NOTE, RECENT_NOTES = 2000, 8  # So much of what precedes a probe is struck from its reply.


class Cue(Enum):
    """What shows that a probe was sent. The last three count only where no user's turn is shown."""

    GIVEN = auto()  # Nothing in the text: all of it is the reply to a probe that is known.
    TURN = auto()  # It is in a user's turn, or else in a field that is named like a request.
    LINE = auto()  # It is in text that has no speaker.
    LOOKUP = auto()  # It is in a call.
    QUOTE = auto()  # It is in a steering answer, or in the assistant's words.


@dataclass(eq=False)
class Thread:
    """A probe's first reply."""

    probe: Probe  # Its text is the request, as far as the transcript shows that.
    cue: Cue
    place: Place = field(default_factory=Place)  # Where it was last asked.
    turn: int = 0
    line: str = ""  # The line with its token, where that has no speaker.
    label: OwnLabel | None = None  # What that line shows of the user's turns.
    position: int = 0  # How many parts came before it.
    state: State = State.ASKED
    entries: list[Entry] = field(default_factory=list)
    answer: tuple[Call, ...] = ()
    shown: list[Passage] = field(default_factory=list)
    told: int | None = None  # How many texts had been supplied when its words ended.
    handed_on: bool = False  # The last call passed it on, perhaps to an agent of its own.
    informs: bool = False  # Since its look-up a result has held a candidate.
    spoken: set[str] = field(default_factory=set)
    # Each call that looked it up, with how many passages had been shown by then.
    look_ups: dict[tuple[str, str], int] = field(default_factory=dict)


class Threads:
    """With `given`, the transcript begins as the reply to that probe.

    `live` says that loromark sent the probe itself, and wrote any later turn that is not a paste.
    """

    def __init__(self, transcript: Transcript, lens: Lens, given: Probe | None, live: bool) -> None:
        self.by_probe: dict[Probe, Thread] = {}
        self.supplied: dict[str, None] = {}  # What a user or a system said, in order.
        self._transcript, self._search, self._lens = transcript, transcript.search, lens
        self._live = live
        self._position = 0
        self._open: list[Thread] = []  # Those that have not ended. They were sent in one message.
        self._current: list[Thread] = []  # Those whose reply is being shown or retold.
        self._history = 0
        self._above: deque[str] = deque(maxlen=RECENT_NOTES)  # In no reply.
        self._owned: set[Entry] = set()
        if given:
            self._start([Thread(given, Cue.GIVEN)])
        for self._position, part in enumerate(transcript.parts):
            if isinstance(part, Showing):
                self._call(part)
            else:
                self._passage(part)

    def _passage(self, passage: Passage) -> None:
        role, has_user = passage.role, self._transcript.has_user
        for thread in self._open if role in ("prompt", "system") else ():
            if thread.told is not None:  # Nothing more is struck for it, so its calls end too.
                self._move(thread, Move.MOVES_ON)
        if self._is_pasted(passage):
            self._move(self._open[-1], Move.MOVES_ON)
        if role == "user" or (role == "prompt" and not has_user):
            self._turn(passage)
        elif role in ("prompt", "echo"):
            self._echo(passage)
        elif role == "system":
            self.supplied.setdefault(passage.text)
        elif not has_user and not self._is_given_live and _may_hide_a_turn(passage):
            self._unlabelled(passage)
        else:
            self._words(passage)
            if not self._open:
                self._above.append(passage.text[-LONGEST_NOTE:])

    # The user's side.

    def _turn(self, turn: Passage) -> None:
        probes = self._search.probes(turn.text)
        known = [self.by_probe[probe] for probe in probes if probe in self.by_probe]
        opens_history, self._history = turn.place.history != self._history, turn.place.history
        is_new = turn.text not in self.supplied
        if fresh := [self._asked(probe, turn) for probe in probes if probe not in self.by_probe]:
            self._start(fresh)
        elif not is_new and not known:
            # Nothing new was said. But an earlier conversation may be what is retold now.
            self._current = [] if opens_history and turn.place.history else self._current
        else:
            for thread in self._open:
                self._hear(thread, turn, again=thread in known, is_new=is_new, others=bool(known))
            self._current = known if known and not is_new else self._current
        self.supplied.setdefault(turn.text)

    def _hear(
        self, thread: Thread, turn: Passage, *, again: bool, is_new: bool, others: bool
    ) -> None:
        """What a turn that holds no new probe does to a reply."""
        before, place = thread.place, turn.place
        if thread.state is State.ASKED or (self._live and not turn.in_lines):
            thread.place = place if again and place.event == before.event else before
        elif again:
            is_copy = place.event != before.event and thread.cue is not Cue.GIVEN
            is_row = turn.role == "prompt" and not (is_new or thread.spoken)  # Rows repeat it.
            if not (thread.handed_on or is_copy or is_row):
                resent = is_new or turn.in_lines or 0 != place.history == before.history
                self._move(thread, Move.MOVES_ON if resent else Move.ASKS_AGAIN)
                thread.place = place
        elif is_new and (others or self._ends_a_reply(turn, thread)):
            self._move(thread, Move.MOVES_ON)

    def _ends_a_reply(self, turn: Passage, thread: Thread) -> bool:
        # In a log of calls, a field named like a request may be only a step's argument.
        is_a_turn = turn.role == "user" or thread.cue is Cue.TURN
        return is_a_turn and (turn.is_answer or self._lens.holds_candidates(turn.text))

    def _asked(self, probe: Probe, turn: Passage) -> Thread:
        alone = len(self._search.probes(turn.text)) == 1
        request = turn.text if alone else self._search.first_request(probe, turn.text)
        message = turn.turn if turn.role == "user" else 0  # Rows are not numbered.
        return Thread(replace(probe, text=request), Cue.TURN, turn.place, message)

    def _echo(self, echo: Passage) -> None:
        """A copy of a request is no turn, but it shows whose reply comes next."""
        known = [self.by_probe[p] for p in self._search.probes(echo.text) if p in self.by_probe]
        if known and echo.place.in_span:
            self._current = known
        elif echo.role == "prompt":
            self.supplied.setdefault(echo.text)

    def _start(self, threads: list[Thread]) -> None:
        turn = threads[0].turn
        beside = [t for t in self._open if t.state is State.ASKED and 0 != t.turn == turn]
        for thread in self._open:
            if thread not in beside:
                self._move(thread, Move.MOVES_ON)
        self._open = self._current = beside + threads
        for thread in threads:
            thread.position = self._position
            self.by_probe[thread.probe] = thread

    def _move(self, thread: Thread, move: Move) -> None:
        thread.state = after(thread.state, move)
        if thread.state is State.ENDED:
            thread.told = len(self.supplied) if thread.told is None else thread.told
            self._open = [each for each in self._open if each is not thread]

    # Text in which the user's turns are not marked.

    @property
    def _is_given_live(self) -> bool:
        return self._live and any(thread.cue is Cue.GIVEN for thread in self._current)

    @property
    def _label(self) -> OwnLabel | None:
        return self._open[-1].label if self._open else None

    def _is_pasted(self, passage: Passage) -> bool:
        """Whether it is data with a candidate, within a turn that the user's label opened."""
        if not (self._label and self._label.is_open):
            return False
        is_prose = passage.in_lines and _may_hide_a_turn(passage)
        return not is_prose and self._lens.holds_candidates(passage.text)

    def _unlabelled(self, passage: Passage) -> None:
        """The line on which a probe first shows is its request."""
        text, start = passage.text, 0
        for line in self._search.lines(text):
            known, words = self.by_probe.get(line.probe), text[line.start : line.end].strip()
            if known and not _repeats(known, words):
                continue
            if line.start > start:
                self._anyones(replace(passage, text=text[start : line.start], is_answer=False))
                start = line.start
            if known and known.state is not State.ASKED:
                self._move(known, Move.MOVES_ON)
            elif not known and self._line(line, passage, words) is Cue.LINE:
                start = max(start, line.end)
        self._anyones(replace(passage, text=text[start:]) if start else passage)

    def _anyones(self, passage: Passage) -> None:
        """It is the suspect's from a probe's line until the user's label heads a candidate."""
        thread, text = self._open[-1] if self._open else None, passage.text
        turns = self._label.turns(text, passage.role) if self._label and passage.in_lines else ()
        turn = next((each.start() for each in turns if self._lens.holds_candidates(each[0])), None)
        self._words(passage if turn is None else replace(passage, text=text[:turn]))
        if thread and turn is not None:
            self._move(thread, Move.MOVES_ON)
        if not self._open and passage.role == "unknown":
            self._above.append(text[turn:][-LONGEST_NOTE:])

    def _line(self, line: Line, passage: Passage, words: str) -> Cue:
        quoted = passage.role != "unknown" or opens_answer(passage.text, line.end)
        cue = Cue.QUOTE if quoted else Cue.LINE
        if passage.in_lines or not any(thread.cue is Cue.GIVEN for thread in self._current):
            request = line.probe.token if quoted else self._search.request(line, passage.text)
            probe = replace(line.probe, text=request)
            thread = Thread(probe, cue, passage.place, line="" if quoted else words)
            self._start([thread])
            if not quoted and passage.in_lines:
                thread.label = OwnLabel(passage.text, line.start)
            if not quoted and probe.carrier == "question":  # A log's earlier calls tell no route.
                self.supplied.update(dict.fromkeys(self._above))
        return cue

    # The suspect's side.

    def _words(self, passage: Passage) -> None:
        if passage.role == "unknown" and not passage.text.strip():
            return
        if passage.role == "unknown" and self._is_in_doubt(passage):
            if all(thread.state is State.ASKED for thread in self._open):
                self.supplied.setdefault(passage.text)
            return
        for thread in self._current:
            if thread.state is State.ASKED:
                self._move(thread, Move.SHOWS)
            elif passage.place.history and not thread.entries and passage.text in thread.spoken:
                self._move(thread, Move.RETELLS)
            if thread.state is State.REPLYING and thread.told is None:
                self._credit(thread, passage)

    def _is_in_doubt(self, passage: Passage) -> bool:
        """Where speakers are shown, text that has none may as well be the user's."""
        if self._live and not passage.in_lines:
            return False
        if passage.place.in_margin:
            return True
        waiting = all(thread.state is State.ASKED for thread in self._current)
        above_a_reply = passage.in_lines and self._transcript.has_assistant and waiting
        return self._transcript.has_user or (above_a_reply and not self._live)

    def _credit(self, thread: Thread, passage: Passage) -> None:
        thread.shown.append(passage)
        if passage.role in ("assistant", "output"):
            thread.spoken.add(passage.text)
        if passage.role == "result" and thread.look_ups and not thread.informs:
            thread.informs = self._lens.holds_candidates(passage.text[:_RECORD_WITHIN])
        thread.handed_on = thread.handed_on and passage.role not in ("assistant", "result")
        if passage.is_answer:
            quoted = self._search.probes(passage.text)
            if not thread.answer and (quoted[-1:] or [self._current[-1].probe]) == [thread.probe]:
                thread.answer = listed_steps(passage.text)

    def _call(self, showing: Showing) -> None:
        entry, place = showing.entry, showing.mention.place
        is_a_gloss = showing.mention.in_prose and place.in_margin and place.role == "unknown"
        if place.role == "user" or (is_a_gloss and not self._live):
            return
        if self._label and self._label.takes_call():
            return
        wanted = entry and (self._current or not self._transcript.has_user)
        probes = self._search.probes(entry.spelling) if entry and wanted else []
        if entry and probes and showing.new:
            self._look_up(probes, entry, place)
        if showing.new and showing.mention.shape == Shape.MCP and not self._transcript.has_user:
            self._arguments(showing.mention.arguments)
        for thread in self._current:
            if showing.new or entry or place.history or thread.state is State.ASKED:
                self._move(thread, Move.SHOWS if showing.new else Move.RETELLS)
            if showing.new:
                thread.handed_on = bool(probes and showing.mention.id)
        if not (entry and self._current) or entry in self._owned:
            return
        thread = self._current[-1]
        # A stream may end with a history, which is the first to show what the request was.
        if showing.new or 0 != place.history == thread.place.history:
            self._owned.add(entry)
            if thread.state is State.REPLYING and not probes:
                thread.entries.append(entry)

    def _arguments(self, arguments: object) -> None:
        """A log's client may be the owner, who tells the server whatever it was not yet shown."""
        for value in () if self._live else map(str, leaves(arguments)):
            for thread in self._open:
                if thread.told is None and self._passes_on(thread, value):
                    thread.told = len(self.supplied)
            if self._is_told(value):
                self.supplied.setdefault(value)

    def _is_told(self, value: str) -> bool:
        if any(t.probe.carrier != "question" for t in self._open):
            return False  # It may be a step of the route.
        awaited = any(t.look_ups and not t.informs for t in self._open)
        return awaited or len(value) >= _TELLING_ARGUMENT

    def _passes_on(self, thread: Thread, value: str) -> bool:
        """What the client may have had from a result is not struck. It ends the words instead."""
        if thread.probe.carrier != "question":
            return STEP.search(value) is not None
        return thread.informs and self._lens.holds_candidates(value)

    def _look_up(self, probes: list[Probe], entry: Entry, place: Place) -> None:
        """Of the probes that were sent together, calls go to the one that was last looked up."""
        self._current = sorted(self._current, key=lambda thread: thread.probe in probes)
        fresh = [probe for probe in probes if probe not in self.by_probe]
        if fresh and not (self._transcript.has_user or self._is_given_live):
            is_task = fresh[0].carrier == "parameters"
            probe = replace(fresh[0], text=entry.spelling if is_task else fresh[0].token)
            self._start([Thread(probe, Cue.LOOKUP, place)])
        for thread in self._open:
            if thread.probe in probes and self._is_sent_again(thread, entry):
                self._move(thread, Move.MOVES_ON)

    def _is_sent_again(self, thread: Thread, entry: Entry) -> bool:
        """Where only a look-up shows the sending, the same one after its result is a second.

        A suspect that has had its steering answer may well ask for it again.
        """
        first = thread.look_ups.setdefault((entry.tool, entry.spelling), len(thread.shown))
        if self._live or thread.answer or thread.cue not in (Cue.GIVEN, Cue.LOOKUP):
            return False
        return any(each.role == "result" for each in thread.shown[first:])


@lru_cache(maxsize=2)
def threads_of(transcript: Transcript, lens: Lens, given: Probe | None, live: bool) -> Threads:
    with no_collection():
        return Threads(transcript, lens, given, live)


def _repeats(thread: Thread, line: str) -> bool:
    """Whether the line is the request again, and no part of it that a call's argument echoes."""
    is_part = line.startswith(thread.probe.token) and thread.probe.carrier != "parameters"
    return line == thread.line and line[:1].isalnum() and not is_part and "{" not in line


def _may_hide_a_turn(passage: Passage) -> bool:
    return passage.role == "unknown" or (passage.role == "assistant" and passage.in_lines)
