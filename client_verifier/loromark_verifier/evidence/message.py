"""Reads the message by soft decisions. It is told the message's length and never its content.

Beliefs about the bits say which call each step probably became; that alignment sharpens the
beliefs; and so on for a few rounds (belief propagation).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loromark_verifier.evidence.matching import Floats, Integers, Shown
from loromark_verifier.evidence.ordered import TINY, Setting, lattice

_SETTINGS = (
    Setting(40, 0.002),
    Setting(4, 0.35),
    Setting(2, 0.1, 0.15, 0.15),
    Setting(8, 0.01, span="start"),
    Setting(2, 0.02, span="anywhere"),
    Setting(1, 0.15, 0.1, 0.1, "anywhere"),
)
_USELESS = 0.02  # The prior of a reply that has nothing to do with its route.
_MAX_ROUNDS = 12
_MAX_CELLS = 4_000_000  # Steps times calls, over all rounds. A huge trace gets fewer rounds.
_SETTLED = 0.01  # No bit's probability moved by more than this in a round.
_CONFIDENT = 1.0  # The log odds that every bit must reach.
_MAX_ODDS = 30.0


class Sheet(NamedTuple):
    """All that the decoder gets of one probe."""

    options: Integers  # [step, value]: the behavior that each value of the step's chunk gives.
    places: Integers  # [step, bit]: the message bit in each bit of the chunk, or -1 for padding.
    views: Sequence[tuple[Shown, float]]  # The ways to read its reply, each with a prior.


def decode(sheets: Sequence[Sheet], length: int) -> bytes | None:
    """The message of `length` bits, or None while any bit is in doubt."""
    sheets = [sheet for sheet in sheets if sheet.views]
    if len({place for sheet in sheets for place in sheet.places.flat} - {-1}) < length:
        return None
    odds = np.zeros(length + 1)  # Log odds that each bit is 1. The last is the padding.
    votes = [np.zeros(sheet.places.shape) for sheet in sheets]
    cells = sum(len(sheet.places) * len(view) for sheet in sheets for view, _ in sheet.views)
    for _ in range(min(max(_MAX_CELLS // cells, 1), _MAX_ROUNDS)):
        before = odds[:-1].copy()
        for sheet, cast in zip(sheets, votes, strict=True):
            others = np.where(sheet.places < 0, -_MAX_ODDS, odds[sheet.places] - cast)
            change = _vote(sheet, others.clip(-_MAX_ODDS, _MAX_ODDS)) - cast
            np.add.at(odds, sheet.places, change)
            cast += change
        if np.abs(np.tanh(odds[:-1] / 2) - np.tanh(before / 2)).max() < 2 * _SETTLED:
            break
    if np.abs(odds[:-1]).min() < _CONFIDENT:
        return None
    return np.packbits(odds[:-1] > 0).tobytes()


def _vote(sheet: Sheet, others: Floats) -> Floats:
    """[step, bit]: the log odds that this probe adds to what all other steps say of each bit."""
    width = sheet.places.shape[1]
    ones = np.arange(1 << width)[:, None] >> np.arange(width)[::-1] & 1  # [value, bit]
    belief = others @ ones.T
    belief = np.exp(belief - belief.max(axis=1, keepdims=True))
    belief /= belief.sum(axis=1, keepdims=True)
    posterior = belief * _likelihood(sheet, belief)
    votes: Floats = np.log(posterior @ ones + TINY) - np.log(posterior @ (1 - ones) + TINY)
    return votes - others


def _likelihood(sheet: Sheet, belief: Floats) -> Floats:
    """[step, value]: how well each value fits the reply, given the beliefs about other steps."""
    fits, weights = [np.ones((1, *belief.shape))], [np.log2([_USELESS])]
    priors = np.array([setting.prior for setting in _SETTINGS])
    steps = np.arange(len(belief))[:, None]
    for view, prior in sheet.views:
        table, columns = view.table
        expected = np.zeros((len(belief), view.size))
        expected[steps, sheet.options] = belief
        gains = (expected @ table)[:, columns]
        alignments = lattice(_SETTINGS, len(belief), len(view))
        bits, pairings = alignments.pairings(gains)
        unexplained = (1 - (pairings * gains).sum(axis=-1, keepdims=True)).clip(min=0)
        by_column = np.zeros((table.shape[1], *pairings.shape[:2]))
        np.add.at(by_column, columns, pairings.transpose(2, 0, 1))
        by_behavior = by_column.transpose(1, 2, 0) @ table.T
        fits.append(unexplained + by_behavior[:, steps, sheet.options])
        weights.append(bits + np.log2(prior * priors / priors.sum()))
    weight = np.concatenate(weights)
    fit: Floats = np.tensordot(np.exp2(weight - weight.max()), np.concatenate(fits), 1)
    return fit
