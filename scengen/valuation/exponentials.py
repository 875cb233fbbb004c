"""Exponentials of linear forms in a path's features.

A library's exp takes one value at a time on most processors. A Taylor series of exp(x/2ⁿ), squared n times, takes
several at once.
"""

import numpy as np

from scengen.arrays import Floats
from scengen.compiled import lanes
from scengen.compiled.loops import compiled

_PIECE = 32  # paths
_SQUARINGS = 8


def exponentials(slopes: Floats, features: Floats) -> Floats:
    """exp(slopes[column, feature] @ features[feature, path]), to 1e-13 for exponents within ±50."""
    values = np.empty((len(slopes), features.shape[1]))
    _fill_exponentials(np.ascontiguousarray(slopes), np.ascontiguousarray(features), values)
    return values


@compiled
def _fill_exponentials(slopes: Floats, features: Floats, values: Floats) -> None:
    for column in range(len(slopes)):
        used = np.flatnonzero(slopes[column])
        for first in range(0, values.shape[1], _PIECE):
            x = lanes.repeated(0.0, _PIECE)
            for feature in used:
                x += slopes[column, feature] / 2**_SQUARINGS * lanes.load(features, (feature, first), _PIECE, 0)
            x = lanes.choose(x < -1, -1, x)  # the result is as good as zero there, and the series would turn negative
            tail = 1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x * (1 / 362880 + x * (1 / 3628800))))
            power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * tail)))))
            for _ in range(_SQUARINGS):
                power *= power
            lanes.store(values, (column, first), power)
