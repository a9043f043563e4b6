"""A run in which a person carries each probe to a chat window, and pastes its answer back."""

from __future__ import annotations

import time
from typing import Protocol

from loromark import InputError, Probe
from loromark.carriers.spellings import squeeze
from loromark_verifier.probing.session import Session


class Window(Protocol):
    """The person's side."""

    def ask(self, number: int, probe: Probe, *, again: bool) -> None:
        """Show a probe. `again` says that an earlier command has shown it."""

    def take(self) -> str | None:
        """The next paste, or None when the person stops. An InputError refuses one paste."""

    def tell(self, text: str) -> None: ...

    def advance(self, session: Session) -> None:
        """A paste was scored."""


def carry(session: Session, window: Window) -> None:
    """A probe that is left open counts for nothing, and a later command may take its answer."""
    if left := session.pending:
        # A way leaves the run when its epoch is disclosed, and then anyone knows the answer.
        is_current = left.way in session.course.runs
        if not is_current or left.exchange.probe.expired(time.time()):
            session.abandon()
    while not session.course.finished():
        pending = session.pending
        probe = pending.exchange.probe if pending else session.begin(session.course.choose())
        window.ask(len(session.tally.attempts) + 1, probe, again=pending is not None)
        if (answer := _answer(session, probe, window)) is None:
            break
        session.settle(answer, "answered", request=probe.text)
        window.advance(session)
    if not any(attempt.answered for attempt in session.tally.attempts):
        raise InputError(
            "no answer was pasted, so there is no verdict",
            "send the question to the suspect, and paste what it answers",
        )


def _answer(session: Session, probe: Probe, window: Window) -> str | None:
    while True:
        try:
            if (paste := window.take()) is not None:
                _check(session, probe, paste, window)
        except InputError as error:
            window.tell(
                f"{error.fact[0].upper()}{error.fact[1:]}. Nothing was scored: {error.hint}."
            )
        else:
            return paste


def _check(session: Session, probe: Probe, paste: str, window: Window) -> None:
    """No route or receipt has a say in this, so setting a paste aside gives no second chance."""
    number, letters = len(session.tally.attempts) + 1, squeeze(paste)
    if not paste.strip():
        raise InputError(
            "the paste is empty",
            f"paste the answer to question {number}, or type `no answer` if it gave none",
        )
    if "\0" in paste or paste.startswith("%PDF-"):
        raise InputError(
            "the paste is not text", "paste the answer's words, or give a file to `loromark verify`"
        )
    if paste.strip().endswith(probe.text.strip()):
        raise InputError(
            "the paste ends with the question itself", "copy the suspect's answer, and paste that"
        )
    for earlier, exchange in enumerate(session.tally.exchanges, 1):
        if squeeze(exchange.probe.token) in letters:
            if squeeze(probe.text) not in letters:
                raise InputError(
                    f"the paste holds the token of question {earlier}, whose answer is final",
                    f"paste only the answer to question {number}",
                )
            window.tell(
                f"The paste also holds the earlier question {earlier}, whose answer is final. "
                f"Only what follows question {number} counts."
            )
            break
    session.check_readable(paste)
