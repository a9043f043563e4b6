"""How the demo looks. It fits 80 columns, and needs neither colour nor Unicode."""

from __future__ import annotations

from collections.abc import Sequence

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from loromark_verifier.report import phrases
from loromark_verifier.verdict import Fate, Step

_WIDTH = 80
_MARGIN = 3
_CALL_COLUMN = 27
_FATES: dict[Fate, str] = {
    "matched": "green",
    "replaced": "red",
    "dropped": "yellow",
    "inserted": "magenta",
}
_ROLES = {"loromark": "bold cyan", "reseller": "bold magenta"}


class Screen:
    def __init__(self) -> None:
        self.console = Console(highlight=False)
        self.console.width = min(self.console.width, _WIDTH)
        plain = self.console.options.ascii_only
        self._arrow, self._yes, self._no = (" -> ", "*", "!") if plain else (" ──▶ ", "✓", "✗")
        self.failures = 0

    def title(self, name: str, text: str) -> None:
        self.console.print(Text.assemble((name, "bold cyan"), f"  {text}"))

    def heading(self, number: str, text: str) -> None:
        self.console.print(Text.assemble("\n", (f"{number:<{_MARGIN}}", "cyan"), (text, "bold")))

    def chain(self, *parties: str) -> None:
        names = (Text(party, _ROLES.get(party, "")) for party in parties)
        self._indented(Text.assemble((self._arrow, "dim")).join(names))

    def say(self, text: str) -> None:
        self._indented(Text(text))

    def request(self, text: str, token: str) -> None:
        quoted = Text(f'"{" ".join(text.split())}"', "italic")
        quoted.highlight_words([token], "cyan")
        self._indented(quoted, margin=_MARGIN + 2)

    def commands(self, rows: Sequence[tuple[str, str]]) -> None:
        table = Table.grid(padding=(0, 2))
        for command, purpose in rows:
            table.add_row(Text(command, "cyan"), Text(f"# {purpose}", "dim"))
        self._indented(table)

    def claim(self, holds: bool, text: str, headline: str = "") -> None:
        """A claim that does not hold is shown as failed, and counted."""
        self.failures += not holds
        sign = Text(self._yes, "bold green") if holds else Text(self._no, "bold red")
        prefix = Text("" if holds else "FAILED to show: ", "bold red")
        table = Table.grid(padding=(0, 1))
        table.add_row(sign, Text.assemble(prefix, (headline, "bold"), text))
        self._indented(table)

    def route_against_trace(self, steps: Sequence[Step], *, explain: bool) -> None:
        """Without `explain`, what was shown is not called an edit of the route."""
        table = Table(box=None, padding=(0, 1), pad_edge=False, header_style="bold")
        table.add_column("route: what the key orders", width=_CALL_COLUMN, no_wrap=True)
        table.add_column()
        table.add_column("trace: what was shown", width=_CALL_COLUMN, no_wrap=True)
        table.add_column()
        for step in steps:
            matched = step.fate == "matched"
            style = _FATES[step.fate] if matched or explain else ""
            table.add_row(
                Text(phrases.call_text(step.expected, _CALL_COLUMN), "green" if matched else ""),
                Text(phrases.SYMBOLS[step.fate] if matched or explain else "", style),
                Text(phrases.call_text(step.shown, _CALL_COLUMN), style),
                Text(step.fate if explain and not matched else "", style),
            )
        self._indented(table, gap=True, margin=_MARGIN + 2)
        self.console.print()

    def _indented(self, what: RenderableType, gap: bool = False, margin: int = _MARGIN) -> None:
        padded = Padding(what, (gap, 0, 0, margin))
        for segments in self.console.render_lines(padded):
            line = Text.assemble(*((each.text, each.style or "") for each in segments))
            line.rstrip()  # Padding would wrap when the output is pasted elsewhere.
            self.console.print(line)
