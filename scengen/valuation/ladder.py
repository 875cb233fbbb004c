"""The revaluation kernel for linear flows. Its cost on a date does not depend on the number of trades."""

from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from scengen.arrays import Bools, Floats, Ints
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR
from scengen.products.cashflows import Cashflows
from scengen.simulation.draws import Draws
from scengen.valuation.columns import DayColumns, taylor_coefficients
from scengen.valuation.coupons import FixedCoupons
from scengen.valuation.currency_paths import CurrencyPaths
from scengen.valuation.nodes import Nodes
from scengen.valuation.sparse_rows import Matrix, SparseRows

_DENSE_FROM = 0.05  # the share of non-zeros at which a dense product overtakes a sparse one
_FEW_ROWS = 0.2  # the share of the rows up to which it pays to set them apart first
_LARGEST_TILT = 0.01  # of an exponent that is taken to second order, which then errs by under 2e-7


@dataclass(frozen=True)
class DayLadder:
    """Some rows of a ladder on one day: values [row, path] = weights [row, column] @ columns [column, path]."""

    columns: DayColumns
    bond_weights: Floats  # of the bonds, then of the tilts
    coupon_weights: SparseRows

    def write_values(self, rows: Ints, tile: Draws, values: Floats) -> None:
        """Fill one tile of values[position among `rows`, path]."""
        self.columns.on_paths(tile).write_values(self.bond_weights, self.coupon_weights, rows, values, tile.first)

    def weighted_sums(self, tile: Draws, path_weights: Floats, group: Ints) -> Floats:
        """Σ over one tile of path_weights[group[row], path] × value[row, path]: [row]."""
        return self.columns.on_paths(tile).weighted_sums(self.bond_weights, self.coupon_weights, path_weights, group)


class Ladder:
    """Trades netted into rows of dated amounts. `row_of_trade` is −1 for a trade to leave out.

    A coupon that has not fixed is worth P(t, start)·P(t, pay)/P(t, end). That is a bond maturing at its start if it is
    paid at its end, and otherwise nearly one maturing at start + pay − end, so it stands in the ladder as that bond.
    Once a path has fixed it, the entry is taken out again and the coupon gets a column of its own, shared by all rows.
    """

    def __init__(self, flows: Cashflows, row_of_trade: Ints, rows: int, discount: Discounting) -> None:
        included = row_of_trade >= 0
        fixed = flows.fixed if included.all() else flows.fixed[included[flows.fixed.trade]]
        floating = flows.floating if included.all() else flows.floating[included[flows.floating.trade]]

        # The coupons that these trades hold, in the order of their stand-ins. Ties are broken by their own terms,
        # so that a row's rounding does not depend on the rest of the book.
        held = np.flatnonzero(np.bincount(floating.coupon, minlength=len(flows.coupons)))
        stand_in_day = np.maximum(flows.coupons.start + flows.coupons.pay - flows.coupons.end, 0)
        own = flows.coupons[held]
        in_order = held[np.lexsort([own.log_scale, own.fixing, own.end, own.start, stand_in_day[held]])]
        new_number = np.zeros(len(flows.coupons), dtype=np.int64)
        new_number[in_order] = np.arange(len(in_order))
        floating_row, floating_coupon = row_of_trade[floating.trade], new_number[floating.coupon]
        self.coupons, self._stand_in_day = flows.coupons[in_order], stand_in_day[in_order]
        self.coupon_amounts = netted(floating_row, floating_coupon, floating.amount, (rows, len(self.coupons)))

        # How many bonds stand in for each coupon until it fixes.
        stand_in_price = np.exp(discount.log_discount(self._stand_in_day / YEAR))
        self._stand_in_bonds = self.coupons.value_today(discount) / stand_in_price

        bond_row = np.concatenate([row_of_trade[fixed.trade], floating_row])
        bond_day = np.concatenate([fixed.day, self._stand_in_day[floating_coupon]])
        bond_amount = np.concatenate([fixed.amount, floating.amount * self._stand_in_bonds[floating_coupon]])
        has_bond = np.bincount(bond_day) > 0
        position_of_day = np.cumsum(has_bond) - 1
        self._days = np.flatnonzero(has_bond)
        self._bond_amounts = netted(bond_row, position_of_day[bond_day], bond_amount, (rows, len(self._days)))

    def on(self, paths: CurrencyPaths, day: int, rows: Ints) -> DayLadder:
        if len(rows) <= _FEW_ROWS * self.coupon_amounts.shape[0]:
            return self._of_rows(rows).on(paths, day, np.arange(len(rows)))
        centre, reach = paths.extent(day)
        nodes = Nodes(paths.model, day, int(self._days[-1]) if len(self._days) else 0, centre, reach)
        stands_in = (self.coupons.fixing > day) & (self._stand_in_day > day)
        inexact = np.flatnonzero(stands_in & (self.coupons.pay != self.coupons.end))
        slopes = self._tilt_slopes(nodes, inexact)
        is_slight = np.abs(slopes) @ reach <= _LARGEST_TILT
        stands_in[inexact[~is_slight]] = False

        bond_weights, tilt_power, tilt_node = self._bond_weights(nodes, stands_in)[rows], rows[:0], rows[:0]
        if is_slight.any():
            extra_bond_weights, tilt_weights = self._tilt_weights(nodes, inexact[is_slight], slopes[is_slight], rows)
            tilt_power, tilt_node = np.nonzero(tilt_weights.any(axis=0))
            bond_weights = np.hstack([bond_weights + extra_bond_weights, tilt_weights[:, tilt_power, tilt_node]])

        running = np.flatnonzero(~stands_in & (self.coupons.pay > day))
        return DayLadder(
            DayColumns(nodes, tilt_node, tilt_power, FixedCoupons(self.coupons[running], paths, day)),
            bond_weights=np.ascontiguousarray(bond_weights),
            coupon_weights=SparseRows.of(self.coupon_amounts[:, running][rows]),
        )

    def _of_rows(self, rows: Ints) -> "Ladder":
        """With only those rows, and the coupons that they hold."""
        narrow, coupon_amounts = copy(self), self.coupon_amounts[rows]
        held = np.flatnonzero(abs(coupon_amounts).sum(axis=0))
        narrow.coupons, narrow._stand_in_bonds = self.coupons[held], self._stand_in_bonds[held]
        narrow._stand_in_day = self._stand_in_day[held]
        narrow.coupon_amounts, narrow._bond_amounts = coupon_amounts[:, held], self._bond_amounts[rows]
        return narrow

    def _bond_weights(self, nodes: Nodes, stands_in: Bools) -> Floats:
        """[row, node]: the dated amounts, less the bonds that no longer stand in for their coupons."""
        weights = nodes.project(self._bond_amounts, self._days, np.ones((len(self._days), 1)))
        if len(withdrawn := np.flatnonzero(~stands_in & (self._stand_in_day > nodes.day))):
            bonds = self._stand_in_bonds[withdrawn, None]
            weights -= nodes.project(self.coupon_amounts[:, withdrawn], self._stand_in_day[withdrawn], bonds)
        return weights[:, 0]

    def _tilt_slopes(self, nodes: Nodes, chosen: Ints) -> Floats:
        """s[coupon, factor], where a coupon's value over its stand-in's moves with the state x as exp(s·x)."""
        if not len(chosen):
            return np.empty((0, len(nodes.centre)))
        coupons = self.coupons
        days = np.array([self._stand_in_day[chosen], coupons.start[chosen], coupons.end[chosen], coupons.pay[chosen]])
        stand_in, start, end, pay = nodes.model.loadings((days - nodes.day) / YEAR)
        return np.asarray(stand_in - start + end - pay)

    def _tilt_weights(self, nodes: Nodes, chosen: Ints, slopes: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """What those coupons add to their stand-ins: as bonds [row, node], and as tilts [row, power, node]."""
        coupons, days = self.coupons[chosen], self._stand_in_day[chosen]
        stand_in, start, end, pay = nodes.log_centre_bonds(np.array([days, coupons.start, coupons.end, coupons.pay]))
        bonds_at_centre = np.exp(coupons.log_scale + start - end + pay - stand_in)
        extra_bonds = bonds_at_centre - self._stand_in_bonds[chosen]
        tilts = bonds_at_centre[:, None] * taylor_coefficients(slopes)
        projected = nodes.project(self.coupon_amounts[:, chosen], days, np.column_stack([extra_bonds, tilts]))
        extra_bond_weights, tilt_weights = np.split(projected[rows], [1], axis=1)
        return extra_bond_weights.squeeze(axis=1), tilt_weights


def netted(row: Ints, column: Ints, amount: Floats, shape: tuple[int, int]) -> Matrix:
    """Add up amounts by row and column, in a matrix whose columns are quick to slice."""
    cells = shape[0] * shape[1]
    if cells > max(2**18, len(amount) / (2 * _DENSE_FROM)):
        return sparse.csc_array((amount, (row, column)), shape)
    cell = row + shape[0] * column
    return np.bincount(cell, amount, cells).astype(float, copy=False).reshape(shape, order="F")
