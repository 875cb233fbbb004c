"""Coupons that a path has fixed but not yet paid. Their logarithms are linear in the path's past states."""

import numpy as np

from scengen.arrays import Floats
from scengen.market.dates import YEAR
from scengen.products.cashflows import Coupons
from scengen.simulation.draws import Draws
from scengen.valuation.currency_paths import CurrencyPaths


class FixedCoupons:
    """ln G = log_growth @ features and ln P(t, pay) = log_discount @ features, both [coupon, feature].

    The features are the path at some anchor days, the last being the valuation day t, followed by a one. G is a
    forward value as far as it is still to come: P(t, start)/P(t, end) for a term reset that has not fixed, and for a
    running overnight coupon what has accrued, divided by P(t, end).
    """

    def __init__(self, coupons: Coupons, paths: CurrencyPaths, day: int) -> None:
        model, time, resets = paths.model, day / YEAR, coupons.resets()
        is_accruing = coupons.overnight[resets.coupon] & (resets.fixing <= day)
        self._paths, self._needs_growth = paths, bool(is_accruing.any())
        seen_on = np.minimum(resets.fixing, day)
        accrued_until = np.where(is_accruing, np.minimum(resets.end, day), day)
        self._anchors, weights = paths.simulation.interpolation(np.concatenate([seen_on, accrued_until]), day)
        when_seen, when_accrued = np.split(weights, 2)
        seen, start, end = seen_on / YEAR, resets.start / YEAR, resets.end / YEAR
        factors = len(model.initial_state)
        shape = len(self._anchors), factors + self._needs_growth

        # Term: ln P(seen, start) − ln P(seen, end).
        slopes = np.zeros((len(resets), *shape))
        term_slope = (model.loadings(end - seen) - model.loadings(start - seen)) * ~is_accruing[:, None]
        slopes[:, :, :factors] = when_seen[:, :, None] * term_slope[:, None]
        constant = np.subtract(*model.log_intercept(seen, np.array([start, end])))
        if self._needs_growth:
            # Overnight: the bank account's growth so far, less ln P(t, end).
            remaining = np.maximum(end, time)
            slopes[:, :, -1] = (when_accrued - when_seen) * is_accruing[:, None]
            slopes[:, -1, :factors] += model.loadings(remaining - time) * is_accruing[:, None]
            accrued = model.known_growth(accrued_until / YEAR) - model.known_growth(start)
            constant = np.where(is_accruing, accrued - model.log_intercept(time, remaining), constant)
        self.log_growth = resets.total(np.column_stack([slopes.reshape(len(resets), np.prod(shape)), constant]))
        self.log_growth[:, -1] += coupons.log_scale

        discount, pay = np.zeros((len(coupons), *shape)), coupons.pay / YEAR
        discount[:, -1, :factors] = -model.loadings(pay - time)
        self.log_discount = np.column_stack(
            [discount.reshape(len(pay), np.prod(shape)), model.log_intercept(time, pay)]
        )

    def features(self, tile: Draws) -> tuple[Floats, Floats]:
        """The features [feature, path], and the state on the valuation day [factor, path]."""
        features = np.empty((self.log_growth.shape[1], tile.paths))
        features[-1], values = 1.0, features[:-1].reshape(len(self._anchors), -1, tile.paths)
        self._paths.at(self._anchors, tile, self._needs_growth, out=values)
        if self._needs_growth:  # only its differences count, and the valuation day is an origin that every book shares
            values[:, -1] -= values[-1, -1].copy()
        return features, values[-1, : len(self._paths.model.initial_state)]
