"""What every way of reaching a suspect has in common."""

from __future__ import annotations

import re
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import AbstractAsyncContextManager, contextmanager
from typing import Literal, NamedTuple, Protocol

from loromark import InputError, Probe
from loromark.files import sniff_encoding
from loromark.scheme.epoch import Epoch
from loromark_verifier.reply import Suspect
from loromark_verifier.targets.patience import MAX_REPLY_BYTES, Patience, TooLargeError
from loromark_verifier.targets.redaction import Redactor

AGENT_SECONDS = 120.0  # A model may take a turn for each step of a route.

# How far a probe got.
Outcome = Literal[
    "unfinished",  # No whole reply came: a time-out, a crash, an outage, a reply that was cut.
    "refused",  # The suspect turned the request down, as a check of its arguments does.
    "blocked",  # A content filter or a firewall stopped it.
    "not found",  # A tool made the look-up, and reported an error.
    "answered",
]
_FILTERED = re.compile(r"(?i)content[ _-]?(?:filter|policy)|guardrail|moderation|\bblocked\b")


def refusal(words: str) -> Outcome:
    """Of a request that was turned down with these words."""
    return "blocked" if _FILTERED.search(words) else "refused"


class CannotCarryError(InputError):
    """The suspect has no place for this probe. Nothing was sent."""


class Recording:
    """A reply as it arrives, so that a failure or Ctrl-C keeps what had come."""

    def __init__(self) -> None:
        self.data = bytearray()  # Not yet redacted. It holds the body of an error reply too.
        self.outcome: Outcome = "unfinished"
        self.complaint = ""  # Its own error, or what it lacks: redacted, printable and short.
        self._requests: dict[str, None] = {}
        self._listing = True
        self._keeping = True
        self._turn_start = 0

    def add(self, chunk: bytes) -> None:
        if not self._keeping:
            return
        if len(self.data) + len(chunk) > MAX_REPLY_BYTES:
            raise TooLargeError("the suspect")
        self.data += chunk

    def next_turn(self) -> None:
        """What comes from now on answers a further request."""
        self.add(b"\n\n" if self.data else b"")
        self._turn_start = len(self.data)

    def replace_turn(self, text: str) -> None:
        """For a reply that is polled, and each time holds all that came before."""
        del self.data[self._turn_start :]
        self.add(text.encode())

    def end(self, outcome: Outcome, complaint: str = "") -> None:
        self.outcome, self.complaint = outcome, complaint

    def sent(self, request: str) -> None:
        """Note a request, which is already redacted. One that is retried stands once."""
        if self._listing:
            self._requests[request] = None

    @contextmanager
    def polling(self) -> Iterator[None]:
        """Requests that only ask whether the reply is ready are not listed."""
        self._listing = False
        try:
            yield
        finally:
            self._listing = True

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For a call that is no part of the probe, and leaves no trace."""
        ending, self._keeping = (self.outcome, self.complaint), False
        try:
            with self.polling():
                yield
        finally:
            self._keeping = True
            self.end(*ending)

    @property
    def request(self) -> str:
        """All that was said to the suspect for this probe, as it was sent, less credentials."""
        return "\n\n".join(self._requests)

    @property
    def text(self) -> str:
        return decoded(self.data)


def decoded(data: bytearray) -> str:
    """Never an error: a cut reply may end within a character."""
    mark, encoding = sniff_encoding(bytes(data))
    return data[len(mark) :].decode(encoding, errors="replace")


class Channel(NamedTuple):
    """An open way to a suspect."""

    # Returns once the suspect has given its last word, which may be a tool's error or less than an
    # answer. Otherwise it raises a LoromarkError. The recording's outcome says how far it got.
    send: Callable[[Probe, Recording], Awaitable[None]]
    # Raises CannotCarryError for a probe that `send` could not send. It makes no request.
    check: Callable[[Probe], object] = lambda probe: None
    # An agent is sent a probe's text. A tool server is sent only its look-up, and no task.
    is_agent: bool = True


class Target(Protocol):
    """A suspect's interface. It is never given a key, so nothing it does depends on a route."""

    suspect: Suspect
    # Tells suspects apart, tenants and credentials too. Only a keyed hash of it may be stored.
    identity: tuple[str, ...]
    first_identity: tuple[str, ...]  # What a journal of version 1 knows the suspect by.
    redact: Redactor

    def open(
        self, epochs: Sequence[Epoch], patience: Patience
    ) -> AbstractAsyncContextManager[Channel]:
        """Get ready to send probes of these epochs. It is opened again after a failure."""
