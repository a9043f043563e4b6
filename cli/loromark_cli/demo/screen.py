"""How the demo looks. It fits 80 columns, and needs neither colour nor Unicode."""

from __future__ import annotations

from collections.abc import Sequence

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from loromark_verifier.report import excerpts, phrases
from loromark_verifier.verdict import Fate, ProbeEvidence, Step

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

    def exchange(self, evidence: ProbeEvidence, said: str) -> None:
        """The question, the whole answer with the receipt lit up, and the receipt for the key."""
        probe, receipt = evidence.probe, evidence.receipt
        assert receipt is not None
        question = Text(probe.text)
        question.highlight_words([probe.token], "cyan")
        answer = Text(receipt.text if receipt.spans else said)
        for start, end in receipt.spans:
            answer.stylize("bold reverse green", start, end)
        parts = excerpts.parts(receipt)
        expected = Text(" ").join(Text(p.text, "green" if p.matched else "dim") for p in parts)
        expected.append(f"\n{receipt.matched} of these {receipt.places} are in the answer", "dim")
        table = Table.grid(padding=(0, 2))
        for label, text in (("question", question), ("answer", answer), ("receipt", expected)):
            table.add_row(Text(label, "bold"), text)
        self._indented(table, gap=True, margin=_MARGIN + 2)
        self.console.print()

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

    def route_against_answer(self, steps: Sequence[Step]) -> None:
        table = Table(box=None, padding=(0, 1), pad_edge=False, header_style="bold")
        table.add_column("route: what the key gives", width=_CALL_COLUMN, no_wrap=True)
        table.add_column()
        table.add_column("walked: what the answer tells", width=_CALL_COLUMN + 2, no_wrap=True)
        table.add_column()
        for step in steps:
            matched, style = step.fate == "matched", _FATES[step.fate]
            table.add_row(
                Text(phrases.call_text(step.expected, _CALL_COLUMN), "green" if matched else ""),
                Text(phrases.SYMBOLS[step.fate], style),
                Text(phrases.call_text(step.shown, _CALL_COLUMN), style),
                Text("" if matched else step.fate, style),
            )
        self._indented(table, gap=True, margin=_MARGIN + 2)
        self.console.print()

    def _indented(self, what: RenderableType, gap: bool = False, margin: int = _MARGIN) -> None:
        padded = Padding(what, (gap, 0, 0, margin))
        for segments in self.console.render_lines(padded):
            line = Text.assemble(*((each.text, each.style or "") for each in segments))
            line.rstrip()  # Padding would wrap when the output is pasted elsewhere.
            self.console.print(line)
