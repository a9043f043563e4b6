"""Joins the pieces in which a stream delivers a call's arguments."""

from __future__ import annotations

from dataclasses import dataclass

from loromark_verifier.traces.events import Mention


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


class OpenCalls:
    """Calls that may still get pieces. A piece names its call by index, by id, or not at all."""

    def __init__(self) -> None:
        self._calls: dict[object, _Open] = {}

    def open(self, mention: Mention, slot: object, piece: str) -> None:
        call = _Open(mention)
        call.add(piece)
        self._calls.update(dict.fromkeys((slot, mention.id, None), call))

    def continues(self, mention: Mention, slot: object, piece: str) -> bool:
        """Some providers repeat the name in every piece; others give every call one index."""
        call = self._calls.get(slot)
        if call is None or call.mention.tool != mention.tool:
            return False
        if mention.id not in (None, call.mention.id):
            return False
        if call.begun and call.unclosed_braces <= 0 and (piece or mention.id is None):
            return False
        call.add(piece)
        return True

    def add(self, slot: object, call_id: str | None, piece: str) -> None:
        for key in (slot, call_id):
            if key is not None and key in self._calls:
                return self._calls[key].add(piece)
        if None in self._calls:
            self._calls[None].add(piece)
        return None

    def end_turn(self) -> None:
        self._calls.clear()
