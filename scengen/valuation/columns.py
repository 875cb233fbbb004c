"""The few quantities on each path of which every linear trade's value is a weighted sum."""

from dataclasses import dataclass, field

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.simulation.draws import Draws
from scengen.valuation.coupons import FixedCoupons
from scengen.valuation.exponentials import exponentials
from scengen.valuation.kernel import TileColumns
from scengen.valuation.nodes import Nodes

_BYTES_KEPT = 2**27


@dataclass(frozen=True)
class DayColumns:
    """One valuation day's columns, of three kinds. x is the state less the nodes' centre.

    bonds:    exp(−B·x) at each node.
    tilts:    a node's bond times one of the `powers` of x, for coupons that are not paid on the day they end.
    coupons:  G·P(t, pay) of each coupon that the path has fixed but not paid, or that no bond can stand in for.
    """

    nodes: Nodes
    tilt_node: Ints  # [tilt]
    tilt_power: Ints  # [tilt]
    fixed_coupons: FixedCoupons
    _kept: dict[Draws, TileColumns] = field(default_factory=dict)

    def on_paths(self, tile: Draws) -> TileColumns:
        """The first tiles' are kept for the next rows."""
        columns = self._kept.get(tile) or self._evaluate(tile)
        if len(self._kept) * columns.most_bytes < _BYTES_KEPT:
            self._kept[tile] = columns
        return columns

    def _evaluate(self, tile: Draws) -> TileColumns:
        features, state = self.fixed_coupons.features(tile)
        centred_state = state - self.nodes.centre[:, None]
        bonds = exponentials(-self.nodes.loadings, centred_state)
        if len(self.tilt_node):
            bonds = np.vstack([bonds, bonds[self.tilt_node] * powers(centred_state)[self.tilt_power]])
        return TileColumns(bonds, self.fixed_coupons.log_growth + self.fixed_coupons.log_discount, features)


def powers(values: Floats) -> Floats:
    """Each x_i, then each x_i·x_j with i ≤ j, of values[i, ...]."""
    return np.vstack([values, *(values[i] * values[i:] for i in range(len(values)))])


def taylor_coefficients(slopes: Floats) -> Floats:
    """c[item, power] with exp(slopes[item]·x) ≈ 1 + c @ powers(x), to second order."""
    factors = slopes.shape[1]
    first, second = np.triu_indices(factors)
    halved_squares = np.append(np.ones(factors), np.where(first == second, 0.5, 1))
    return np.asarray(powers(slopes.T).T * halved_squares)
