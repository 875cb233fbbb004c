"""The kernel's inner loops: each row's value on each path, as a weighted sum of the day's bonds and coupons.

A coupon never strays far, so it is held as its typical value plus a *rise*: typical × expm1(x), where x is its
exponent's distance from that at typical features. Only the rises are in single precision, so a coupon errs by about
1e-6 of how much it varies between paths, not of its size. Each row is added up alone and in the columns' order, so even
the rounding does not depend on the other rows.
"""

from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scengen.arrays import Floats, Ints
from scengen.compiled import lanes
from scengen.compiled.loops import compiled, step_of_loop
from scengen.valuation.sparse_rows import Arrays, SparseRows

Singles = NDArray[np.float32]

_PIECE = 64  # paths, so few that a row's total stays in the processor's registers, and the columns in its cache
_HALF = _PIECE // 2  # as many registers hold that many in double precision
_PATHS_FOR_THE_CENTRE = 256


class _Exponents(NamedTuple):
    """Of the coupons: `SparseRows` [coupon, feature] times the features."""

    starts: Ints
    columns: Ints
    entries: Floats
    features: Floats  # [feature, path]
    centre: Floats  # [feature]
    typical: Floats  # [coupon]: its value at that centre


class TileColumns:
    """bonds[bond, path], and the coupons exp(slopes[coupon, feature] @ features[feature, path]), on a tile's paths."""

    def __init__(self, bonds: Floats, slopes: Floats, features: Floats) -> None:
        terms, centre = SparseRows.of(slopes), features[:, :_PATHS_FOR_THE_CENTRE].mean(axis=1)
        self._bonds = bonds
        self._coupons = _Exponents(*terms.arrays, features, centre, np.exp(slopes @ centre))
        self._shape_of_rises = -(-features.shape[1] // _PIECE), len(slopes), _PIECE
        self._kept_rises: Singles | None = None
        self.most_bytes = bonds.nbytes + features.nbytes + np.float32().nbytes * prod(self._shape_of_rises)

    def write_values(
        self, bond_weights: Floats, coupon_weights: SparseRows, rows: Ints, values: Floats, first_path: int
    ) -> None:
        """Fill values[position among `rows`, path] from `first_path` on. The weights are by [row, column].

        If more rows are to come, all the rises are kept for them. Otherwise each piece's are found as they are needed.
        """
        are_kept = len(rows) < len(bond_weights)
        rises = self._rises() if are_kept else lanes.aligned((1, *self._shape_of_rises[1:]), np.float32)
        _write_values(
            (self._bonds, lanes.aligned((len(self._bonds), _PIECE)), bond_weights),
            (self._coupons, rises, are_kept),
            coupon_weights.arrays,
            rows,
            values,
            first_path,
        )

    def weighted_sums(
        self, bond_weights: Floats, coupon_weights: SparseRows, path_weights: Floats, group: Ints
    ) -> Floats:
        """Σ over the paths of path_weights[group[row], path] × value[row, path]: [row]. No such value is formed."""
        of_bonds = np.vecdot(bond_weights, (path_weights @ self._bonds.T)[group])
        group_of_entry, coupon = group[coupon_weights.rows], coupon_weights.columns
        sums = path_weights.sum(axis=1)[group_of_entry] * self._coupons.typical[coupon]
        _add_dot_products(group_of_entry, coupon, np.ascontiguousarray(path_weights, np.float32), self._rises(), sums)
        return np.asarray(of_bonds + coupon_weights.row_totals(coupon_weights.entries * sums))

    def _rises(self) -> Singles:
        """[piece, coupon, path]."""
        if self._kept_rises is None:  # not `cached_property`, whose lock all threads share in Python 3.11
            rises = lanes.aligned(self._shape_of_rises, np.float32)
            _fill_rises(self._coupons, rises)
            self._kept_rises = rises
        return self._kept_rises


@compiled
def _write_values(
    bond_terms: tuple[Floats, Floats, Floats],
    coupon_terms: tuple[_Exponents, Singles, bool],
    coupon_weights: Arrays,
    rows: Ints,
    values: Floats,
    first_path: int,
) -> None:
    """value = Σ weight × bond + Σ weight × (typical + rise), a piece of paths at a time.

    Unsigned positions spare the processor a test of their sign.
    """
    (bonds, piece_of_bonds, bond_weights), (coupons, rises, are_kept) = bond_terms, coupon_terms
    starts, columns, weights = coupon_weights
    typical_sums, single_weights = np.zeros(len(rows)), np.empty(len(weights), dtype=np.float32)
    for position, row in enumerate(rows):
        for entry in range(starts[row], starts[row + 1]):
            typical_sums[position] += weights[entry] * coupons.typical[columns[entry]]
            single_weights[entry] = weights[entry]

    moves, row_rise = np.empty((len(coupons.features), _PIECE), dtype=np.float32), np.empty(_PIECE, dtype=np.float32)
    for piece, first in enumerate(range(0, bonds.shape[1], _PIECE)):
        place = piece if are_kept else 0
        if not are_kept:
            _fill_piece(coupons, first, moves, rises[place])
        for bond in range(len(bonds)):  # side by side, or they would push each other out of the cache
            lanes.store(piece_of_bonds, (bond, 0), lanes.load(bonds, (bond, first), _PIECE, 0))
            lanes.prefetch(bonds, (bond, first + _PIECE), _PIECE)
        for position in range(len(rows)):
            row, rise = rows[position], lanes.repeated(np.float32(0), _PIECE)
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                rise += single_weights[entry] * lanes.load_inside(rises, (place, np.uint64(columns[entry]), 0), _PIECE)
            lanes.store(row_rise, (0,), rise)
            for half in (0, _HALF):
                total = lanes.as_doubles(lanes.load_inside(row_rise, (half,), _HALF)) + typical_sums[position]
                for bond in range(len(bonds)):
                    total += bond_weights[row, bond] * lanes.load_inside(piece_of_bonds, (bond, half), _HALF)
                lanes.store(values, (position, first_path + first + half), total)
            coupon = position  # each row fetches its share of the next piece
            while are_kept and coupon < rises.shape[1]:
                lanes.prefetch(rises, (place + 1, coupon, 0), _PIECE)
                coupon += len(rows)


@compiled
def _fill_rises(coupons: _Exponents, rises: Singles) -> None:
    moves = np.empty((len(coupons.features), _PIECE), dtype=np.float32)
    for piece in range(len(rises)):
        _fill_piece(coupons, piece * _PIECE, moves, rises[piece])


@step_of_loop
def _fill_piece(coupons: _Exponents, first: int, moves: Singles, rises: Singles) -> None:
    """rises[coupon, path] from the path `first` on. `moves` is room for the features' distances from their centre."""
    starts, used, slopes, features, centre, typical = coupons
    for feature in range(len(features)):
        values = lanes.load(features, (feature, first), _PIECE, centre[feature])
        lanes.store(moves, (feature, 0), lanes.as_singles(values - centre[feature]))
    for coupon in range(len(typical)):
        exponent = lanes.repeated(np.float32(0), _PIECE)
        for term in range(np.uint64(starts[coupon]), np.uint64(starts[coupon + 1])):
            exponent += slopes[term] * lanes.load_inside(moves, (used[term], 0), _PIECE)
        # A series for an eighth of the exponent, doubled three times. Below −8 the series fails, so it stops there.
        x = lanes.choose(exponent < -8, -1, exponent * (1 / 8))
        tail = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040)))
        rise = x + x * x * (1 / 2 + x * (1 / 6 + x * tail))
        for _ in range(3):
            rise *= rise + 2  # expm1(2x) from expm1(x)
        lanes.store(rises, (coupon, 0), typical[coupon] * rise)


@compiled
def _add_dot_products(groups: Ints, coupons: Ints, weights: Singles, rises: Singles, sums: Floats) -> None:
    for piece in range(len(rises)):
        for entry in range(len(sums)):
            path_weights = lanes.load(weights, (groups[entry], piece * _PIECE), _PIECE, 0)
            sums[entry] += lanes.total(path_weights * lanes.load_inside(rises, (piece, coupons[entry], 0), _PIECE))
