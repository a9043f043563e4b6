"""Sets each probe's request and reply beside its evidence, cut to what a page can hold."""

from __future__ import annotations

import contextlib
import hashlib
import json
from typing import NamedTuple

from loromark_verifier.inquiry import Heard
from loromark_verifier.reply import Exchange
from loromark_verifier.report import excerpts, phrases
from loromark_verifier.report.dossier import Dossier
from loromark_verifier.report.excerpts import Piece
from loromark_verifier.verdict import ProbeEvidence

# Some 25 printed pages for one text, and 500 for all. A flood must not make the page unusable.
MAX_QUOTED = 100_000
MAX_QUOTED_IN_ALL = 2_000_000
_LEAST_QUOTED = 2_000
_MARGIN = 1_000  # Characters of the suspect's words on each side of a receipt.


class Quotation(NamedTuple):
    text: str
    omitted: int = 0  # Characters cut from the end.
    sha256: str = ""  # Of the whole text in UTF-8, where it was cut.


class Exhibit(NamedTuple):
    number: int
    exchange: Exchange
    evidence: ProbeEvidence
    gain: float  # The bits that this probe added.
    request: Quotation
    words: list[Piece]  # What was read from the reply, with the receipt marked.
    # None where an earlier exhibit has the same text, or `words` is all of it.
    raw: Quotation | None
    raw_at: int  # The exhibit that shows the raw reply.


def exhibits(dossier: Dossier) -> list[Exhibit]:
    heard = {each.exchange.probe: each for each in dossier.inquiry.first_replies().heard}
    found: list[Exhibit] = []
    shown_at: dict[str, int] = {}
    room, gains = MAX_QUOTED_IN_ALL, phrases.gains(dossier.verdict)
    for number, evidence in enumerate(dossier.verdict.probes, 1):
        exchange, words = heard[evidence.probe].exchange, _words(heard[evidence.probe], evidence)
        limit = max(min(MAX_QUOTED, room), _LEAST_QUOTED)
        request, raw = _quote(exchange.request or exchange.probe.text, limit), None
        is_all = "".join(piece.text for piece in words).strip() == exchange.raw.strip()
        raw_at = number if is_all else shown_at.setdefault(exchange.raw, number)
        if raw_at == number and not is_all:
            raw = _quote(exchange.raw, limit)
        room -= len(request.text) + len(raw.text if raw else "")
        gain = gains[number - 1]
        found.append(Exhibit(number, exchange, evidence, gain, request, words, raw, raw_at))
    return found


def asked(exchange: Exchange) -> str:
    """The probe's text, unless it was not sent: a tool server gets only a call with the token."""
    text = exchange.probe.text
    spellings = (text, *(json.dumps(text, ensure_ascii=each)[1:-1] for each in (True, False)))
    if not exchange.request or any(each in exchange.request for each in spellings):
        return text
    calls = filter(None, map(_tool_call, exchange.request.splitlines()))
    return ", then ".join(calls) or exchange.request


def _tool_call(line: str) -> str | None:
    with contextlib.suppress(ValueError, RecursionError):
        match json.loads(line):
            case {"method": "tools/call", "params": {"name": str(name), "arguments": arguments}}:
                return f"{name}({json.dumps(arguments, ensure_ascii=False)})"
    return None


def _words(heard: Heard, evidence: ProbeEvidence) -> list[Piece]:
    if evidence.receipt and evidence.receipt.matched:
        return excerpts.excerpt(evidence.receipt, _MARGIN)
    return excerpts.opening(heard.testimony.said, 2 * _MARGIN)


def _quote(text: str, limit: int) -> Quotation:
    if len(text) <= limit:
        return Quotation(text)
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
    return Quotation(text[:limit], len(text) - limit, digest)
