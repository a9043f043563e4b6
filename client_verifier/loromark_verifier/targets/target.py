"""What every way of reaching a suspect has in common."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from typing import Protocol

from loromark import Probe
from loromark.files import sniff_encoding
from loromark.scheme.epoch import Epoch
from loromark_verifier.targets.patience import MAX_REPLY_BYTES, Patience, too_large
from loromark_verifier.targets.redaction import Redactor

AGENT_SECONDS = 120.0  # A model may take a turn for each step of a route.


class Recording:
    """A reply as it arrives, so that a failure or Ctrl-C keeps what had come."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.request = ""  # What was really sent, where that is more than the probe's text.

    def add(self, chunk: bytes) -> None:
        if len(self.data) + len(chunk) > MAX_REPLY_BYTES:
            raise too_large("the suspect")
        self.data += chunk

    @property
    def text(self) -> str:
        """Never an error: a cut reply may end within a character."""
        mark, encoding = sniff_encoding(bytes(self.data))
        return self.data[len(mark) :].decode(encoding, errors="replace")


# Sends one probe, and raises a LoromarkError unless the whole reply was recorded.
Ask = Callable[[Probe, Recording], Awaitable[None]]


class Target(Protocol):
    """A suspect's interface. It is never given a key, so nothing it does depends on a route."""

    identity: tuple[str, ...]  # Tells suspects apart. Only its hash is stored.
    redact: Redactor

    def open(self, epoch: Epoch, patience: Patience) -> AbstractAsyncContextManager[Ask]:
        """Get ready to send probes. It is opened again after a failure."""
