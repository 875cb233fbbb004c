"""Coupons that a path has fixed but not yet paid. Their logarithms are linear in the path's past states."""

import numpy as np

from scengen.arrays import Floats
from scengen.market.dates import YEAR
from scengen.products.cashflows import Coupons
from scengen.simulation.draws import Draws
from scengen.valuation.currency_paths import CurrencyPaths


class FixedCoupons:
    """ln G = log_growth @ features and ln P(t, pay) = log_discount @ features, both [coupon, feature].

    The features are the state at some anchor days, the last being the valuation day t; then the growth at some others;
    and then a one. G is a forward value as far as it is still to come: P(t, start)/P(t, end) for a term reset that has
    not fixed, and for a running overnight coupon what has accrued, divided by P(t, end).
    """

    def __init__(self, coupons: Coupons, paths: CurrencyPaths, day: int) -> None:
        self._paths, model, time, resets = paths, paths.model, day / YEAR, coupons.resets()
        is_accruing = coupons.overnight[resets.coupon] & (resets.fixing <= day)
        [term], [accruing] = (~is_accruing).nonzero(), is_accruing.nonzero()
        seen_on, ends = np.minimum(resets.fixing[term], day), resets.end[accruing]
        accrued_span = np.concatenate([resets.start[accruing], np.minimum(ends, day)])
        self._state_days, when_seen = paths.simulation.interpolation(seen_on, day)
        self._growth_days, when_accrued = paths.simulation.interpolation(accrued_span, day)

        factors = len(model.initial_state)
        self._states = states = slice(len(self._state_days) * factors)
        latest_state, growths = slice(states.stop - factors, states.stop), slice(states.stop, -1)
        features = states.stop + (len(self._growth_days) if len(accruing) else 0) + 1
        maturities = np.concatenate([coupons.pay, np.maximum(ends, day)]) / YEAR
        loadings, log_intercepts = model.loadings(maturities - time), model.log_intercept(time, maturities)
        to_pay, to_the_end = slice(len(coupons)), slice(len(coupons), None)

        by_reset = np.zeros((len(is_accruing), features))
        if len(term):  # ln P(seen, start) − ln P(seen, end)
            seen, span = seen_on / YEAR, np.array([resets.start[term], resets.end[term]]) / YEAR
            to_start, to_end = model.loadings(span - seen)
            by_reset[term, states] = (when_seen[:, :, None] * (to_end - to_start)[:, None]).reshape(len(term), -1)
            by_reset[term, -1] = np.subtract(*model.log_intercept(seen, span))
        if count := len(accruing):  # the bank account's growth so far, less ln P(t, end)
            known_growth = model.known_growth(accrued_span / YEAR)
            by_reset[accruing, growths] = when_accrued[count:] - when_accrued[:count]
            by_reset[accruing, latest_state] = loadings[to_the_end]
            by_reset[accruing, -1] = known_growth[count:] - known_growth[:count] - log_intercepts[to_the_end]
        self.log_growth = resets.total(by_reset)
        self.log_growth[:, -1] += coupons.log_scale

        self.log_discount = np.zeros((len(coupons), features))
        self.log_discount[:, latest_state], self.log_discount[:, -1] = -loadings[to_pay], log_intercepts[to_pay]

    def features(self, tile: Draws) -> tuple[Floats, Floats]:
        """The features [feature, path], and the state on the valuation day [factor, path]."""
        paths, features = self._paths, np.empty((self.log_growth.shape[1], tile.paths))
        states = features[self._states].reshape(len(self._state_days), -1, tile.paths)
        paths.simulation.states_at(self._state_days, tile, paths.factor_rows, out=states)
        if len(growths := features[self._states.stop : -1]):
            paths.simulation.growths_at(self._growth_days, tile, paths.currency, out=growths)
        features[-1] = 1.0
        return features, states[-1]
