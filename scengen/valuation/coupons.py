"""Coupons that a path has fixed but not yet paid. Their logarithms are linear in the path's past states."""

import numpy as np

from scengen.arrays import Floats
from scengen.market.dates import YEAR
from scengen.products.cashflows import Coupons
from scengen.simulation.draws import Draws
from scengen.simulation.paths import Simulation


class FixedCoupons:
    """ln G = log_growth @ features and ln P(t, pay) = log_discount @ features, both [coupon, feature].

    The features are the path at some anchor days, the last being the valuation day t, followed by a one. For an
    overnight coupon that is still running, G is its forward value: what has accrued, divided by P(t, end).
    """

    def __init__(self, coupons: Coupons, simulation: Simulation, day: int) -> None:
        model, overnight = simulation.model, coupons.overnight
        self._simulation, self._needs_growth = simulation, bool(overnight.any())
        accrued_until = np.where(overnight, np.minimum(coupons.end, day), day)
        self._anchors, weights = simulation.interpolation(np.concatenate([coupons.fixing, accrued_until]), day)
        at_fixing, at_accrued = np.split(weights, 2)
        fixing, start, end, pay = (days / YEAR for days in (coupons.fixing, coupons.start, coupons.end, coupons.pay))
        time, factors = day / YEAR, len(model.initial_state)
        shape = len(coupons), len(self._anchors), factors + self._needs_growth
        growth, discount = np.zeros(shape), np.zeros(shape)

        # Term: ln P(fixing, start) − ln P(fixing, end).
        slope = (model.loadings(end - fixing) - model.loadings(start - fixing)) * ~overnight[:, None]
        growth[:, :, :factors] = at_fixing[:, :, None] * slope[:, None]
        constant = np.subtract(*model.log_intercept(fixing, np.array([start, end])))
        if self._needs_growth:
            # Overnight: the bank account's growth so far, less ln P(t, end).
            remaining = np.maximum(end, time)
            growth[:, :, -1] = (at_accrued - at_fixing) * overnight[:, None]
            growth[:, -1, :factors] += model.loadings(remaining - time) * overnight[:, None]
            accrued = model.known_growth(accrued_until / YEAR) - model.known_growth(start)
            constant = np.where(overnight, accrued - model.log_intercept(time, remaining), constant)
        discount[:, -1, :factors] = -model.loadings(pay - time)

        flat = len(coupons), shape[1] * shape[2]
        self.log_growth = np.column_stack([growth.reshape(flat), constant + coupons.log_scale])
        self.log_discount = np.column_stack([discount.reshape(flat), model.log_intercept(time, pay)])

    def features(self, tile: Draws) -> tuple[Floats, Floats]:
        """The features [feature, path], and the state on the valuation day [factor, path]."""
        values = self._simulation.at(self._anchors, tile, self._needs_growth)
        features = np.vstack([values.reshape(-1, tile.paths), np.ones(tile.paths)])
        return features, values[-1, : len(self._simulation.model.initial_state)]
