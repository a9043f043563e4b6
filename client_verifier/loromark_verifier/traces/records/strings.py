"""Says whose words a string in a record is, or that it is a document in its own right."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from loromark_verifier.traces import key_names as words
from loromark_verifier.traces.events import SPEAKERS, TOLD, Place, Role
from loromark_verifier.traces.findings import Findings
from loromark_verifier.traces.records import places

_DOCUMENT = re.compile(r"""\s*(?:[{\[]\s*["'{\[]|"[{\[]|\[?[A-Z]\w+\(\w+=|data:|event:)""")
ANY_DATA = "data"  # The label of a document in which a list of strings means nothing.
_SHORTEST_PROBE = 36  # A bare token.
_LONGEST_NAME = 30  # A field "user" that is no longer may name a person.
_LONGEST_PIECE = 32  # A field "token" that is longer is no piece of a stream.
# Under any other key, an envelope's short word such as a version or a path says nothing.
TELLING_KEYS = frozenset().union(
    words.DATA_SECTIONS,
    words.MESSAGE_TEXT.all,
    words.RESULT_SECTIONS,
    words.PROMPT_SECTIONS,
    words.PIECE_SECTIONS,
    words.CALL_SECTIONS,
    words.VOICES,
    words.TITLES,
    ["observations"],
)
is_short_word = re.compile(rf"[A-Za-z0-9_./-]{{0,{_SHORTEST_PROBE - 1}}}").fullmatch


class Strings:
    def __init__(self, findings: Findings, read: Callable[[str, Place], None]) -> None:
        self._findings = findings
        self._read = read

    def note(self, text: str, place: Place, key: str, *, is_data: bool = False) -> None:
        """`is_data` says that the string is no envelope's bookkeeping, however short it is."""
        role = place.role
        if role in SPEAKERS and (key in words.TEXT_SECTIONS or key in words.MESSAGE_TEXT.all):
            self._findings.text(role, text, place)
        elif key in words.RESULT_SECTIONS or key == "observations":
            self._findings.result(text, place)
        elif role in TOLD:
            self._told(text, place, key, is_data)
        elif key in words.ARGUMENTS.all:
            return
        elif (voice := _voice(text, place, key)) and voice != "output" and voice != "prompt":
            self._findings.text(voice, text, place)
        elif key in words.CALL_SECTIONS or _DOCUMENT.match(text):
            label = "" if key in words.NAME_LISTS and not place.in_span else ANY_DATA
            self._read(
                text, place._replace(role=_inner(role), event=place.event + key, label=label)
            )
        elif voice:
            in_pieces = voice == "output" and (place.framed or key in words.PIECE_SECTIONS)
            self._findings.text(voice, text, places.of_field(place, key, in_pieces))
        elif not (place.streamed or (place.framed and len(text) < _SHORTEST_PROBE)):
            self._other(text, place, key, is_data)

    def _told(self, text: str, place: Place, key: str, is_data: bool) -> None:
        """Any field of the user's message is the user's, but a path or an id is no turn."""
        if key in words.PROMPT_SECTIONS or " " in text:
            self._findings.text(place.role, text, place)
        elif is_data or len(text) >= _SHORTEST_PROBE:
            self._findings.text("echo" if place.role == "echo" else "system", text, place)

    def _other(self, text: str, place: Place, key: str, is_data: bool) -> None:
        one_word = " " not in text and "\n" not in text  # A path or a key, and no call.
        long = len(text) >= _SHORTEST_PROBE and not (one_word and place.role == "assistant")
        if long or is_data or key in words.TEXT_SECTIONS:
            role = "output" if place.role == "assistant" else place.role
            if long or key in words.TEXT_SECTIONS:
                self._findings.text(role, text, place, scanned=one_word)
            else:
                self._findings.scrap(role, text, place)


def _voice(text: str, place: Place, key: str) -> Role | None:
    """Whose words the key says that a string is."""
    if place.role not in ("unknown", "output"):
        return "output" if key in words.REPLY_SECTIONS else None
    if key in words.VOICES:
        return words.VOICES[key]
    if key in words.USER_SECTIONS:
        return "user" if " " in text and len(text) > _LONGEST_NAME else None
    if key in words.PROMPT_SECTIONS and place.role == "unknown":
        return "prompt"
    if place.asking and place.role == "unknown" and " " in text:
        return "prompt"
    is_piece = key in words.PIECE_SECTIONS and len(text) < _LONGEST_PIECE
    if is_piece or key in words.REPLY_SECTIONS or (place.framed and key in words.DATA_SECTIONS):
        return "output"
    return None


def _inner(role: Role) -> Role:
    """A reply's field may hold a whole document, with speakers of its own."""
    return "unknown" if role == "output" else role


def is_scrap(item: Any) -> bool:
    if isinstance(item, str):
        return len(item) < _SHORTEST_PROBE and not _DOCUMENT.match(item)
    return isinstance(item, int)
