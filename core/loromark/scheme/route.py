"""Routes: at each step a keyed permutation of the catalogue turns message bits into a behavior."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from itertools import count, islice

from loromark.scheme import prf
from loromark.scheme.epoch import Epoch
from loromark.scheme.probe import Probe

_WORD_RANGE = 1 << 16
_WORDS = struct.Struct(">16H")


class Router:
    """One probe's permutations under one copy's key. Behaviors are catalogue positions here."""

    def __init__(self, prove: bytes, epoch: Epoch, probe: Probe) -> None:
        self.epoch = epoch
        self.steps = probe.steps
        self._first_chunk = probe.index * probe.steps
        self._step_key = prf.mac(prove, "step", probe.sigma)

    def chunk_number(self, step: int) -> int:
        """Which chunk of the repeated message this step carries."""
        return (self._first_chunk + step) % self.epoch.stream_steps

    def permutation(self, step: int) -> list[int]:
        """The behavior for each value that the chunk could have. It hides the message."""
        return list(self._shuffle(step))

    def position(self, step: int) -> int:
        chunk = self.epoch.chunks[self.chunk_number(step)]
        return next(islice(self._shuffle(step), chunk, None))

    def positions(self) -> list[int]:
        return [self.position(step) for step in range(self.steps)]

    def _shuffle(self, step: int) -> Iterator[int]:
        # Fisher-Yates from the front: a route needs only the first few places.
        size = len(self.epoch.catalogue)
        order = list(range(size))
        words = self._words(step)
        for place in range(size):
            choices = size - place
            unbiased = _WORD_RANGE - _WORD_RANGE % choices
            while (word := next(words)) >= unbiased:
                pass
            other = place + word % choices
            order[place], order[other] = order[other], order[place]
            yield order[place]

    def _words(self, step: int) -> Iterator[int]:
        epoch = self.epoch
        # Permutations that ignore the message would let an owner pick one that spells a habit.
        context = (prf.u32(step), epoch.catalogue_digest if epoch.scheme == 1 else epoch.digest)
        for block in count():
            stream = prf.mac(self._step_key, "permutation", *context, prf.u32(block))
            yield from _WORDS.unpack(stream)
