"""Linear flows as weights on each day's bonds and coupons, whose cost on the paths does not grow with the trades."""

from dataclasses import dataclass

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR
from scengen.products.cashflows import Cashflows
from scengen.simulation.draws import Draws
from scengen.valuation.columns import DayColumns, taylor_coefficients
from scengen.valuation.coupons import FixedCoupons
from scengen.valuation.currency_paths import CurrencyPaths
from scengen.valuation.netting import ItemFlows, netted
from scengen.valuation.nodes import Nodes
from scengen.valuation.sparse_rows import SparseRows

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
        self._coupons, self._stand_in_day = flows.coupons[in_order], stand_in_day[in_order]

        # How many bonds stand in for each coupon until it fixes.
        stand_in_price = np.exp(discount.log_discount(self._stand_in_day / YEAR))
        self._stand_in_bonds = self._coupons.value_today(discount) / stand_in_price

        has_bond = np.bincount(fixed.day, minlength=stand_in_day.max(initial=0) + 1) > 0
        has_bond[self._stand_in_day] = True
        self._days, column_of_day = np.flatnonzero(has_bond), np.cumsum(has_bond) - 1
        stand_in_bonds = np.zeros(len(flows.coupons))
        stand_in_bonds[in_order] = self._stand_in_bonds
        by_day = [
            ItemFlows(fixed.trade, fixed.day, fixed.amount, column_of_day, np.ones(len(has_bond))),
            ItemFlows(floating.trade, floating.coupon, floating.amount, column_of_day[stand_in_day], stand_in_bonds),
        ]
        self._bond_amounts = netted(by_day, row_of_trade, rows, len(self._days))
        by_coupon = [ItemFlows(floating.trade, floating.coupon, floating.amount, new_number, np.ones(len(new_number)))]
        self._coupon_amounts = netted(by_coupon, row_of_trade, rows, len(in_order))

    def on(self, paths: CurrencyPaths, day: int, rows: Ints) -> DayLadder:
        coupons, (centre, reach) = self._coupons, paths.extent(day)
        nodes = Nodes(paths.model, day, int(self._days[-1]) if len(self._days) else 0, centre, reach)
        stands_in = (coupons.fixing > day) & (self._stand_in_day > day)
        inexact = np.flatnonzero(stands_in & (coupons.pay != coupons.end))
        slopes = self._tilt_slopes(nodes, inexact)
        is_slight = np.abs(slopes) @ reach <= _LARGEST_TILT
        stands_in[inexact[~is_slight]] = False

        bond_weights, tilt_power, tilt_node = self._bond_weights(nodes, stands_in, rows), rows[:0], rows[:0]
        if is_slight.any():
            extra_bond_weights, tilt_weights = self._tilt_weights(nodes, inexact[is_slight], slopes[is_slight], rows)
            tilt_power, tilt_node = np.nonzero(tilt_weights.any(axis=0))
            bond_weights = np.hstack([bond_weights + extra_bond_weights, tilt_weights[:, tilt_power, tilt_node]])

        coupon_weights, running = self._coupon_amounts.select(rows, np.flatnonzero(~stands_in & (coupons.pay > day)))
        columns = DayColumns(nodes, tilt_node, tilt_power, FixedCoupons(coupons[running], paths, day))
        return DayLadder(columns, np.ascontiguousarray(bond_weights), coupon_weights)

    def _bond_weights(self, nodes: Nodes, stands_in: Bools, rows: Ints) -> Floats:
        """[row, node]: the dated amounts, less the bonds that no longer stand in for their coupons."""
        weights = nodes.project(self._bond_amounts, rows, self._days, np.ones((len(self._days), 1)))
        if len(withdrawn := np.flatnonzero(~stands_in & (self._stand_in_day > nodes.day))):
            amounts, held = self._coupon_amounts.select(rows, withdrawn)
            days, bonds = self._stand_in_day[held], self._stand_in_bonds[held, None]
            weights -= nodes.project(amounts, np.arange(len(rows)), days, bonds)
        return weights[:, 0]

    def _tilt_slopes(self, nodes: Nodes, chosen: Ints) -> Floats:
        """s[coupon, factor], where a coupon's value over its stand-in's moves with the state x as exp(s·x)."""
        if not len(chosen):
            return np.empty((0, len(nodes.centre)))
        coupons = self._coupons
        days = np.array([self._stand_in_day[chosen], coupons.start[chosen], coupons.end[chosen], coupons.pay[chosen]])
        stand_in, start, end, pay = nodes.model.loadings((days - nodes.day) / YEAR)
        return np.asarray(stand_in - start + end - pay)

    def _tilt_weights(self, nodes: Nodes, chosen: Ints, slopes: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """What those coupons add to their stand-ins: as bonds [row, node], and as tilts [row, power, node]."""
        amounts, held = self._coupon_amounts.select(rows, chosen)
        coupons, days = self._coupons[held], self._stand_in_day[held]
        stand_in, start, end, pay = nodes.log_centre_bonds(np.array([days, coupons.start, coupons.end, coupons.pay]))
        bonds_at_centre = np.exp(coupons.log_scale + start - end + pay - stand_in)
        extra_bonds = bonds_at_centre - self._stand_in_bonds[held]
        tilts = bonds_at_centre[:, None] * taylor_coefficients(slopes[chosen.searchsorted(held)])
        projected = nodes.project(amounts, np.arange(len(rows)), days, np.column_stack([extra_bonds, tilts]))
        return projected[:, 0], projected[:, 1:]
