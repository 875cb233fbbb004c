"""Sums of amount·exp(c − b·z)·N(e + w·z): the form of every caplet and swaption in the state z.

Each option is evaluated on the smallest tensor grid of Chebyshev points that resolves it, and the series are netted
by row before they meet the paths. An option that no small grid resolves, near expiry or under many factors, is priced
path by path. The choice depends on the option and the paths alone, so no result depends on what it is netted with.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from scengen.arrays import Floats, Ints
from scengen.market.black import normal_cdf
from scengen.products.cashflows import Columns

_VALUES_AT_ONCE = 2**17


@dataclass(frozen=True)
class _Grids:
    """The grids that options may have."""

    sizes: tuple[int, ...]  # points on one axis. Few of them make few shapes, and each shape has its overhead.
    least: float  # points on an axis along which an option barely moves
    most_points: int


_UP_TO_TWO_AXES = _Grids((1, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 10**4), least=3, most_points=2048)
# Here what each axis wastes is cubed.
_MORE_AXES = _Grids((1, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 96, 128, 10**4), least=2.5, most_points=5000)


@dataclass(frozen=True)
class Digitals(Columns):
    """By [term], with an option's terms side by side. `loading` and `slope` are [term, factor]."""

    option: Ints
    row: Ints
    amount: Floats
    log_scale: Floats
    loading: Floats
    offset: Floats
    slope: Floats

    def evaluate(self, state: Floats, rows: int) -> Floats:
        """[row, point] at state[factor, point]."""
        total, batch = np.zeros((rows, state.shape[1])), max(1, _VALUES_AT_ONCE // state.shape[1])
        for first in range(0, len(self), batch):
            terms = self[first : first + batch]
            values = np.exp(terms.log_scale[:, None] - np.dot(terms.loading, state))
            values *= normal_cdf(terms.offset[:, None] + np.dot(terms.slope, state))
            touched, row = np.unique(terms.row, return_inverse=True)
            netting = sparse.csc_array((terms.amount, row, np.arange(len(terms) + 1)), (len(touched), len(terms)))
            total[touched] += netting @ values
        return total

    def on_paths(self, state: Floats, axes: Floats, rows: int) -> Floats:
        """[row, path]. The columns of axes[factor, axis] span the states; the grid is laid along them."""
        coordinates = np.linalg.pinv(axes, rcond=1e-9) @ (state - state[:, :1])
        low, high = coordinates.min(axis=1), coordinates.max(axis=1)
        middle, half = (high + low) / 2, (high - low) / 2
        centre, edges = state[:, 0] + axes @ middle, axes * half
        grids = _UP_TO_TWO_AXES if len(half) <= 2 else _MORE_AXES
        sizes = self._grid_sizes(edges, grids)
        sharp = np.prod(sizes, axis=1, dtype=float) > grids.most_points
        total = self[sharp].evaluate(state, rows)
        if sharp.all():
            return total

        scaled = (coordinates - middle[:, None]) / np.where(half > 0, half, 1)[:, None]
        bounds = sizes[~sharp].max(axis=0)
        polynomials = [chebyshev.chebvander(x, size - 1).T for x, size in zip(scaled, bounds, strict=True)]
        # Few rows need a long series, so rows meet the paths in groups of one shape.
        alike: dict[tuple[int, ...], dict[int, Floats]] = defaultdict(dict)
        for row, series in self[~sharp]._series(sizes[~sharp], centre, edges).items():
            alike[series.shape][row] = series
        for group in alike.values():
            total[list(group)] += _sum_series(np.array(list(group.values())), polynomials)
        return total

    def _series(self, sizes: Ints, centre: Floats, edges: Floats) -> dict[int, Floats]:
        """Each row's Chebyshev coefficients [degree on each axis] over the states centre + edges @ [−1, 1]."""
        needed = np.zeros((self.row.max() + 1, sizes.shape[1]), dtype=np.int64)
        np.maximum.at(needed, self.row, sizes)
        series = {int(row): np.zeros(needed[row]) for row in np.unique(self.row)}
        # One number for each shape, because np.unique is slow on rows.
        keys = np.ravel_multi_index(tuple(sizes.T - 1), tuple(sizes.max(axis=0)))
        for first in np.unique(keys, return_index=True)[1]:
            terms, shape = self[keys == keys[first]], tuple(sizes[first])
            touched, position = np.unique(terms.row, return_inverse=True)
            points = np.reshape(np.meshgrid(*map(chebyshev.chebpts1, shape), indexing="ij"), (len(shape), -1))
            table = replace(terms, row=position).evaluate(centre[:, None] + edges @ points, len(touched))
            for row, coefficients in zip(touched, _coefficients(table, shape), strict=True):
                series[row][tuple(map(slice, shape))] += coefficients
        return series

    def _grid_sizes(self, edges: Floats, grids: _Grids) -> Ints:
        """Points [term, axis] for an error near 1e-5 of the option's range. Its terms cancel, so they share a grid."""
        kink, growth = np.abs(self.slope @ edges), np.abs(self.loading @ edges)
        beyond_least = 3.6 * kink + 2.5 * growth + 2 * np.sqrt(kink + growth)
        needed = np.where(kink + growth > 1e-9, grids.least + beyond_least, 1)
        starts = np.diff(self.option, prepend=-1) != 0
        needed = np.maximum.reduceat(needed, np.flatnonzero(starts))[np.cumsum(starts) - 1]
        return np.asarray(np.take(grids.sizes, np.searchsorted(grids.sizes[:-1], needed)))


def _coefficients(table: Floats, shape: tuple[int, ...]) -> Floats:
    """Chebyshev coefficients [row, degree on each axis] of values [row, points] on a tensor grid."""
    series = table.reshape(-1, *shape)
    for size in shape:
        series = np.tensordot(series, _transform(int(size)), axes=(1, 0))
    return series


def _sum_series(series: Floats, polynomials: list[Floats]) -> Floats:
    """[row, path] of series[row, degree on each axis], given each axis's polynomials [degree, path]."""
    rows, longest, *others = series.shape
    lines, paths = np.moveaxis(series, 1, -1).reshape(-1, longest), polynomials[0].shape[1]
    total, batch = np.empty((rows, paths)), max(64, _VALUES_AT_ONCE // len(lines))
    for first in range(0, paths, batch):
        part = slice(first, first + batch)
        values = lines @ polynomials[0][:longest, part]
        for size, polynomial in zip(others[::-1], polynomials[:0:-1], strict=True):
            values = np.einsum("ldp,dp->lp", values.reshape(-1, size, values.shape[1]), polynomial[:size, part])
        total[:, part] = values
    return total


@cache
def _transform(size: int) -> Floats:
    """[point, degree]: the discrete cosine transform from values to coefficients."""
    return np.asarray(
        chebyshev.chebvander(chebyshev.chebpts1(size), size - 1) * np.append(1, np.full(size - 1, 2)) / size
    )
