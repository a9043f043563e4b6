"""What `probe --manual` shows: each question, how to paste its answer, and the evidence so far."""

from __future__ import annotations

import sys

from loromark import Probe
from loromark.printable import counted, printable
from loromark_cli.views import pasting
from loromark_verifier.probing import account
from loromark_verifier.probing.session import Session


class Prompter:
    def __init__(self, take: pasting.Take, *, json: bool) -> None:
        self._take = take
        # Someone who types while the verdict goes to a file must still see the questions.
        is_aside = json or (sys.stdin.isatty() and not sys.stdout.isatty())
        self._screen = sys.stderr if is_aside else sys.stdout
        self._key = pasting.end_key()

    def ask(self, number: int, probe: Probe, *, again: bool) -> None:
        if again:
            self.tell("This question is still open. If you have sent it, do not send it again.")
        self.tell("Send this to the suspect, best in a new chat:")
        # Scripts look for these two lines.
        self.tell(f"\n--- question {number} ---\n{probe.text}\n--- end of question ---\n")
        key = f"press {self._key}, or " if self._key else ""
        self.tell(f"Paste its whole answer. Then {key}enter a line with only a full stop.")
        if self._key:
            self.tell(
                f"To stop with the verdict so far, press {self._key} twice with nothing pasted."
            )

    def take(self) -> str | None:
        return self._take()

    def tell(self, text: str) -> None:
        print("\n".join(map(printable, text.split("\n"))), file=self._screen, flush=True)

    def advance(self, session: Session) -> None:
        tried, verdict = account.tried(session), session.tally.look()
        text = f"\nQuestion {len(tried)}: {account.PHRASES[tried[-1].reach]}."
        if verdict is None:
            self.tell(f"{text} {counted(len(tried), 'answer')} recorded.\n")
        else:
            bits = int(max(verdict.bits, 0))
            self.tell(f"{text} Evidence so far: {bits} of {verdict.threshold:g} bits.\n")
