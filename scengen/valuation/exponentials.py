"""The kernel's inner loops: exponentials of linear forms in a path's features, and sparse sums of them.

A library's exp takes one value at a time on most processors. A Taylor series of exp(x/2ⁿ), squared n times, takes
several at once.
"""

import numpy as np
from numpy.typing import NDArray

from scengen.arrays import Floats, Ints
from scengen.compiled import compiled
from scengen.valuation.sparse_rows import SparseRows

Singles = NDArray[np.float32]

PIECE = 256  # paths, so few that all the columns stay in the processor's cache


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
        self._terms, self._features, self._centre = SparseRows.of(slopes), features, features[:, :PIECE].mean(axis=1)
        self._typical = np.exp(slopes @ self._centre)
        self.bytes_per_path = np.float32().nbytes * len(slopes)
        self._kept: Singles | None = None

    @property
    def nbytes(self) -> int:
        """Once all its paths are kept."""
        return int(self._features.nbytes + self.bytes_per_path * self._features.shape[1])

    def rises(self, span: slice, keep: bool) -> Singles:
        """Each exponential less its typical value, [piece, column, path], on a `span` of paths that starts a piece.

        With `keep`, all paths' are found at the first call. That is slower if no other rows come to use them, because
        they leave the cache before they are added up.
        """
        first, stop = span.start // PIECE, -(-span.stop // PIECE)
        return self._all_rises()[first:stop] if keep else self._rises(first, stop)

    def write_sums(
        self, weights: SparseRows, rows: Ints, rises: Singles, base: Floats, values: Floats, paths: slice
    ) -> None:
        """values[position, paths] = base[position] + weights[rows[position]] @ the exponentials with those `rises`."""
        matrix = weights.starts, weights.columns, weights.entries
        _write_sums(*matrix, rows, self._typical, rises, base, values, paths.start, paths.stop - paths.start)

    def weighted_sums(self, weights: SparseRows, path_weights: Floats, group: Ints) -> Floats:
        """Σ over the paths of path_weights[group[row], path] × (weights[row] @ the exponentials): [row]."""
        group_of_entry = group[weights.rows]
        sums = path_weights.sum(axis=1)[group_of_entry] * self._typical[weights.columns]
        _add_dot_products(group_of_entry, weights.columns, path_weights.astype(np.float32), self._all_rises(), sums)
        return weights.row_totals(weights.entries * sums)

    def _all_rises(self) -> Singles:
        if self._kept is None:  # not `cached_property`, whose lock all threads share in Python 3.11
            self._kept = self._rises(0, -(-self._features.shape[1] // PIECE))
        return self._kept

    def _rises(self, first_piece: int, stop: int) -> Singles:
        rises = np.empty((stop - first_piece, len(self._typical), PIECE), dtype=np.float32)
        slopes = self._terms.starts, self._terms.columns, self._terms.entries
        _fill_rises(*slopes, self._features, self._centre, self._typical, first_piece * PIECE, rises)
        return rises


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
    starts: Ints,
    used: Ints,
    slopes: Floats,
    features: Floats,
    centre: Floats,
    typical: Floats,
    first_path: int,
    rises: Singles,
) -> None:
    single = np.float32
    moves, exponent = np.zeros((len(features), PIECE), dtype=single), np.empty(PIECE, dtype=single)
    for piece in range(len(rises)):
        first = first_path + piece * PIECE
        for feature in range(len(features)):
            values, middle = features[feature, first : first + PIECE], centre[feature]
            for path in range(len(values)):
                moves[feature, path] = values[path] - middle
        for column in range(len(typical)):
            for path in range(PIECE):
                exponent[path] = 0
            last = starts[column + 1] - 1
            for e0 in range(starts[column], last + 1, 4):  # four terms a pass, as in `_write_sums`
                e1, e2, e3 = min(e0 + 1, last), min(e0 + 2, last), min(e0 + 3, last)
                f0, f1, f2, f3 = used[e0], used[e1], used[e2], used[e3]
                s0, s1 = single(slopes[e0] / 8), single(slopes[e1] / 8 * (e1 > e0))
                s2, s3 = single(slopes[e2] / 8 * (e2 > e1)), single(slopes[e3] / 8 * (e3 > e2))
                for path in range(PIECE):
                    first_two = s0 * moves[f0, path] + s1 * moves[f1, path]
                    exponent[path] += first_two + s2 * moves[f2, path] + s3 * moves[f3, path]
            scale = single(typical[column])
            for path in range(PIECE):
                x = single(-1) if exponent[path] < single(-1) else exponent[path]
                tail = single(1 / 24) + x * (single(1 / 120) + x * (single(1 / 720) + x * single(1 / 5040)))
                rise = x + x * x * (single(1 / 2) + x * (single(1 / 6) + x * tail))
                for _ in range(3):
                    rise *= rise + single(2)  # expm1(2x) from expm1(x)
                rises[piece, column, path] = scale * rise


@compiled
def _write_sums(
    starts: Ints,
    columns: Ints,
    weights: Floats,
    rows: Ints,
    typical: Floats,
    rises: Singles,
    base: Floats,
    values: Floats,
    first_path: int,
    paths: int,
) -> None:
    single = np.float32
    typical_sums, total = np.zeros(len(rows)), np.empty(PIECE, dtype=single)
    for position, row in enumerate(rows):
        for entry in range(starts[row], starts[row + 1]):
            typical_sums[position] += weights[entry] * typical[columns[entry]]
    for piece in range(len(rises)):
        some, first = rises[piece], piece * PIECE
        for position, row in enumerate(rows):
            for path in range(PIECE):
                total[path] = 0
            # Four terms a pass, because storing the total costs more than adding to it. The last may be repeated.
            last = starts[row + 1] - 1
            for e0 in range(starts[row], last + 1, 4):
                e1, e2, e3 = min(e0 + 1, last), min(e0 + 2, last), min(e0 + 3, last)
                c0, c1, c2, c3 = columns[e0], columns[e1], columns[e2], columns[e3]
                w0, w1 = single(weights[e0]), single(weights[e1] * (e1 > e0))
                w2, w3 = single(weights[e2] * (e2 > e1)), single(weights[e3] * (e3 > e2))
                for path in range(PIECE):
                    first_two = w0 * some[c0, path] + w1 * some[c1, path]
                    total[path] += first_two + w2 * some[c2, path] + w3 * some[c3, path]
            typical_sum, given, written = (
                typical_sums[position],
                base[position, first:],
                values[position, first_path + first :],
            )
            for path in range(min(PIECE, paths - first)):
                written[path] = given[path] + (typical_sum + total[path])


@compiled
def _add_dot_products(groups: Ints, columns: Ints, weights: Singles, rises: Singles, sums: Floats) -> None:
    for piece in range(len(rises)):
        first = piece * PIECE
        for entry in range(len(sums)):
            path_weights, column = weights[groups[entry], first : first + PIECE], columns[entry]
            product = np.float32(0)
            for path in range(len(path_weights)):
                product += path_weights[path] * rises[piece, column, path]
            sums[entry] += product
