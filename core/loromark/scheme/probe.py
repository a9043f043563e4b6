"""One authenticated forensic request."""

from typing import Literal

from loromark.frozen import Frozen
from loromark.scheme.catalogue import Call

Carrier = Literal["question", "reference", "parameters"]
CARRIERS: tuple[Carrier, ...] = ("question", "reference", "parameters")

Spelling = Literal["code", "hex", "uuid", "words"]
SPELLINGS: tuple[Spelling, ...] = ("code", "hex", "uuid", "words")

SECONDS_PER_HOUR = 3600


class Probe(Frozen, hidden="sigma fresh_bits", uncompared="text token call fresh_bits"):
    """Two probes are equal when they have the same route, however their text is spelt."""

    text: str
    carrier: Carrier
    epoch: int
    steps: int
    # The part of the text that carries the tag, in canonical spelling.
    token: str
    # The untruncated MAC, from which the route's key is derived.
    sigma: bytes
    # The `parameters` carrier has no run, place in it, or expiry (Unix time).
    run: int | None = None
    index: int = 0
    expires: int | None = None
    # Only a question has these: how its token is written, and the look-up that it asks for.
    spelling: Spelling | None = None
    call: Call | None = None
    # How many random bits set it apart from the probes of other runs.
    fresh_bits: int = 0

    def expired(self, now: float) -> bool:
        return self.expires is not None and now >= self.expires
