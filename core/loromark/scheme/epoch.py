"""An epoch's public half: its message, its catalogue, and the bit stream that they define."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from loromark.errors import InputError
from loromark.scheme import prf
from loromark.scheme.catalogue import Catalogue, catalogue_digest, check_catalogue

MAX_EPOCH = 2**32 - 1
MAX_MESSAGE_BYTES = 64
DEFAULT_REPEATS = 3
MAX_REPEATS = 15


class Lookup(NamedTuple):
    """A catalogue tool's free-text argument, into which a model can copy a probe's token."""

    tool: str
    argument: str


@dataclass(frozen=True)
class Epoch:
    number: int
    message: str
    catalogue: Catalogue = field(repr=False)
    repeats: int = DEFAULT_REPEATS
    # These two only word what a model reads, so the digest leaves them open to editing.
    descriptions: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)
    lookup: Lookup | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        check_message(self.message)
        check_catalogue(self.catalogue)
        if self.repeats not in range(1, MAX_REPEATS + 1, 2):
            raise InputError(
                f"the message cannot be repeated {self.repeats} times",
                f"use an odd number from 1 to {MAX_REPEATS}",
            )

    @cached_property
    def catalogue_digest(self) -> bytes:
        return catalogue_digest(self.catalogue)

    @cached_property
    def digest(self) -> bytes:
        """What the key file pins, so that an edited profile is an error."""
        return prf.digest(
            "epoch-digest",
            prf.u32(self.number),
            self.message.encode(),
            prf.u32(self.repeats),
            self.catalogue_digest,
        )

    @property
    def bits_per_step(self) -> int:
        return len(self.catalogue).bit_length() - 1

    @property
    def message_bits(self) -> int:
        return 8 * len(self.message.encode())

    @property
    def stream_steps(self) -> int:
        """How many steps hold every repetition of the message."""
        return -(-self.message_bits * self.repeats // self.bits_per_step)

    @cached_property
    def chunks(self) -> tuple[int, ...]:
        """The repeated message, cut into one number for each step. Zeros pad the last."""
        width = self.bits_per_step
        bits = "".join(f"{byte:08b}" for byte in self.message.encode()) * self.repeats
        return tuple(
            int(bits[start : start + width].ljust(width, "0"), 2)
            for start in range(0, len(bits), width)
        )

    def lookup_or_guess(self) -> Lookup | None:
        """The recorded lookup, or else the catalogue's first string argument."""
        guesses = (
            Lookup(behavior.tool, name)
            for behavior in self.catalogue
            for name, value in behavior.arguments.items()
            if isinstance(value, str)
        )
        return self.lookup or next(guesses, None)


def check_message(message: str) -> None:
    if not isinstance(message, str) or not message.isprintable():
        raise InputError("the message must be printable text on one line", 'try "(c) Your Name"')
    size = len(message.encode())
    if not 1 <= size <= MAX_MESSAGE_BYTES:
        raise InputError(
            f"the message is {size} bytes long",
            f"use 1 to {MAX_MESSAGE_BYTES} bytes; a shorter one is read in fewer probes",
        )
