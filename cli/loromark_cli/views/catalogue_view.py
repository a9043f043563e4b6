"""Prints the lookups and the catalogue that were chosen, what was left out and why."""

from __future__ import annotations

import json
import shutil
import sys
import textwrap
from collections.abc import Sequence

from loromark.printable import counted, printable
from loromark_cli.views.output import heading
from loromark_server.setup.cataloguing.survey import Finding, catalogue_of
from loromark_server.setup.marking import Examination

_PIPED_WIDTH = 100
_LEAST_WIDTH = 60
_INDENT = "    "


def show_choice(examination: Examination) -> None:
    width = max(shutil.get_terminal_size().columns, _LEAST_WIDTH)
    width = width if sys.stdout.isatty() else _PIPED_WIDTH
    findings, lookups = examination.findings, [each.lookup for each in examination.lookups]
    if lookups:
        heading(f"Chose {counted(len(lookups), 'lookup')} for questions")
        print("A question never reaches your server, so it shows a suspect nothing real.")
        print(
            _wrapped(printable(", ".join(f"{x.tool}({x.argument})" for x in lookups)), width, "  ")
        )
    catalogue = catalogue_of(findings)
    chosen = [finding for finding in findings if finding.kept and catalogue]
    if chosen:
        tools = f"{len(chosen)} of {counted(len(findings), 'tool')}"
        heading(f"Chose {counted(len(catalogue), 'behavior')} from {tools}", gap=bool(lookups))
        print("On a route, a suspect sees these arguments and what each call returns.")
    for finding in chosen:
        _show_tool(finding, width)
    if left_out := [finding for finding in findings if finding not in chosen]:
        title = f"Left out of the catalogue: {counted(len(left_out), 'tool')}"
        heading(title, gap=bool(chosen or lookups))
        print("If one is harmless and a suspect may see its results, name it with --allow.")
        _show_left_out(left_out, width)
    sys.stdout.flush()  # An error may follow, and should come last.


def _show_tool(finding: Finding, width: int) -> None:
    """What all behaviors share follows the tool's name; then each has a line."""
    calls = [trial.behavior.arguments for trial in finding.kept]
    shared = [name for name, value in calls[0].items() if all(c.get(name) == value for c in calls)]
    title = [finding.plan.tool.name, *(f"{name}={_spell(calls[0][name])}" for name in shared)]
    rest = [{name: _spell(v) for name, v in call.items() if name not in shared} for call in calls]
    if len(rest[0]) > 1 and all(each.keys() == rest[0].keys() for each in rest):
        title.append(f"({', '.join(rest[0])})")
        labels = [printable(", ".join(each.values())) for each in rest]
    else:
        labels = [printable(" ".join(map("=".join, each.items()))) for each in rest]
    print("\n  " + printable(" ".join(title)))
    column = min(max(map(len, labels)), width * 3 // 5)
    for label, trial in zip(labels, finding.kept, strict=True):
        start = f"{printable(label, column).ljust(column)} " if column else ""
        print(printable(f"{_INDENT}{start}-> {printable(trial.excerpt) or '(nothing)'}", width))


def _spell(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _show_left_out(findings: Sequence[Finding], width: int) -> None:
    by_reason: dict[str, list[str]] = {}
    for finding in findings:
        reason = finding.reason or "harmless, but one call alone makes no route"
        by_reason.setdefault(printable(reason), []).append(finding.plan.tool.name)
    for reason, names in by_reason.items():
        print(_wrapped(reason, width, "  "))
        print(_wrapped(", ".join(names), width, _INDENT + "  "))


def _wrapped(text: str, width: int, indent: str) -> str:
    return textwrap.fill(
        text, width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
