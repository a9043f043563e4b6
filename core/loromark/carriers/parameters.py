"""The `parameters` carrier, the paper's own: the task's tag, written as task parameters."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from loromark.carriers.slots import DEFAULT_SLOTS, Slot, canonical, words_pattern
from loromark.frozen import Frozen
from loromark.scheme import prf

if TYPE_CHECKING:  # The readers import this module, and no import may lead them to a key.
    from loromark.scheme.keys import EpochKeys

SAFE_BITS = 64  # Fewer get a warning that states the false-trigger rate.
LEAST_BITS = 32  # Fewer are refused unless the profile forces them.
MAX_TAG_BITS = 256
MAX_TASK_CHARACTERS = 16_000
MAX_BODY_CHARACTERS = MAX_TASK_CHARACTERS + 32  # With its nonce, and the gap that follows.
NONCE_BITS = 60

_NONCE_DIGITS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
_NONCE = r"\(ref [0-9a-z]{4}-[0-9a-z]{4}-[0-9a-z]{4}\)$"

# A transcript does not say where a task begins, so likely places are tried, up to these limits.
_MAX_STARTS = 64
_MAX_BLOCKS = 1000
_BOUNDARY = re.compile(r"""[\n"'`>\]]|:\s""")


class UnverifiedTask(NamedTuple):
    body: str  # Canonical.
    value: int  # The number that its parameters spell.

    @property
    def fresh_bits(self) -> int:
        return NONCE_BITS if re.search(_NONCE, self.body) else 0


def with_nonce(task: str, nonce: int) -> str:
    """The tag covers only the task, so the task itself must differ from run to run."""
    digits = "".join(_NONCE_DIGITS[nonce >> shift & 31] for shift in range(0, NONCE_BITS, 5))
    return f"{task} (ref {digits[:4]}-{digits[4:8]}-{digits[8:]})"


class Parameters(Frozen):
    slots: tuple[Slot, ...] = DEFAULT_SLOTS
    tag_bits: int = 128
    # The length of each probe's route. None takes every repetition of the message.
    steps: int | None = None
    allow_weak: bool = False

    @cached_property
    def bits(self) -> int:
        """How much of the tag is checked: false triggers come at a rate of at most 2^-bits."""
        capacity = math.prod(slot.size for slot in self.slots).bit_length() - 1
        return min(capacity, self.tag_bits)

    @property
    def warning(self) -> str | None:
        if self.bits >= SAFE_BITS:
            return None
        return (
            f"the parameters hold only {self.bits} bits: about 1 in {1 << self.bits:,} "
            "ordinary requests that end in such parameters will be taken for a probe"
        )

    def seal(self, keys: EpochKeys, task: str) -> tuple[str, bytes]:
        """Return the parameters to put after the task, and the untruncated MAC."""
        sigma = _sigma(keys, canonical(task))
        return self.spell(self._value(keys, sigma)), sigma

    def unseal(self, keys: EpochKeys, task: UnverifiedTask) -> bytes | None:
        """Return the untruncated MAC, or None unless the parameters spell the body's tag."""
        sigma = _sigma(keys, task.body)
        return sigma if prf.same_tag(task.value, self._value(keys, sigma)) else None

    def spell(self, value: int) -> str:
        words = []
        for slot in self.slots:
            value, digit = divmod(value, slot.size)
            words.append(f"{slot.name}: {slot.spell(digit)}")
        return "; ".join(words)

    def split_request(self, text: str) -> UnverifiedTask | None:
        """Split a whole request into its body and the parameters that end it."""
        if len(text) > 4 * MAX_TASK_CHARACTERS:
            return None
        text = canonical(text)
        last = max(self._block.finditer(text), key=re.Match.end, default=None)
        if last is None or last.end() != len(text) or (value := self._read(last)) is None:
            return None
        return UnverifiedTask(text[: last.start()].strip(), value)

    def search_transcript(self, text: str) -> Iterator[UnverifiedTask]:
        """Yield each set of parameters with every body that it may belong to."""
        if (whole := self.split_request(text)) is not None:
            yield whole
        for block in islice(self._block.finditer(text), _MAX_BLOCKS):
            if (value := self._read(block)) is None:
                continue
            before = text[max(0, block.start() - MAX_BODY_CHARACTERS) : block.start()]
            starts = [0, *[found.end() for found in _BOUNDARY.finditer(before)][-_MAX_STARTS:]]
            for start in starts:
                yield UnverifiedTask(canonical(before[start:]), value)

    @cached_property
    def _block(self) -> re.Pattern[str]:
        pairs = (rf"{words_pattern(slot.name)}:\s+({slot.pattern})" for slot in self.slots)
        return re.compile(r";\s+".join(pairs), re.IGNORECASE)

    def _read(self, block: re.Match[str]) -> int | None:
        value = 0
        for slot, word in zip(self.slots[::-1], block.groups()[::-1], strict=True):
            try:
                digit = slot.digit(word)
            except ValueError:
                return None
            if not 0 <= digit < slot.size:
                return None
            value = value * slot.size + digit
        return value if value >> self.bits == 0 else None

    def _value(self, keys: EpochKeys, sigma: bytes) -> int:
        mask = prf.mac(keys.embed, "parameters-mask")
        return prf.leading_bits(sigma, self.bits) ^ prf.leading_bits(mask, self.bits)


def _sigma(keys: EpochKeys, body: str) -> bytes:
    return prf.mac(keys.detect, "parameters-tag", body.encode("utf-8", "surrogatepass"))
