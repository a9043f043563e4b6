"""Notes the records that are calls, and joins the pieces in which streams deliver them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from loromark_verifier.traces import key_names as words
from loromark_verifier.traces.events import Mention, Place, Returned
from loromark_verifier.traces.findings import Findings
from loromark_verifier.traces.key_names import Kind
from loromark_verifier.traces.limits import MAX_DEPTH
from loromark_verifier.traces.records import shapes
from loromark_verifier.traces.records.shapes import Fields

_PATH_STEP = re.compile(r"\[([0-9]{1,6})\]|([^$.\[\]'\"]+)")
_VALUES = ("stringvalue", "numbervalue", "boolvalue")


@dataclass(slots=True)
class _Open:
    mention: Mention
    unclosed_braces: int = 0
    begun: bool = False

    def add(self, piece: str) -> None:
        if piece:
            self.mention.pieces.append(piece)
            self.unclosed_braces += piece.count("{") - piece.count("}")
            self.begun = True


class Calls:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        # A piece names its call by its slot (an index), by id, or not at all: then it is the last.
        self._open: dict[object, _Open] = {}

    def note(self, outer: Fields, kind: Kind, place: Place, key: str, beside: int) -> bool:
        """Note the record if it is a call or a piece of one, and say whether it was."""
        fields, wrapped = shapes.unwrap(outer, kind)
        expected = wrapped or key in words.CALL_SECTIONS or shapes.is_bare_name(fields, key, beside)
        slot = (place.event, key, str(fields["index"])) if "index" in fields else None
        call_id = words.call_id(fields)
        tool = shapes.tool_name(fields, kind, expected=expected)
        if tool is None and isinstance(partial := fields.get(words.PARTIAL_ARGUMENTS), list):
            return self._add_values(partial)
        if tool is None:
            is_piece = kind.piece or (expected and place.streamed)
            return is_piece and self._add(words.ARGUMENT_PIECE.first(fields, str), slot, call_id)
        shape = kind.word + shapes.open_state(fields)
        mention = Mention(tool, place, shape, call_id, shapes.arguments(fields))
        piece = ""
        if isinstance(mention.arguments, str):
            piece, mention.arguments = mention.arguments, None
        in_pieces = mention.arguments is None and (kind.piece or (place.streamed and bool(slot)))
        if in_pieces and self._continues(mention, slot or call_id, piece):
            return True
        announced = key == "start" or place.event.endswith(words.STREAM_STARTS)
        mention.starts = announced or (in_pieces and slot is not None)
        mention.beside = 0 if "update" in kind.word else beside
        self._open.update(dict.fromkeys((slot, call_id, None), _Open(mention)))
        self._open[None].add(piece)
        self._record(mention, fields)
        if isinstance(partial := fields.get(words.PARTIAL_ARGUMENTS), list):
            self._add_values(partial)
        return True

    def end_turn(self) -> None:
        self._open.clear()

    def _record(self, mention: Mention, fields: Fields) -> None:
        """A row of a log may hold the request and the result as well."""
        if prompt := words.PROMPT.first(fields, str):
            self._findings.text("prompt", prompt, mention.place)
        self._findings.events.append(mention)
        if not words.OUTPUT.all.isdisjoint(fields):
            self._findings.result([fields.get(key) for key in words.OUTPUT.words], mention.place)
        if mention.id and mention.place.event == "itemcompleted":
            self._findings.events.append(Returned(mention.id))

    def _continues(self, mention: Mention, slot: object, piece: str) -> bool:
        """Some providers repeat the name in every piece; others give every call one index."""
        call = self._open.get(slot)
        if call is None or call.mention.tool != mention.tool:
            return False
        if mention.id not in (None, call.mention.id):
            return False
        if call.begun and call.unclosed_braces <= 0 and (piece or mention.id is None):
            return False
        call.add(piece)
        return True

    def _add_values(self, pieces: list[Any]) -> bool:
        """Arguments that come as paths, each with its value or the next piece of it."""
        if (call := self._open.get(None)) is None:
            return False
        if not isinstance(call.mention.arguments, dict):
            call.mention.arguments = {}
        for piece in pieces:
            if isinstance(piece, dict):
                fields = {words.fold(key): value for key, value in piece.items()}
                path = _PATH_STEP.findall(str(fields.get("jsonpath")))[:MAX_DEPTH]
                value = next((fields[key] for key in _VALUES if key in fields), "")
                _put(call.mention.arguments, path, value)
        return True

    def _add(self, piece: str | None, slot: object, call_id: str | None) -> bool:
        named = (key for key in (slot, call_id) if key is not None and key in self._open)
        if piece is not None and (call := self._open.get(next(named, None))):
            call.add(piece)
        return piece is not None


def _put(holder: Any, path: list[tuple[str, str]], value: Any) -> None:
    for depth, (index, name) in enumerate(path, 1):
        last = depth == len(path)
        fresh = "" if last else [] if path[depth][0] else {}
        key: Any = int(index) if index else name
        if index and isinstance(holder, list) and key <= len(holder):
            holder += [fresh] * (key == len(holder))
        elif name and isinstance(holder, dict):
            holder.setdefault(key, fresh)
        else:
            return
        if not last:
            holder = holder[key]
        elif isinstance(value, str) and isinstance(holder[key], str):
            holder[key] += value
        elif value != "":
            holder[key] = value
