"""Small things that the models share."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

TINY = 1e-300  # Keeps a division or a logarithm finite.


def total(weights: Floats) -> Floats:
    """The sum along the last axis, which is kept."""
    summed: Floats = np.add.reduce(weights, axis=-1, keepdims=True)
    return summed


def column(values: Iterable[float]) -> Floats:
    """One value for each setting, shaped to multiply a [setting, copy, call] array."""
    return np.array(list(values), dtype=float)[:, None, None]
