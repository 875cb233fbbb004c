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
        when_seen, when_accrued = weights[: len(seen_on)], weights[len(seen_on) :]
        factors = len(model.initial_state)
        shape = len(self._anchors), factors + self._needs_growth
        slopes, constant = np.zeros((len(seen_on), *shape)), np.empty(len(seen_on))

        if len(term := np.flatnonzero(~is_accruing)):  # ln P(seen, start) − ln P(seen, end)
            seen, span = seen_on[term] / YEAR, np.array([resets.start[term], resets.end[term]]) / YEAR
            to_start, to_end = model.loadings(span - seen)
            slopes[term, :, :factors] = when_seen[term, :, None] * (to_end - to_start)[:, None]
            constant[term] = np.subtract(*model.log_intercept(seen, span))
        accruing = np.flatnonzero(is_accruing)
        maturities = np.append(coupons.pay, np.maximum(resets.end[accruing], day)) / YEAR
        loadings, log_intercepts = model.loadings(maturities - time), model.log_intercept(time, maturities)
        to_pay, to_the_end = slice(len(coupons)), slice(len(coupons), None)
        if len(accruing):  # the bank account's growth so far, less ln P(t, end)
            so_far = np.array([accrued_until[accruing], resets.start[accruing]]) / YEAR
            slopes[accruing, :, -1] = (when_accrued - when_seen)[accruing]
            slopes[accruing, -1, :factors] = loadings[to_the_end]
            constant[accruing] = np.subtract(*model.known_growth(so_far)) - log_intercepts[to_the_end]
        self.log_growth = resets.total(_with_constant(slopes, constant))
        self.log_growth[:, -1] += coupons.log_scale

        discount = np.zeros((len(coupons), *shape))
        discount[:, -1, :factors] = -loadings[to_pay]
        self.log_discount = _with_constant(discount, log_intercepts[to_pay])

    def features(self, tile: Draws) -> tuple[Floats, Floats]:
        """The features [feature, path], and the state on the valuation day [factor, path]."""
        features = np.empty((self.log_growth.shape[1], tile.paths))
        features[-1], values = 1.0, features[:-1].reshape(len(self._anchors), -1, tile.paths)
        self._paths.at(self._anchors, tile, self._needs_growth, out=values)
        return features, values[-1, : len(self._paths.model.initial_state)]


def _with_constant(slopes: Floats, constant: Floats) -> Floats:
    """[item, feature] from slopes[item, anchor, row]."""
    items, anchors, rows = slopes.shape
    return np.concatenate([slopes.reshape(items, anchors * rows), constant[:, None]], axis=1)
