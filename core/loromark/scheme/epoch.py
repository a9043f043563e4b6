"""An epoch's public half: its message, its catalogue, and the bit stream that they define."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from functools import cached_property

from loromark.errors import InputError
from loromark.frozen import Frozen
from loromark.scheme import prf, word_list
from loromark.scheme.catalogue import Catalogue, catalogue_digest, check_catalogue
from loromark.scheme.lookup import MAX_LOOKUPS, Lookup

MAX_EPOCH = 2**32 - 1
MAX_MESSAGE_BYTES = 64
DEFAULT_REPEATS = 3
MAX_REPEATS = 15
SALT_BYTES = 16
RECEIPT_SHAPE = 1  # Five words and four numbers, as `receipt.PARTS` has it.


class Epoch(
    Frozen,
    hidden="catalogue descriptions lookups salt disclosed",
    uncompared="descriptions lookup lookups disclosed",
):
    number: int
    message: str
    catalogue: Catalogue
    repeats: int = DEFAULT_REPEATS
    # These only word what a model reads, so the digest leaves them open to editing.
    descriptions: Mapping[str, str] = {}
    lookup: Lookup | None = None  # The one that a checklist names.
    lookups: tuple[Lookup, ...] = ()  # For questions.
    # Random. An epoch has one from scheme 2 on, so that no two ever have the same key.
    salt: bytes | None = None
    # A second record of the key file's, which may be restored from before the disclosure.
    disclosed: int | None = None

    def __post_init__(self) -> None:
        check_message(self.message)
        if self.catalogue or not (self.salt or self.lookups):
            check_catalogue(self.catalogue)
        if len(self.lookups) > MAX_LOOKUPS:
            raise InputError(f"a mark has at most {MAX_LOOKUPS} lookups", "keep the best ones")
        for lookup in self.lookups:
            lookup.check()
        if self.repeats not in range(1, MAX_REPEATS + 1, 2):
            raise InputError(
                f"the message cannot be repeated {self.repeats} times",
                f"use an odd number from 1 to {MAX_REPEATS}",
            )

    @property
    def scheme(self) -> int:
        return 1 if self.salt is None else 2

    @property
    def has_questions(self) -> bool:
        return self.scheme > 1 and bool(self.lookups)

    @cached_property
    def catalogue_digest(self) -> bytes:
        return catalogue_digest(self.catalogue)

    @cached_property
    def digest(self) -> bytes:
        """What the key file pins, so that an edited profile is an error."""
        parts = [
            prf.u32(self.number),
            self.message.encode(),
            prf.u32(self.repeats),
            self.catalogue_digest,
        ]
        if self.salt is not None:
            parts += [self.salt, prf.u32(word_list.VERSION), prf.u32(RECEIPT_SHAPE)]
        return prf.digest("epoch-digest", *parts)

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
    def bit_string(self) -> str:
        return "".join(f"{byte:08b}" for byte in self.message.encode())

    @cached_property
    def chunks(self) -> tuple[int, ...]:
        """The repeated message, cut into one number for each step. Zeros pad the last."""
        width = self.bits_per_step
        bits = self.bit_string * self.repeats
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
    if not isinstance(message, str):
        raise InputError("the message must be printable text on one line", 'try "(c) Your Name"')
    if odd := [character for character in message if not character.isprintable()]:
        name = f"U+{ord(odd[0]):04X} ({unicodedata.name(odd[0], 'a control character').lower()})"
        raise InputError(
            f"the message must be printable text on one line, and holds {name}",
            'try "(c) Your Name"',
        )
    size = len(message.encode())
    if not 1 <= size <= MAX_MESSAGE_BYTES:
        raise InputError(
            f"the message is {size} bytes long",
            f"use 1 to {MAX_MESSAGE_BYTES} bytes; a shorter one is read in fewer probes",
        )
