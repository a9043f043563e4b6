"""Cuts a very long trace down to the window in which the route seems to lie.

The mean of E over all the windows is an e-value, and any one window's share of it is less. So the
window may be chosen with the route in hand, once the number of windows is paid for.
"""

from __future__ import annotations

import math

import numpy as np

from loromark_verifier.evidence.arrays import Integers
from loromark_verifier.evidence.matching.calls import Shown

LONGEST_WHOLE = 12_288  # Calls. A limit on time, since a weighing grows with steps times calls.
BLOCK = 1024  # A window is two blocks, so a route of 255 steps and its decoys lie within one.
_STRETCH = 6  # Steps that are looked for in a row. Fewer survive deletions; more stand out.
_CHANGED = 0.1  # The share of replaced steps, so that one wrong call does not void a stretch.


def best_window(shown: Shown, route: Integers) -> tuple[Shown, float]:
    """The window, and the bits that its choice costs."""
    if len(shown) <= LONGEST_WHOLE:
        return shown, 0.0
    blocks = math.ceil(len(shown) / BLOCK)
    promise = np.zeros(blocks - 1)
    for start in range(0, len(route), _STRETCH):
        fits = np.ones(blocks * BLOCK)
        for offset, behavior in enumerate(route[start : start + _STRETCH]):
            gains = shown.gains(behavior)[offset:]
            fits[: len(gains)] *= _CHANGED + (1 - _CHANGED) * gains
        by_block = fits.reshape(blocks, BLOCK).mean(axis=1)
        promise += np.log1p(by_block[:-1] + by_block[1:])
    first = int(promise.argmax()) * BLOCK
    return shown.select(range(first, min(first + 2 * BLOCK, len(shown)))), math.log2(blocks - 1)
