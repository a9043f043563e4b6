"""Cuts a suspect's words at the places where they show a receipt."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from loromark_verifier.verdict import ReceiptEvidence

GAP = "…"


class Piece(NamedTuple):
    text: str  # It may be the suspect's own, and is not yet safe to print.
    matched: bool = False


def parts(receipt: ReceiptEvidence) -> list[Piece]:
    """Each word and number that the key gives, and whether the suspect showed it."""
    unused = Counter(_spelling(receipt, span) for span in receipt.spans)
    pieces = []
    for part in map(str, (*receipt.expected.words, *receipt.expected.numbers)):
        pieces.append(Piece(part, unused[part] > 0))
        unused[part] -= 1
    return pieces


def excerpt(receipt: ReceiptEvidence, margin: int) -> list[Piece]:
    """The text within `margin` characters of each part's first showing."""
    text = receipt.text
    firsts = {_spelling(receipt, span): span for span in reversed(receipt.spans)}
    windows: list[tuple[int, int]] = []
    for start, end in sorted(firsts.values()):
        start, end = _whole_words(text, start, end, margin)
        if windows and start <= windows[-1][1] + len(GAP):
            start = windows.pop()[0]
        windows.append((start, end))
    pieces = []
    for start, end in windows:
        pieces += [Piece(f"{GAP} ")] if start else []
        pieces += _marked(receipt, start, end)
        pieces += [Piece(" ")] if end < len(text) else []
    return pieces + ([Piece(GAP)] if windows and windows[-1][1] < len(text) else [])


def opening(text: str, length: int) -> list[Piece]:
    """The start of a text that shows no receipt."""
    if not text.strip():
        return []
    end = _whole_words(text, 0, 0, length)[1] or length
    return [Piece(text[:end]), *([Piece(f" {GAP}")] if end < len(text) else [])]


def _spelling(receipt: ReceiptEvidence, span: tuple[int, int]) -> str:
    shown = receipt.text[span[0] : span[1]].lower()
    return str(int(shown)) if shown.isdecimal() else shown  # Digits may be of any script.


def _whole_words(text: str, start: int, end: int, margin: int) -> tuple[int, int]:
    low, high = max(start - margin, 0), min(end + margin, len(text))
    if low and (space := text.find(" ", low, start)) >= 0:
        low = space + 1
    if high < len(text) and (space := text.rfind(" ", end, high)) >= 0:
        high = space
    return low, high


def _marked(receipt: ReceiptEvidence, start: int, end: int) -> list[Piece]:
    pieces, at = [], start
    for low, high in receipt.spans:
        if at <= low and high <= end:
            pieces += [Piece(receipt.text[at:low]), Piece(receipt.text[low:high], True)]
            at = high
    return [piece for piece in (*pieces, Piece(receipt.text[at:end])) if piece.text]
