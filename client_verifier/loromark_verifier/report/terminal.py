"""Draws a verdict in a terminal. Everything is `Text`, so a suspect's words are never markup."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from loromark import Probe
from loromark.printable import printable
from loromark_verifier.report import excerpts, phrases
from loromark_verifier.verdict import Fate, ProbeEvidence, ReceiptEvidence, Step, Verdict

_STYLES: dict[Fate, str] = {
    "matched": "green",
    "replaced": "red",
    "dropped": "yellow",
    "inserted": "dim",
}
# The terminal gets a glance; the page has it all.
_MAX_STEP_ROWS = 12
_MAX_PROBE_ROWS = 8
_LEAST_COLUMN = 12
_MAX_ALIASES = 8
_MAX_QUESTION = 400
_MARGIN = 60  # Characters of the answer on each side of a receipt.
_INDENT = "  "
_EXCHANGE_COLUMN = 10


def print_verdict(
    verdict: Verdict, console: Console | None = None, asked: Mapping[Probe, str] | None = None
) -> None:
    """`asked` is what was sent for a probe, where that was not its text."""
    console = console or Console()
    for line in (*_picture(verdict, console, asked or {}), *_words(verdict, console)):
        line.rstrip()
        console.print(line, soft_wrap=True)


def _picture(verdict: Verdict, console: Console, asked: Mapping[Probe, str]) -> Iterator[Text]:
    """The first receipt and the first route that showed, and then a line for each probe."""
    probes, inner = verdict.probes, console.width - len(_INDENT)
    answered = next((e for e in probes if e.receipt and e.receipt.matched), None)
    telling = [e for e, gain in zip(probes, phrases.gains(verdict), strict=True) if gain > 1]
    walked = next((e for e in telling or probes if any(step.shown for step in e.steps)), None)
    if answered and answered.receipt:
        question = asked.get(answered.probe, answered.probe.text)
        yield from _labelled(
            _exchange(question, answered.receipt, inner), console, _EXCHANGE_COLUMN
        )
        yield Text()
    rows = [*_route_against_trace(walked.steps, inner), Text()] if walked else []
    routed = any(e.steps for e in probes)
    if walked or (answered and len(probes) > 1):
        rows += [*_probes(probes, inner), *([_legend()] if routed else []), Text()]
    for row in rows:
        line = Text.assemble(_INDENT, row)
        line.truncate(console.width, overflow="ellipsis")  # Some characters are two cells wide.
        yield line


def _words(verdict: Verdict, console: Console) -> Iterator[Text]:
    style = "bold green" if verdict.verified else "bold yellow"
    headline = Text.assemble((phrases.headline(verdict), style), f": {phrases.score(verdict)}.")
    finding = " ".join(filter(None, (phrases.finding(verdict), phrases.whose_copy(verdict))))
    for sentence in (headline, Text(finding)):
        yield from sentence.wrap(console, console.width)
    facts = (*phrases.subject(verdict), *phrases.facts(verdict), *_aliases(verdict))
    yield from _labelled([(label, Text(value)) for label, value in facts], console, 14)
    for caution in phrases.cautions(verdict):
        yield from Text(caution, "yellow").wrap(console, console.width)


def _labelled(rows: Sequence[tuple[str, Text]], console: Console, column: int) -> Iterator[Text]:
    room = max(console.width - len(_INDENT) - column, _LEAST_COLUMN)
    for label, value in rows:
        for place, line in enumerate(value.wrap(console, room)):
            yield Text.assemble(_INDENT, (("" if place else label).ljust(column), "dim"), line)


def _exchange(question: str, receipt: ReceiptEvidence, width: int) -> list[tuple[str, Text]]:
    pieces = excerpts.excerpt(receipt, _MARGIN)
    answer = ((_one_line(piece.text), "bold green" if piece.matched else "") for piece in pieces)
    parts = (
        Text(part.text, "green") if part.matched else Text(f"({part.text})", "yellow")
        for part in excerpts.parts(receipt)
    )
    shown, tally = Text(" ").join(parts), f"{receipt.matched} of {receipt.places} shown"
    fits = _EXCHANGE_COLUMN + shown.cell_len + len("  ") + len(tally) <= width
    if len(question) > _MAX_QUESTION:  # A task stands before it.
        question = excerpts.GAP + question[-_MAX_QUESTION:]
    return [
        ("question", Text(_one_line(question))),
        ("answer" if receipt.reading == "text" else "result", Text.assemble(*answer)),
        ("receipt", Text.assemble(shown, "  " if fits else "\n", (tally, "dim"))),
    ]


def _one_line(text: str) -> str:
    return printable(re.sub(r"\s+", " ", text))


def _route_against_trace(steps: Sequence[Step], width: int) -> Iterator[Text]:
    room, first = max(width - len("  =  "), 2 * _LEAST_COLUMN), steps[:_MAX_STEP_ROWS]
    route = [phrases.call_text(step.expected, room // 2) for step in first]
    left = max(map(cell_len, ("route", *route)))
    yield Text(f"{'route':<{left}}     trace", "bold")
    for step, expected in zip(first, route, strict=True):
        shown = phrases.call_text(step.shown, max(room - left, _LEAST_COLUMN))
        trace = f"  {phrases.SYMBOLS[step.fate]}  {shown}"
        yield Text.assemble(set_cell_size(expected, left), (trace, _STYLES[step.fate]))
    if len(steps) > len(first):
        yield Text(f"and {len(steps) - len(first):,} more", "dim")


def _probes(probes: Sequence[ProbeEvidence], width: int) -> Iterator[Text]:
    totals = [phrases.bits_text(evidence.total_bits) for evidence in probes]
    digits, widest = len(str(len(probes))), max(map(len, totals))
    for number, (evidence, total) in enumerate(zip(probes, totals, strict=True), 1):
        if number < _MAX_PROBE_ROWS or number == len(probes):
            strip = ((phrases.SYMBOLS[s.fate], _STYLES[s.fate]) for s in evidence.steps[:width])
            shown = evidence.receipt
            receipt = f"receipt {shown.matched} of {shown.places}  " if shown else ""
            label = f"probe {number:<{digits}}  {total:>{widest}} bits  "
            yield Text.assemble(label, receipt, *strip)
        elif number == _MAX_PROBE_ROWS:
            yield Text("...")


def _legend() -> Text:
    entries = (
        Text.assemble((symbol, _STYLES[fate]), (f" {fate}", "dim"))
        for fate, symbol in phrases.SYMBOLS.items()
    )
    return Text("  ").join(entries)


def _aliases(verdict: Verdict) -> list[tuple[str, str]]:
    lines = [
        f"{printable(shown, 28)} = {printable(' or '.join(tools), 32)}"
        for shown, tools in verdict.aliases.items()
    ]
    if len(lines) > _MAX_ALIASES:
        lines[_MAX_ALIASES:] = [f"and {len(lines) - _MAX_ALIASES} more"]
    return [("" if place else "aliases", line) for place, line in enumerate(lines)]
