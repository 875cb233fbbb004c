"""Projection of dated amounts on a few bonds.

With x the state less a centre, P(t, T) = A(T)·exp(−B(T − t)·x). A is as rough as today's curve, so it is folded into
the amounts. The rest is smooth in the tenor, so its values at Chebyshev nodes in a few panels of tenors interpolate it.
With one factor it is smoother still in B itself, so the panels' nodes are merged into about a dozen.
"""

from bisect import bisect_left
from functools import cache, lru_cache
from itertools import pairwise
from math import exp, factorial, prod
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached
from numpy.polynomial import chebyshev

from scengen.arrays import Floats, Ints
from scengen.compiled import lanes
from scengen.compiled.loops import compiled
from scengen.market.dates import YEAR
from scengen.models.protocol import RateModel
from scengen.valuation.sparse_rows import Arrays, SparseRows

_ORDER = 12
_LANES = 16  # the power of two that holds a panel's nodes
_POINTS = chebyshev.chebpts1(_ORDER)
_EDGES = (0, 1, 5, 15, 30, 50, 80, 130, 260)  # years
# A panel is halved until no path's exponent varies by more than this across it. Twelve nodes then err by under 1e-7.
_WIDEST_EXPONENT = 4.0
_WIDEST_TO_MERGE = 8.0  # across all panels; beyond that the long bonds' rounding would swamp the short ones
_MERGING_ERROR = 1e-11


class Nodes:
    """For valuing, on `day`, amounts up to `last_day`, on paths whose states lie within centre ± reach.

    A panel holds the tenors from one of the `edges` plus a day up to the next.
    """

    def __init__(self, model: RateModel, day: int, last_day: int, centre: Floats, reach: Floats) -> None:
        self.model, self.day, self.centre = model, day, centre
        usual_edges = _usual_edges(model.kinks)
        self.edges = usual_edges[: bisect_left(usual_edges, max(last_day - day, 1)) + 1]
        while True:
            edge_loadings, panel_loadings = _loadings(model, self.edges)
            spreads = (np.abs(edge_loadings[1:] - edge_loadings[:-1]) @ reach).tolist()
            middles = [
                (low + high) // 2
                for (low, high), spread in zip(pairwise(self.edges), spreads, strict=True)
                if spread > _WIDEST_EXPONENT and high - low > 2 * _ORDER
            ]
            if not middles:
                break
            self.edges = tuple(sorted([*self.edges, *middles]))
        self.loadings = panel_loadings  # [node, factor]
        self._merging: Floats | None = None
        if count := _merged_count(panel_loadings, reach):
            self.loadings, self._merging = _merged(model, self.edges, count)

    def log_centre_bonds(self, days: Ints) -> Floats:
        """ln P(t, T) at the centre."""
        time, maturity = self.day / YEAR, days / YEAR
        return self.model.log_intercept(time, maturity) - self.model.loadings(maturity - time) @ self.centre

    def project(self, amounts: SparseRows, rows: Ints, days: Ints, scales: Floats) -> Floats:
        """Weights [row, scale, node] of those rows of amounts[row, item]·scales[item, scale], paid on ascending `days`.

        Items paid on or before the valuation day count for nothing.
        """
        bounds = days.searchsorted([self.day + edge for edge in self.edges], side="right")
        first, shape = int(bounds[0]), (len(rows), scales.shape[1])
        folded = np.ascontiguousarray(scales[first:] * np.exp(self.log_centre_bonds(days[first:]))[:, None])
        weights = np.empty((*shape, len(self.edges) - 1, _ORDER))
        _project(amounts.arrays, rows, bounds, days[first:] - (self.day + 1), folded, _basis(self.edges), weights)
        by_node = weights.reshape(prod(shape), prod(weights.shape[2:]))
        merged = by_node if self._merging is None else by_node @ self._merging
        return merged.reshape(*shape, len(self.loadings))


@compiled
def _project(
    amounts: Arrays, rows: Ints, bounds: Ints, lines: Ints, scales: Floats, basis: Floats, weights: Floats
) -> None:
    """Fill weights[row, scale, panel, node]. A panel has the items from one of the `bounds` up to the next.

    `scales`, and the `lines` of the basis, are by item from the first bound on.
    """
    starts, items, entries = amounts
    for position, row in enumerate(rows):
        stop = starts[row + 1]
        first = starts[row] + np.searchsorted(items[starts[row] : stop], bounds[0])
        for scale in range(scales.shape[1]):
            entry = first
            for panel in range(len(bounds) - 1):
                total = lanes.repeated(0.0, _LANES)
                while entry < stop and items[np.uint64(entry)] < bounds[panel + 1]:
                    item = np.uint64(items[np.uint64(entry)] - bounds[0])
                    amount = entries[np.uint64(entry)] * scales[item, scale]
                    total += amount * lanes.load_inside(basis, (lines[item], 0), _LANES)
                    entry += 1
                lanes.store(weights, (position, scale, panel, 0), total)


@cache
def _usual_edges(kinks: tuple[float, ...]) -> tuple[int, ...]:
    return tuple(int(years * YEAR) for years in sorted({*_EDGES, *kinks}))


@lru_cache(maxsize=64)
def _loadings(model: RateModel, edges: tuple[int, ...]) -> tuple[Floats, Floats]:
    """B[edge, factor], and B[node, factor] of the panels between the edges."""
    days = np.array(edges)
    tenors = days[:-1, None] + 1 + (np.diff(days)[:, None] - 1) * (1 + _POINTS) / 2
    return model.loadings(days / YEAR), model.loadings(tenors.ravel() / YEAR)


def _merged_count(loadings: Floats, reach: Floats) -> int | None:
    """How many nodes can stand for those loadings[node, factor], if they can be merged.

    At n Chebyshev points of B, exp(−B·x) errs by at most 2·(s/4)ⁿ/n!·e^(s/2), where s is the range of B·x.
    """
    lowest, highest = float(loadings[0, 0]), float(loadings[-1, 0])
    spread = (highest - lowest) * float(reach[0])
    if len(reach) > 1 or not highest > lowest or spread > _WIDEST_TO_MERGE:
        return None
    count = 4
    while 2 * (spread / 4) ** count / factorial(count) * exp(spread / 2) > _MERGING_ERROR:
        count += 1
    return count


@lru_cache(maxsize=64)
def _merged(model: RateModel, edges: tuple[int, ...], count: int) -> tuple[Floats, Floats]:
    """That many loadings [node, 1], with the weights [panels' node, node] that interpolate at them."""
    _, loadings = _loadings(model, edges)
    lowest, highest = float(loadings[0, 0]), float(loadings[-1, 0])
    points, to_series = _chebyshev_points(count)
    angles = np.arccos((2 * (loadings - lowest) / (highest - lowest) - 1).clip(-1, 1))
    return lowest + (highest - lowest) * (1 + points[:, None]) / 2, np.cos(angles * np.arange(count)) @ to_series


@cache
def _chebyshev_points(count: int) -> tuple[Floats, Floats]:
    """The points, and the matrix [degree, point] that turns values at them into a series."""
    points = chebyshev.chebpts1(count)
    return points, np.asarray(np.linalg.inv(chebyshev.chebvander(points, count - 1)), dtype=float)


@cached(LRUCache(2**26, getsizeof=lambda basis: basis.nbytes), lock=Lock())
def _basis(edges: tuple[int, ...]) -> Floats:
    """Lagrange's polynomials [tenor in days − 1, node of its panel], padded with zeros."""
    _, to_series = _chebyshev_points(_ORDER)
    places = np.concatenate([np.linspace(-1, 1, high - low) for low, high in pairwise(edges)])
    basis = lanes.aligned((len(places), _LANES))
    basis[:, :_ORDER], basis[:, _ORDER:] = chebyshev.chebvander(places, _ORDER - 1) @ to_series, 0
    return basis
