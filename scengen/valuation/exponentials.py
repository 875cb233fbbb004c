"""Exponentials of linear forms in a path's features.

A library's exp takes one value at a time on most processors. A Taylor series of exp(x/2ⁿ), squared n times, takes
several at once.
"""

import numpy as np

from scengen.arrays import Floats
from scengen.compiled.loops import compiled
from scengen.valuation.sparse_rows import SparseRows


def exponentials(slopes: Floats, features: Floats) -> Floats:
    """exp(slopes[column, feature] @ features[feature, path]), to 1e-13 for exponents within ±50."""
    exponents = SparseRows.of(slopes).times(features, np.arange(len(slopes)))
    _exponentiate(exponents.reshape(-1))
    return exponents


@compiled
def _exponentiate(exponents: Floats) -> None:
    for position in range(len(exponents)):
        x = exponents[position] / 256
        x = -1.0 if x < -1.0 else x  # the result is as good as zero there, and the series would turn negative
        tail = 1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x * (1 / 362880 + x / 3628800))))
        power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * tail))))
        for _ in range(8):
            power *= power
        exponents[position] = power
