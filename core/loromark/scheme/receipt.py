"""Receipts: a route over words and a route over numbers, each place hiding bits of the message."""

from __future__ import annotations

from typing import NamedTuple

from loromark.scheme import prf
from loromark.scheme.epoch import Epoch
from loromark.scheme.probe import Probe
from loromark.scheme.vocabulary import NUMBERS, RECEIPT_WORDS


class Part(NamedTuple):
    """The words of a receipt, or its numbers. They are aligned separately."""

    label: str
    places: int
    size: int  # How many values a place can have.
    backwards: bool  # The parts start at opposite ends of the message, so as not to overlap.

    @property
    def bits_per_place(self) -> int:
        return self.size.bit_length() - 1


WORD_PART = Part("receipt-words", 5, RECEIPT_WORDS, backwards=False)
NUMBER_PART = Part("receipt-numbers", 4, len(NUMBERS), backwards=True)
PARTS = (WORD_PART, NUMBER_PART)


class Receipt(NamedTuple):
    words: tuple[str, ...]
    numbers: tuple[int, ...]


class PartRouter:
    """One part of one probe's receipt under one copy's key. Each permutation is a rotation."""

    def __init__(self, prove: bytes, epoch: Epoch, probe: Probe, part: Part) -> None:
        self.epoch = epoch
        self.part = part
        self._first_place = probe.index * part.places
        step_key = prf.mac(prove, "step", probe.sigma)
        # 256 bits cut into 40: the shifts are uniform to within 2^-216.
        stream = int.from_bytes(prf.mac(step_key, part.label, epoch.digest), "big")
        self._shifts = [stream // part.size**place % part.size for place in range(part.places)]

    def bit_numbers(self, place: int) -> list[int]:
        """Which bits of the message this place carries, the most significant first."""
        width, count = self.part.bits_per_place, self._first_place + place
        start = -(count + 1) * width if self.part.backwards else count * width
        return [bit % self.epoch.message_bits for bit in range(start, start + width)]

    def permutation(self, place: int) -> list[int]:
        """The value that the place has for each chunk. It hides the message."""
        shift = self._shifts[place]
        return [*range(shift, self.part.size), *range(shift)]

    def positions(self) -> list[int]:
        bits = self.epoch.bit_string
        return [
            (shift + int("".join(bits[n] for n in self.bit_numbers(place)), 2)) % self.part.size
            for place, shift in enumerate(self._shifts)
        ]
