"""One authenticated forensic request."""

from dataclasses import dataclass, field
from typing import Literal

Carrier = Literal["reference", "parameters"]
CARRIERS: tuple[Carrier, ...] = ("reference", "parameters")

SECONDS_PER_HOUR = 3600


@dataclass(frozen=True)
class Probe:
    """Two probes are equal when they have the same route, however their text is spelt."""

    text: str = field(compare=False)
    carrier: Carrier
    epoch: int
    steps: int
    # The part of the text that carries the tag, in canonical spelling.
    token: str = field(compare=False)
    # The untruncated MAC, from which the route's key is derived.
    sigma: bytes = field(repr=False)
    # Only the `reference` carrier has a run, a place in it, and an expiry (Unix time).
    run: int | None = None
    index: int = 0
    expires: int | None = None

    def expired(self, now: float) -> bool:
        return self.expires is not None and now >= self.expires
