"""Small things that the models share."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

TINY = 1e-300  # Keeps a division or a logarithm finite.

_SHORT = 96  # Up to this length, a product of matrices is the quickest running sum.
_BLOCK_BITS = 300  # The powers of a ratio span this much in one block, well within a float's range.


def total(weights: Floats) -> Floats:
    """The sum along the last axis, which is kept."""
    summed: Floats = np.add.reduce(weights, axis=-1, keepdims=True)
    return summed


def column(values: Iterable[float]) -> Floats:
    """One value for each setting, shaped to multiply a [setting, copy, call] array."""
    return np.array(list(values), dtype=float)[:, None, None]


def geometric_sum(ratios: Floats, length: int) -> Callable[[Floats], Floats]:
    """Makes the running sum y[j] = x[j] + ratio * y[j - 1], with a column of ratios below 1."""
    if length <= _SHORT:
        distance = np.arange(length) - np.arange(length)[:, None]
        # numpy multiplies contiguous arrays several times faster.
        matrices = np.ascontiguousarray(np.triu((ratios[:, 0] ** np.arange(length))[:, distance]))
        return lambda weights: np.ascontiguousarray(weights) @ matrices
    powers = {
        setting: ratio ** np.arange(min(length, 2 + int(-_BLOCK_BITS / np.log2(ratio))))
        for setting, ratio in enumerate(ratios.flat)
        if ratio > 0
    }

    def run(weights: Floats) -> Floats:
        sums = weights.copy()
        for setting, each in powers.items():
            sums[setting] = _sum_in_blocks(weights[setting], each)
        return sums

    return run


def _sum_in_blocks(weights: Floats, powers: Floats) -> Floats:
    rows, length = weights.shape
    blocks = np.zeros((rows, -(-length // len(powers)), len(powers)))
    blocks.reshape(rows, -1)[:, :length] = weights
    blocks = (blocks / powers).cumsum(axis=-1)
    # Nothing is carried further than the next block: too little of it would be left.
    blocks[:, 1:] += blocks[:, :-1, -1:] * (powers[-1] * powers[1])
    sums: Floats = (blocks * powers).reshape(rows, -1)
    return sums[:, :length]
