"""Draws a verdict in a terminal. Everything is `Text`, so a suspect's words are never markup."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from loromark.printable import printable
from loromark_verifier.report import phrases
from loromark_verifier.verdict import Fate, ProbeEvidence, Step, Verdict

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


def print_verdict(verdict: Verdict, console: Console | None = None) -> None:
    console = console or Console()
    for line in (*_picture(verdict, console.width), *_words(verdict, console)):
        line.rstrip()
        console.print(line, soft_wrap=True)


def _picture(verdict: Verdict, width: int) -> Iterator[Text]:
    shown = next((e for e in verdict.probes if any(step.shown for step in e.steps)), None)
    if shown is None:
        return
    inner = width - len("  ")
    rows = (*_route_against_trace(shown.steps, inner), Text(), *_probes(verdict.probes, inner))
    for row in (*rows, _legend(), Text()):
        line = Text.assemble("  ", row)
        line.truncate(width, overflow="ellipsis")  # Some characters are two cells wide.
        yield line


def _words(verdict: Verdict, console: Console) -> Iterator[Text]:
    style = "bold green" if verdict.verified else "bold yellow"
    headline = Text.assemble((phrases.headline(verdict), style), f": {phrases.score(verdict)}.")
    for sentence in (headline, Text(phrases.finding(verdict))):
        yield from sentence.wrap(console, console.width)
    for label, value in [*phrases.facts(verdict), *_aliases(verdict)]:
        yield Text.assemble((f"  {label:<14}", "dim"), value)
    for caution in phrases.cautions(verdict):
        yield from Text(caution, "yellow").wrap(console, console.width)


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
            yield Text.assemble(f"probe {number:<{digits}}  {total:>{widest}} bits  ", *strip)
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
