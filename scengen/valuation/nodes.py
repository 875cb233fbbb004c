"""Projection of dated amounts on a few bonds.

With x the state less a centre, P(t, T) = A(T)·exp(−B(T − t)·x). A is as rough as today's curve, so it is folded into
the amounts. The rest is smooth in the tenor, so its values at Chebyshev nodes in a few panels of tenors interpolate it.
"""

from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from scengen.arrays import Floats, Ints
from scengen.market.dates import YEAR
from scengen.models.protocol import RateModel

Matrix = Any  # a NumPy array or a SciPy sparse array in column order

_ORDER = 12
_POINTS = chebyshev.chebpts1(_ORDER)
_EDGES = (0, 1, 5, 15, 30, 50, 80, 130, 260)  # years
# A panel is halved until no path's exponent varies by more than this across it. Twelve nodes then err by under 1e-7.
_WIDEST_EXPONENT = 4.0


class Nodes:
    """For valuing, on `day`, amounts up to `last_day`, on paths whose states lie within centre ± reach."""

    def __init__(self, model: RateModel, day: int, last_day: int, centre: Floats, reach: Floats) -> None:
        self.model, self.day, self.centre = model, day, centre
        edges = np.floor(np.union1d(_EDGES, model.kinks) * YEAR).astype(np.int64)
        while True:
            edges = edges[: np.searchsorted(edges, max(last_day - day, 1)) + 1]
            spread = np.abs(np.diff(model.loadings(edges / YEAR), axis=0)) @ reach
            wide = (spread > _WIDEST_EXPONENT) & (np.diff(edges) > 2 * _ORDER)
            if not wide.any():
                break
            edges = np.union1d(edges, (edges[:-1] + edges[1:])[wide] // 2)
        self.edges = edges  # a panel holds the tenors from edge + 1 to the next edge, in days
        tenors = edges[:-1, None] + 1 + (np.diff(edges)[:, None] - 1) * (1 + _POINTS) / 2
        self.loadings = model.loadings(tenors.ravel() / YEAR)  # [node, factor]

    def log_centre_bonds(self, days: Ints) -> Floats:
        """ln P(t, T) at the centre."""
        time, maturity = self.day / YEAR, days / YEAR
        return self.model.log_intercept(time, maturity) - np.dot(self.model.loadings(maturity - time), self.centre)

    def project(self, amounts: Matrix, days: Ints, scales: Floats) -> Floats:
        """Weights [row, scale, node] of amounts[row, item]·scales[item, scale], paid on the ascending `days`.

        Items paid on or before the valuation day count for nothing.
        """
        bounds = np.searchsorted(days, self.day + self.edges, side="right")
        first = bounds[0]
        folded = scales[first:] * np.exp(self.log_centre_bonds(days[first:]))[:, None]
        weights = np.zeros((amounts.shape[0], scales.shape[1], len(self.edges) - 1, _ORDER))
        for panel, ((low, high), (start, stop)) in enumerate(zip(pairwise(self.edges), pairwise(bounds), strict=True)):
            if stop > start:
                basis = _lagrange_basis(int(high - low)).take(days[start:stop] - self.day - low - 1, axis=0)
                scaled = folded[start - first : stop - first, :, None] * basis[:, None]
                projected = amounts[:, start:stop] @ scaled.reshape(stop - start, -1)
                weights[:, :, panel] = projected.reshape(-1, scales.shape[1], _ORDER)
        return weights.reshape(*weights.shape[:2], -1)


@lru_cache(maxsize=128)
def _lagrange_basis(days: int) -> Floats:
    """[day, node] for a panel of that many days."""
    at_days = chebyshev.chebvander(np.linspace(-1, 1, days), _ORDER - 1)
    return np.asarray(at_days @ np.linalg.inv(chebyshev.chebvander(_POINTS, _ORDER - 1)))
