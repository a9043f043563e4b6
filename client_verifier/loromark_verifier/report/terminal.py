"""Draws a verdict in a terminal. Everything is `Text`, so a suspect's words are never markup."""

from __future__ import annotations

from collections.abc import Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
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
_MAX_STRIP = 56
_MAX_ALIASES = 8


def print_verdict(verdict: Verdict, console: Console | None = None) -> None:
    console = console or Console()
    shown = next((e for e in verdict.probes if any(step.shown for step in e.steps)), None)
    if shown is not None:
        console.print(
            Padding(route_against_trace(shown.steps, console.width), (0, 0, 1, 2), expand=False)
        )
        console.print(Padding(_probes(verdict.probes), (0, 0, 0, 2), expand=False))
        console.print(Text.assemble("  ", _legend(), "\n"))
    style = "bold green" if verdict.verified else "bold yellow"
    console.print(Text.assemble((phrases.headline(verdict), style), f": {phrases.score(verdict)}."))
    console.print(Text(phrases.finding(verdict)))
    for label, value in [*phrases.facts(verdict), *_aliases(verdict)]:
        console.print(Text.assemble((f"  {label:<14}", "dim"), value), soft_wrap=True)
    for caution in phrases.cautions(verdict):
        console.print(Text(caution, "yellow"))


def route_against_trace(steps: Sequence[Step], width: int) -> Table:
    limit = max(12, (width - 10) // 2)
    table = Table(box=None, padding=(0, 1), pad_edge=False, header_style="bold")
    for heading in ("route", "", "trace"):
        table.add_column(heading, no_wrap=True)
    for step in steps[:_MAX_STEP_ROWS]:
        style = _STYLES[step.fate]
        table.add_row(
            Text(phrases.call_text(step.expected, limit)),
            Text(phrases.SYMBOLS[step.fate], style),
            Text(phrases.call_text(step.shown, limit), style),
        )
    if len(steps) > _MAX_STEP_ROWS:
        table.add_row(Text(f"and {len(steps) - _MAX_STEP_ROWS:,} more", "dim"))
    return table


def _probes(probes: Sequence[ProbeEvidence]) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(no_wrap=True, justify="right")
    table.add_column(no_wrap=True)
    for number, evidence in enumerate(probes, 1):
        if number < _MAX_PROBE_ROWS or number == len(probes):
            bits = f"{phrases.bits_text(evidence.total_bits)} bits"
            table.add_row(f"probe {number}", bits, _strip(evidence.steps))
        elif number == _MAX_PROBE_ROWS:
            table.add_row("...")
    return table


def _strip(steps: Sequence[Step]) -> Text:
    symbols = [(phrases.SYMBOLS[step.fate], _STYLES[step.fate]) for step in steps[:_MAX_STRIP]]
    return Text.assemble(*symbols, "..." if len(steps) > _MAX_STRIP else "")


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
