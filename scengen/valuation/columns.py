"""The few quantities on each path of which every linear trade's value is a weighted sum."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.simulation.draws import Draws
from scengen.valuation.coupons import FixedCoupons
from scengen.valuation.nodes import Nodes

_PATHS_IN_CACHE = 1024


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

    def on_paths(self, tile: Draws) -> Iterator[tuple[slice, Floats, Floats]]:
        """Some of the tile's paths, their bonds and tilts [column, path], and their coupons [column, path].

        The paths come a few at a time, so that the columns are still in the processor's cache when they are used.
        """
        features, state = self.fixed_coupons.features(tile)
        centred_state = state - self.nodes.centre[:, None]
        coupon_exponents = self.fixed_coupons.log_growth + self.fixed_coupons.log_discount
        for first in range(0, tile.paths, _PATHS_IN_CACHE):
            paths = slice(first, first + _PATHS_IN_CACHE)
            yield paths, self._bonds_and_tilts(centred_state[:, paths]), _exp(coupon_exponents @ features[:, paths])

    def _bonds_and_tilts(self, centred_state: Floats) -> Floats:
        bonds = _exp(np.dot(-self.nodes.loadings, centred_state))
        if not len(self.tilt_node):
            return bonds
        return np.vstack([bonds, bonds[self.tilt_node] * powers(centred_state)[self.tilt_power]])


def powers(values: Floats) -> Floats:
    """Each x_i, then each x_i·x_j with i ≤ j, of values[i, ...]."""
    return np.vstack([values, *(values[i] * values[i:] for i in range(len(values)))])


def taylor_coefficients(slopes: Floats) -> Floats:
    """c[item, power] with exp(slopes[item]·x) ≈ 1 + c @ powers(x), to second order."""
    factors = slopes.shape[1]
    first, second = np.triu_indices(factors)
    halved_squares = np.append(np.ones(factors), np.where(first == second, 0.5, 1))
    return np.asarray(powers(slopes.T).T * halved_squares)


def _exp(exponents: Floats) -> Floats:
    return np.exp(exponents, out=exponents)
