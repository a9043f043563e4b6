"""What a record's keys alone say about it. A long trace has millions of records and few sets."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from operator import itemgetter
from typing import Any

from loromark_verifier.traces import key_names as words
from loromark_verifier.traces.events import Role
from loromark_verifier.traces.formats import FORMATS
from loromark_verifier.traces.key_names import Kind
from loromark_verifier.traces.records import shapes, spans, strings
from loromark_verifier.traces.records.shapes import Fields

Heading = tuple[Kind, Role | None]  # What a record is, and who speaks in it.

_CALL_KEYS = (
    words.TOOL.all | words.NAME.all | words.WRAPPER.all | words.CALL_ID.all | words.ARGUMENTS.all
)
_FLAGS = words.USER_FLAG.all | words.BOT_FLAG.all
_SPEAKER_KEYS = words.SPEAKER.all | _FLAGS
_HEADING_KEYS = words.KIND.all | words.SPEAKER.all
_TOLD = {key for key, role in words.VOICES.items() if role == "system"}  # Told before any turn.
_ENVELOPE_KEYS = spans.MARKERS.all | {"method", "jsonrpc", "result", "error", "response"}
_TELLING_KEYS = frozenset().union(
    words.DATA_SECTIONS,
    words.SECTIONS,
    words.RESULT_SECTIONS,
    words.REQUEST_SECTIONS,
    words.PIECE_SECTIONS,
    words.VOICES,
    ("observations", "uuid"),
)
_RESTATED = [(entry, frozenset(entry.keys.split())) for entry in FORMATS if entry.restate]
_MOST_KEYS_REMEMBERED = _MOST_HEADINGS_REMEMBERED = 64


class KeySet:
    def __init__(self, keys: tuple[str, ...]) -> None:
        self._folded = tuple(map(words.fold, keys))
        self._is_folded = self._folded == keys
        present = frozenset(self._folded)
        # Without these, a heading follows from a few labels, which come again and again.
        self._goes_by_labels = "lc" not in present and present.isdisjoint(_FLAGS)
        labels = [key for key in keys if words.fold(key) in _HEADING_KEYS]
        self._labels_of: Callable[[Fields], object] = itemgetter(*labels) if labels else len
        self._headings: dict[tuple[str, object], Heading] = {}
        self.may_call = not present.isdisjoint(_CALL_KEYS)
        self.may_envelop = not present.isdisjoint(_ENVELOPE_KEYS)
        has_kind = "lc" in present or not present.isdisjoint(words.KIND.all)
        self.has_speaker = not present.isdisjoint(_SPEAKER_KEYS)
        self.may_name = not (
            present.isdisjoint(words.AUTHOR.all) or present.isdisjoint(words.MESSAGE_TEXT.all)
        )
        self.has_prompt = not present.isdisjoint(words.PROMPT.all)
        self.has_reply = not present.isdisjoint(words.ANSWER.all)
        self.has_parent = not present.isdisjoint(words.PARENT.all)
        self.wraps_message = not present.isdisjoint(words.RECORD_BODIES)
        self.is_data = not (has_kind or self.has_speaker or self.wraps_message) and (
            present.isdisjoint(words.ENVELOPE_KEYS)
        )
        self.formats = [entry for entry, needed in _RESTATED if needed.issubset(keys)]
        # No key means anything, so that short values are all that there is to read.
        self.is_plain = self.is_data and not (self.may_call or self.may_envelop or self.formats)
        self.is_plain = self.is_plain and present.isdisjoint(_TELLING_KEYS) and not self.may_name
        first = words.REQUEST_SECTIONS | ({"message"} if self.has_reply else set())
        self.margins = _margins(present)
        first |= {key for key in self.margins if words.GIVEN.search(key)}
        read = (key for key in dict.fromkeys(self._folded) if not _is_dull(key))
        self.reading_order = sorted(read, key=lambda key: (key not in _TOLD, key not in first))
        self.has_words = self.wraps_message or not present.isdisjoint(words.TEXT_SECTIONS)
        self.remarks = frozenset(filter(words.REMARKS.search, present))
        self.idle = present - strings.TELLING_KEYS

    def fields(self, record: dict[str, Any]) -> Fields:
        """As `key_names.folded`, but it may be the record itself."""
        values = record.values()
        if None not in values:
            return record if self._is_folded else dict(zip(self._folded, values, strict=True))
        pairs = zip(self._folded, values, strict=True)
        return {key: value for key, value in pairs if value is not None}

    def heading(self, record: dict[str, Any], label: str = "") -> Heading:
        """`label` is what the record was announced as."""
        labels = label, self._labels_of(record)
        try:
            return self._headings[labels]
        except KeyError:
            keep = self._goes_by_labels and len(self._headings) < _MOST_HEADINGS_REMEMBERED
        except TypeError:  # A label is a record, such as an author with a name and a role.
            keep = False
        fields = self.fields(record)
        kind = shapes.kind(fields, label)
        heading = kind, shapes.role(fields, kind)
        if keep and kind.word != "response":  # Whose that is depends on another field.
            self._headings[labels] = heading
        return heading


def key_set_of(record: dict[str, Any]) -> KeySet:
    keys = tuple(record)
    return _remembered(keys) if len(keys) <= _MOST_KEYS_REMEMBERED else KeySet(keys)


def _margins(present: frozenset[str]) -> frozenset[str]:
    """In a record of a request and its reply, the keys that do not say the agent wrote them."""
    asks = not present.isdisjoint(words.PROMPT_SECTIONS) or {"message", "reply"} <= present
    if not asks or present.isdisjoint(words.REPLY_SECTIONS):
        return frozenset()
    others = present - words.DATA_SECTIONS - words.SECTIONS - words.PIECE_SECTIONS
    return frozenset(key for key in others if not words.FOUND.search(key))


def _is_dull(key: str) -> bool:
    return key in words.IGNORED_SECTIONS or key.endswith("id")


_remembered = lru_cache(maxsize=4096)(KeySet)
