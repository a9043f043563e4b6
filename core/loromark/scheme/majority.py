"""The paper's decoder (its Algorithm 5): read each step's index, then take the majority."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from loromark.scheme.epoch import Epoch
from loromark.scheme.route import Router

Outcome = Literal["accepted", "rejected", "too few steps"]

# A probe's permutations, and the catalogue position of each shown call (None for a non-member).
Observation = tuple[Router, Sequence[int | None]]


class Majority(NamedTuple):
    message: bytes | None  # None where some bit has no votes or a tie.
    covered: bool  # Whether the shown steps reach every bit of the message.


def decode(
    observations: Iterable[Observation], message_bits: int, repeats: int, bits_per_step: int
) -> Majority:
    """Decode by position. It is told the message's length and never its content."""
    margins = [0] * message_bits
    reached: set[int] = set()
    for router, shown in observations:
        for step, position in enumerate(shown[: router.steps]):
            start = router.chunk_number(step) * bits_per_step
            places = range(start, min(start + bits_per_step, message_bits * repeats))
            reached.update(place % message_bits for place in places)
            if position is None:
                continue
            index = router.permutation(step).index(position)
            if index >> bits_per_step:
                continue
            for place, bit in zip(places, f"{index:0{bits_per_step}b}", strict=False):
                margins[place % message_bits] += 1 if bit == "1" else -1
    covered = len(reached) == message_bits
    if 0 in margins:
        return Majority(None, covered)
    bits = "".join("1" if margin > 0 else "0" for margin in margins)
    return Majority(int(bits, 2).to_bytes(message_bits // 8, "big"), covered)


def paper_rule(epoch: Epoch, observations: Iterable[Observation]) -> Outcome:
    """Accept when the decoded message is exactly the claimed one."""
    found = decode(observations, epoch.message_bits, epoch.repeats, epoch.bits_per_step)
    if not found.covered:
        return "too few steps"
    return "accepted" if found.message == epoch.message.encode() else "rejected"
