"""Reads the message by soft decisions. It is told the message's length and never its content.

Beliefs about the bits say which call each step probably became; that alignment sharpens the
beliefs; and so on for a few rounds (belief propagation).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from loromark.scheme.receipt import PartRouter
from loromark.scheme.route import Router
from loromark_verifier.evidence.arrays import TINY, Floats, Integers, total
from loromark_verifier.evidence.matching.calls import Shown
from loromark_verifier.evidence.models import unordered
from loromark_verifier.evidence.models.ordered import Setting, Walk, lattice

# Lighter edits than `ordered.FORWARDS` has, since a heavy one leaves no message to read.
_SETTINGS = (
    Setting(8, 0.01),
    Setting(4, 0.35),
    Setting(2, 0.1, 0.15, 0.15),
    Setting(2, 0.02, span="anywhere"),
    Setting(1, 0.15, 0.1, 0.1, "anywhere"),
)
_LOG_PRIORS = np.log2([each.prior / sum(s.prior for s in _SETTINGS) for each in _SETTINGS])
_STARTS = (0, 1, None)  # The route starts the trace, follows the lookup, or ends the trace.
_NOISE = 0.1  # The share of replaced steps that a reading with no search allows for.
_LEAST_DOUBT = 1e-6  # No one call rules a value out for good.
_USELESS = 0.02  # The prior of a reply that has nothing to do with its route.
_MAX_ROUNDS = 12  # A limit on time, for a decoding that neither settles nor stalls.
_MAX_CELLS = 500_000  # Steps times calls, over the rounds. Long traces get fewer, and need fewer.
_SETTLED, _STALLED = 0.02, 0.99  # Rounds end with this little doubt, or this share of the last.
_CONFIDENT = 1.0  # The log odds that every bit must reach: 73%. A wrong guess is withheld anyway.
_MAX_ODDS = 30.0  # Log odds. As good as certain, and far from overflow.


class Sheet(NamedTuple):
    """All that the decoder gets of one probe."""

    options: Integers  # [step, value]: the behavior that each value of the step's chunk gives.
    places: Integers  # [step, bit]: the message bit in each bit of the chunk, or -1 for padding.
    shown: Shown
    shuffled: bool = False


# From gains as [step, call]: log2 of each setting's weight, and pairings as [setting, step, call].
Aligner = Callable[[Floats], tuple[Floats, Floats]]


def sheet(router: Router, shown: Shown) -> Sheet:
    """Takes the permutations from the router, which hide the message, and never the route."""
    epoch, steps = router.epoch, range(router.steps)
    width = epoch.bits_per_step
    options = np.array([router.permutation(step)[: 1 << width] for step in steps])
    places = np.array([router.chunk_number(step) * width + np.arange(width) for step in steps])
    places = np.where(places < epoch.message_bits * epoch.repeats, places % epoch.message_bits, -1)
    # Foreign calls are taken to hold the places of steps only where the lengths allow it.
    view = shown if len(shown) == router.steps else shown.known
    return Sheet(options, places, view.head(router.steps))


def receipt_sheet(router: PartRouter, shown: Shown) -> Sheet:
    part, places = router.part, range(router.part.places)
    options = np.array([router.permutation(place)[: 1 << part.bits_per_place] for place in places])
    return Sheet(options, np.array(list(map(router.bit_numbers, places))), shown.head(part.places))


def guesses(sheets: Sequence[Sheet], length: int) -> Iterator[bytes]:
    """A message of `length` bits for each way to align the replies that leaves no bit in doubt."""
    aligners: list[Aligner] = [_in_any_order]
    if not all(each.shuffled for each in sheets):
        # One copy of the message has no redundancy to guide a search, so plain readings come first.
        spare = any(len(each.shown) != len(each.options) for each in sheets)
        aligners = [*(partial(_in_a_row, s) for s in _STARTS[: None if spare else 1]), _in_order]
    for align in aligners:
        if (guess := _decode(sheets, length, align)) is not None:
            yield guess


def _in_a_row(start: int | None, gains: Floats) -> tuple[Floats, Floats]:
    steps, calls = gains.shape
    paired = np.eye(steps, calls, calls - steps if start is None else start)
    fit = total(paired * gains) * (1 - _NOISE) + _NOISE
    bits = np.log2(fit[paired.any(axis=1)]).sum()
    return np.array([bits]), (paired * (1 - _NOISE) / fit)[None]


def _in_order(gains: Floats) -> tuple[Floats, Floats]:
    alignments = lattice(_SETTINGS, *gains.shape)
    walk = Walk(alignments)
    reached, states = zip(*map(walk.step, gains), strict=True)
    futures = alignments.futures(gains[:, None, None])
    pairings = walk.pairings(np.array(reached), np.array(states), futures)
    return walk.bits()[:, 0] + _LOG_PRIORS, pairings[:, :, 0].swapaxes(0, 1)


def _in_any_order(gains: Floats) -> tuple[Floats, Floats]:
    return np.zeros(1), unordered.pairings(gains)[None]


def _decode(sheets: Sequence[Sheet], length: int, align: Aligner) -> bytes | None:
    if len({place for sheet in sheets for place in sheet.places.flat} - {-1}) < length:
        return None
    odds = np.zeros(length + 1)  # Log odds that each bit is 1. The last is the padding.
    votes = [np.zeros(sheet.places.shape) for sheet in sheets]
    cells = sum(len(sheet.options) * len(sheet.shown) for sheet in sheets)
    doubt = float(length)  # The expected number of wrong bits, doubled.
    for _ in range(min(1 + _MAX_CELLS // cells, _MAX_ROUNDS)):
        for sheet, cast in zip(sheets, votes, strict=True):
            others = np.where(sheet.places < 0, -_MAX_ODDS, odds[sheet.places] - cast)
            change = _vote(sheet, others.clip(-_MAX_ODDS, _MAX_ODDS), align) - cast
            np.add.at(odds, sheet.places, change)
            cast += change
        before, doubt = doubt, (1 - np.tanh(np.abs(odds[:-1]) / 2)).sum()
        if doubt < _SETTLED or doubt > _STALLED * before:
            break
    if np.abs(odds[:-1]).min() < _CONFIDENT:
        return None
    return np.packbits(odds[:-1] > 0).tobytes()


def _vote(sheet: Sheet, others: Floats, align: Aligner) -> Floats:
    """[step, bit]: the log odds that this probe adds to what all other steps say of each bit."""
    width = sheet.places.shape[1]
    ones = np.arange(1 << width)[:, None] >> np.arange(width)[::-1] & 1  # [value, bit]
    belief = others @ ones.T
    belief = np.exp(belief - belief.max(axis=1, keepdims=True))
    belief /= belief.sum(axis=1, keepdims=True)
    posterior = belief * _likelihood(sheet, belief, align)
    votes: Floats = np.log(posterior @ ones + TINY) - np.log(posterior @ (1 - ones) + TINY)
    return votes - others


def _likelihood(sheet: Sheet, belief: Floats, align: Aligner) -> Floats:
    """[step, value]: how well each value fits the reply, given the beliefs about other steps."""
    table, columns = sheet.shown.table
    steps = np.arange(len(belief))[:, None]
    expected = np.zeros((len(belief), len(table)))
    expected[steps, sheet.options] = belief
    gains = (expected @ table)[:, columns]
    bits, pairings = (_in_any_order if sheet.shuffled else align)(gains)
    weights = np.exp2(bits - np.logaddexp2.reduce([*bits, np.log2(_USELESS)]))
    paired = np.einsum("m,msc->sc", weights, pairings)
    by_column = np.bincount((steps * table.shape[1] + columns).ravel(), paired.ravel())
    unexplained = (1 - total(paired * gains)).clip(min=_LEAST_DOUBT)
    by_behavior = by_column.reshape(len(belief), -1) @ table.T
    fit: Floats = unexplained + by_behavior[steps, sheet.options]
    return fit
