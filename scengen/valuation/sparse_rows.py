"""A sparse matrix in the plain arrays that compiled loops take."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from scengen.arrays import Bools, Floats, Ints
from scengen.compiled.loops import compiled

Matrix = Any  # a NumPy array or a SciPy sparse array
Arrays = tuple[Ints, Ints, Floats]  # a `SparseRows`, as a compiled loop takes it

_PATHS_AT_ONCE = 512


@dataclass(frozen=True)
class SparseRows:
    """Row r holds `entries` at the ascending `columns`, from starts[r] up to starts[r + 1]."""

    starts: Ints
    columns: Ints
    entries: Floats

    @classmethod
    def of(cls, matrix: Matrix) -> "SparseRows":
        if sparse.issparse(matrix):
            by_rows = matrix.tocsr()
            by_rows.sort_indices()
            return cls(by_rows.indptr.astype(np.int64), by_rows.indices.astype(np.int64), by_rows.data)
        cells, (rows, width) = np.flatnonzero(matrix != 0), matrix.shape
        return cls(cells.searchsorted(width * np.arange(rows + 1)), cells % max(width, 1), matrix.take(cells))

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def arrays(self) -> Arrays:
        return self.starts, self.columns, self.entries

    @cached_property
    def rows(self) -> Ints:
        """Each entry's."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def row_totals(self, by_entry: Floats) -> Floats:
        return np.bincount(self.rows, by_entry, len(self)).astype(float, copy=False)

    def times(self, dense: Floats, rows: Ints) -> Floats:
        """Those rows of the product with dense[column, path]."""
        product = np.empty((len(rows), dense.shape[1]))
        _multiply(self.starts, self.columns, self.entries, rows, np.ascontiguousarray(dense), product)
        return product

    def select(self, rows: Ints, columns: Ints) -> tuple["SparseRows", Ints]:
        """Those rows, with those of the ascending `columns` that they use; and which these are."""
        if not len(columns):
            return SparseRows(np.zeros(len(rows) + 1, dtype=np.int64), columns, np.empty(0)), columns
        room = min(len(self.entries), len(rows) * len(columns))
        starts, kept, entries = np.zeros(len(rows) + 1, np.int64), np.empty(room, np.int64), np.empty(room)
        is_used = np.zeros(len(columns), dtype=bool)
        _select(self.arrays, rows, columns, (starts, kept, entries), is_used)
        return SparseRows(starts, kept[: starts[-1]], entries[: starts[-1]]), columns[is_used]


@compiled
def _select(matrix: Arrays, rows: Ints, wanted: Ints, selection: Arrays, is_used: Bools) -> None:
    (starts, columns, entries), (new_starts, new_columns, new_entries) = matrix, selection
    lowest, highest, written = wanted[0], wanted[-1], 0
    place_of_column = np.full(highest - lowest + 1, -1)
    for place, column in enumerate(wanted):
        place_of_column[column - lowest] = place
    for position, row in enumerate(rows):
        entry, stop = starts[row], starts[row + 1]
        entry += np.searchsorted(columns[entry:stop], lowest)
        while entry < stop and columns[entry] <= highest:
            place = place_of_column[columns[entry] - lowest]
            if place >= 0:
                new_columns[written], new_entries[written], is_used[place] = place, entries[entry], True
                written += 1
            entry += 1
        new_starts[position + 1] = written
    new_number = np.cumsum(is_used) - 1
    for entry in range(written):
        new_columns[entry] = new_number[new_columns[entry]]


@compiled
def _multiply(starts: Ints, columns: Ints, entries: Floats, rows: Ints, dense: Floats, product: Floats) -> None:
    for first in range(0, product.shape[1], _PATHS_AT_ONCE):
        for position, row in enumerate(rows):
            total, last = product[position, first : first + _PATHS_AT_ONCE], starts[row + 1] - 1
            for path in range(len(total)):
                total[path] = 0.0
            # Two terms a pass, because storing the total costs more than adding to it. The last may be repeated.
            for entry in range(starts[row], last + 1, 2):
                other = min(entry + 1, last)
                weight, column = entries[entry], dense[columns[entry], first:]
                other_weight, other_column = entries[other] * (other > entry), dense[columns[other], first:]
                for path in range(len(total)):
                    total[path] += weight * column[path] + other_weight * other_column[path]
