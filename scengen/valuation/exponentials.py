"""The kernel's inner loops: exponentials of linear forms in a path's features, and sparse sums of them.

A library's exp takes one value at a time on most processors. A Taylor series of exp(x/2ⁿ), squared n times, takes
several at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from scengen.arrays import Floats, Ints
from scengen.compiled import compiled
from scengen.valuation.nodes import Matrix

Singles = NDArray[np.float32]

_PATHS_AT_ONCE = 256  # so that all the columns stay in the processor's cache


@dataclass(frozen=True)
class SparseRows:
    """Row r of a matrix holds `entries` at `columns`, from starts[r] up to starts[r + 1]."""

    starts: Ints
    columns: Ints
    entries: Floats

    @classmethod
    def of(cls, matrix: Matrix) -> "SparseRows":
        if sparse.issparse(matrix):
            by_rows = matrix.tocsr()
            by_rows.sort_indices()
            return cls(by_rows.indptr.astype(np.int64), by_rows.indices.astype(np.int64), by_rows.data)
        is_entry = matrix != 0
        starts = np.zeros(len(matrix) + 1, dtype=np.int64)
        np.cumsum(is_entry.sum(axis=1), out=starts[1:])
        return cls(starts, np.flatnonzero(is_entry) % max(matrix.shape[1], 1), matrix[is_entry])

    @cached_property
    def rows(self) -> Ints:
        """Each entry's."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def row_totals(self, by_entry: Floats) -> Floats:
        return np.bincount(self.rows, by_entry, len(self.starts) - 1).astype(float, copy=False)

    def times(self, dense: Floats, rows: Ints) -> Floats:
        """Those rows of the product with dense[column, path]."""
        product = np.empty((len(rows), dense.shape[1]))
        _multiply(self.starts, self.columns, self.entries, rows, np.ascontiguousarray(dense), product)
        return product


def exponentials(slopes: Floats, features: Floats) -> Floats:
    """exp(slopes[column, feature] @ features[feature, path]), to 1e-13 for exponents within ±50."""
    exponents = SparseRows.of(slopes).times(features, np.arange(len(slopes)))
    _exponentiate(exponents.reshape(-1))
    return exponents


class NearTypical:
    """The same exponentials, for columns that never stray far: each is its typical value times 1 + expm1(x).

    x is the exponent's distance from its value at typical features. Only the expm1 terms are in single precision, so a
    column errs by about 1e-6 of how much it varies between paths, not of its size. Each row is added up alone and in
    the columns' order, so even the rounding does not depend on the other rows.
    """

    def __init__(self, slopes: Floats, features: Floats) -> None:
        typical_features = features[:, :_PATHS_AT_ONCE].mean(axis=1)
        self._typical, self._slopes = np.exp(slopes @ typical_features), SparseRows.of(slopes)
        self._moves: Singles = np.empty(features.shape, dtype=np.float32)
        np.subtract(features, typical_features[:, None], out=self._moves, casting="same_kind")

    def add_sums(self, weights: SparseRows, values: Floats, first_path: int) -> None:
        """Add weights[row, column] @ the exponentials to values[row, path], from the path `first_path` on."""
        terms = weights.entries * self._typical[weights.columns]
        single_terms, typical_sums = terms.astype(np.float32), weights.row_totals(terms)
        for first, paths, rises in self._rises():
            _add_sums(
                weights.starts, weights.columns, single_terms, typical_sums, rises, values, first_path + first, paths
            )

    def weighted_sums(self, weights: SparseRows, path_weights: Floats, group: Ints) -> Floats:
        """Σ over the paths of path_weights[group[row], path] × what `add_sums` adds: [row]."""
        group_of_entry, totals = group[weights.rows], path_weights.sum(axis=1)
        sums, single_weights = totals[group_of_entry], path_weights.astype(np.float32)
        for first, paths, rises in self._rises():
            _add_dot_products(group_of_entry, weights.columns, single_weights, rises, first, paths, sums)
        return weights.row_totals(weights.entries * self._typical[weights.columns] * sums)

    def _rises(self) -> Iterator[tuple[int, int, Singles]]:
        """A few paths at a time: the first, how many, and their expm1 terms [column, path]."""
        rises, all_paths = np.zeros((len(self._typical), _PATHS_AT_ONCE), dtype=np.float32), self._moves.shape[1]
        slopes, single_slopes = self._slopes, self._slopes.entries.astype(np.float32)
        for first in range(0, all_paths, _PATHS_AT_ONCE):
            paths = min(_PATHS_AT_ONCE, all_paths - first)
            _fill_rises(slopes.starts, slopes.columns, single_slopes, self._moves, first, paths, rises)
            yield first, paths, rises


@compiled
def _multiply(starts: Ints, columns: Ints, entries: Floats, rows: Ints, dense: Floats, product: Floats) -> None:
    for first in range(0, product.shape[1], 2 * _PATHS_AT_ONCE):
        for position in range(len(rows)):
            total = product[position, first : first + 2 * _PATHS_AT_ONCE]
            total[:] = 0.0
            for entry in range(starts[rows[position]], starts[rows[position] + 1]):
                weight, column = entries[entry], dense[columns[entry], first:]
                for path in range(len(total)):
                    total[path] += weight * column[path]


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


@compiled
def _fill_rises(
    starts: Ints, features: Ints, slopes: Singles, moves: Singles, first: int, paths: int, rises: Singles
) -> None:
    single = np.float32
    for number in range(len(rises)):
        column = rises[number]
        column[:] = 0
        for entry in range(starts[number], starts[number + 1]):
            slope, move = slopes[entry], moves[features[entry], first:]
            for path in range(paths):
                column[path] += slope * move[path]
        for path in range(paths):
            x = column[path] * single(1 / 16)
            x = single(-1) if x < single(-1) else x
            tail = single(1 / 24) + x * (single(1 / 120) + x * single(1 / 720))
            rise = x + x * x * (single(1 / 2) + x * (single(1 / 6) + x * tail))
            for _ in range(4):
                rise *= rise + single(2)  # expm1(2x) from expm1(x)
            column[path] = rise


@compiled
def _add_sums(
    starts: Ints, columns: Ints, terms: Singles, typical: Floats, rises: Singles, values: Floats, first: int, paths: int
) -> None:
    total = np.empty(_PATHS_AT_ONCE, dtype=np.float32)
    for row in range(len(typical)):
        entry, stop = starts[row], starts[row + 1]
        if entry == stop:
            continue
        total[:] = 0
        while entry + 4 <= stop:  # four terms a pass, because storing the total costs more than adding to it
            w0, w1, w2, w3 = terms[entry], terms[entry + 1], terms[entry + 2], terms[entry + 3]
            c0, c1 = rises[columns[entry]], rises[columns[entry + 1]]
            c2, c3 = rises[columns[entry + 2]], rises[columns[entry + 3]]
            for path in range(_PATHS_AT_ONCE):
                total[path] += (w0 * c0[path] + w1 * c1[path]) + (w2 * c2[path] + w3 * c3[path])
            entry += 4
        for last in range(entry, stop):
            weight, column = terms[last], rises[columns[last]]
            for path in range(_PATHS_AT_ONCE):
                total[path] += weight * column[path]
        typical_sum, some_values = typical[row], values[row, first:]
        for path in range(paths):
            some_values[path] += typical_sum + total[path]


@compiled
def _add_dot_products(
    groups: Ints, columns: Ints, weights: Singles, rises: Singles, first: int, paths: int, sums: Floats
) -> None:
    for entry in range(len(sums)):
        path_weights, column, product = weights[groups[entry], first:], rises[columns[entry]], np.float32(0)
        for path in range(paths):
            product += path_weights[path] * column[path]
        sums[entry] += product
