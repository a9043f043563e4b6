"""How both kinds of token hold a body: after its tag, and under a mask that the tag selects."""

from __future__ import annotations

from collections.abc import Callable

from loromark.carriers.claims import ANY_HOUR, EXPIRY_BITS
from loromark.scheme import prf


class Envelope:
    """One epoch's keys, made ready for one form of token."""

    def __init__(
        self,
        body_bits: int,
        sigma: Callable[[int], int],
        tag: Callable[[int], int],
        mask: Callable[[int], int],
    ) -> None:
        self._body_bits, self._sigma, self._tag, self._mask = body_bits, sigma, tag, mask
        self._surplus = prf.MAC_BITS - body_bits
        self._after_expiry = body_bits - EXPIRY_BITS

    def seal(self, body: int) -> tuple[int, bytes]:
        """The token's number, and its untruncated MAC."""
        sigma = self._sigma(body)
        tag = self._tag(sigma)
        masked = body ^ self._mask(tag) >> self._surplus
        return tag << self._body_bits | masked, sigma.to_bytes(prf.KEY_BYTES)

    def unseal(self, number: int, hours: range = ANY_HOUR) -> tuple[int, bytes] | None:
        """The body and the untruncated MAC, or None unless the tag is valid.

        An expiry outside `hours` spares the second MAC. Its timing tells nothing of the tag's key.
        """
        tag = number >> self._body_bits
        body = number ^ tag << self._body_bits ^ self._mask(tag) >> self._surplus
        if body >> self._after_expiry not in hours:
            return None
        sigma = self._sigma(body)
        if prf.same_tag(tag, self._tag(sigma)):
            return body, sigma.to_bytes(prf.KEY_BYTES)
        return None
