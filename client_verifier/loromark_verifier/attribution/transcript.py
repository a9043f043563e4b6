"""A timeline in which each part has a side: the user's, the suspect's, or one that is not shown."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from loromark.carriers.spellings import squeeze
from loromark_verifier.attribution.search import FindProbes, Search
from loromark_verifier.traces.events import Passage, Role
from loromark_verifier.traces.reader import no_collection, read_timeline
from loromark_verifier.traces.repeats import Showing

Part = Showing | Passage

NAMES_NOTE = (
    "The chat's speakers have names and no roles. The one who first shows a probe was taken for "
    "the user, and the next for the suspect."
)
PARTNER_NOTE = "Whoever answers the user has a name and no role, and was taken for the suspect."
NO_SENDER_NOTE = (
    "None of the speakers is seen to send the probe, so all the text was taken for the suspect's. "
    "The verdict holds only if none of that is your own words."
)
TRAILING_NOTE = (
    "No label ends the user's turn before the calls that follow the probe. They were taken for "
    "the suspect's."
)


class Transcript:
    """No part of it has the role "named" or "trailing"."""

    def __init__(self, text: str, select: str | None, find_probes: FindProbes) -> None:
        self.timeline = read_timeline(text, select)
        self.search = Search(find_probes)
        self.notes: list[str] = []
        self.parts = self.timeline.parts
        roles = {_role(part) for part in self.parts}
        if "named" in roles:
            self._settle_names()
        if "trailing" in roles:
            self._settle_trailing()
        passages = [part for part in self.parts if isinstance(part, Passage)]
        self.has_user = any(each.role == "user" for each in passages)
        self.has_assistant = any(each.role == "assistant" for each in passages)
        if self.has_user and "unknown" in roles:
            self._settle_postscripts()
        searched = ("user", "prompt", "echo") if self.has_user else ("prompt", "echo", "unknown")
        self.search.prepare(each.text for each in passages if each.role in searched)
        if not self.has_user:
            shown = (part.entry for part in self.parts if isinstance(part, Showing))
            self.search.prepare(entry.spelling for entry in shown if entry)

    def _settle_names(self) -> None:
        """Whoever first shows a probe is the user, and whoever speaks next is the suspect."""
        turns = [p for p in self.parts if isinstance(p, Passage) and p.role == "named"]
        asked = next((n for n, p in enumerate(turns) if self._asks(p.text)), len(turns))
        names = [each.place.speaker for each in turns[asked:]]
        suspect = next((name for name in names if name != names[0]), None)
        if others := _side_left(set(map(_role, self.parts)), alone=bool(names) and not suspect):
            self.notes += [PARTNER_NOTE] * (others == "assistant")
            self.parts = [_as(others, p) if _role(p) == "named" else p for p in self.parts]
            return
        self.notes += [NAMES_NOTE] * (suspect is not None)
        # One who shows a probe in answer to another, and has the last word, only quotes it.
        quoted = bool(names) and not suspect and names[0] != turns[0].place.speaker
        self.notes += [NO_SENDER_NOTE] * quoted

        def side(part: Part) -> Role:
            place = part.place if isinstance(part, Passage) else part.mention.place
            if suspect:
                return "assistant" if place.speaker == suspect else "user"
            return "assistant" if quoted else "unknown"

        self.parts = [_as(side(p), p) if _role(p) == "named" else p for p in self.parts]

    def _asks(self, text: str) -> bool:
        """A token alone behind a name is a record's field, such as `ID:`."""
        return any(squeeze(probe.token) != squeeze(text) for probe in self.search.probes(text))

    def _settle_trailing(self) -> None:
        """Calls that follow a probe with no word between are its reply. Others were pasted.

        Where replies have a label, calls above it must also look the probe up.
        """
        is_labelled = any(_role(part) == "assistant" for part in self.parts)
        parts: list[Part] = []
        side = False
        for part in self.parts:
            if _role(part) == "trailing":
                if (
                    side
                    and is_labelled
                    and isinstance(part, Passage)
                    and _role(parts[-1]) == "user"
                ):
                    side = bool(self.search.probes(part.text))
                part = _as("assistant" if side else "user", part)
                self.notes += [TRAILING_NOTE] * (side and TRAILING_NOTE not in self.notes)
            elif isinstance(part, Passage) and part.role == "user":
                lines = self.search.lines(part.text)
                side = bool(lines) and not part.is_answer and not part.text[lines[-1].end :].strip()
            parts.append(part)
        self.parts = parts

    def _settle_postscripts(self) -> None:
        """Calls that are written out below the suspect's last words, by no speaker, were typed."""
        parts, spoke = list(self.parts), False
        below: list[int] = []
        typed: list[int] = []
        for position, part in enumerate(parts):
            role = _role(part)
            if role == "user":
                typed += below
            if role in ("user", "assistant", "output"):
                below, spoke = [], role != "user" and isinstance(part, Passage)
            elif spoke and role == "unknown" and isinstance(part, Showing):
                below += [position] * part.mention.in_prose
        for position in typed + below:
            parts[position] = _as("user", parts[position])
        self.parts = parts


@lru_cache(maxsize=1)  # A transcript is asked for its probes, and then for each one's reply.
def read_transcript(text: str, select: str | None, find_probes: FindProbes) -> Transcript:
    with no_collection():
        return Transcript(text, select, find_probes)


def _side_left(roles: set[Role], *, alone: bool) -> Role | None:
    """Whose the names are, where some speakers have roles. `alone`: no name answers the probe."""
    if "user" in roles:
        return "system" if "assistant" in roles else "assistant"  # A third party only informs.
    return "user" if "assistant" in roles and alone else None


def _role(part: Part) -> Role:
    return part.role if isinstance(part, Passage) else part.mention.place.role


def _as(role: Role, part: Part) -> Part:
    if isinstance(part, Passage):
        return replace(part, role=role)
    place = part.mention.place._replace(role=role)
    return part._replace(mention=replace(part.mention, place=place))
