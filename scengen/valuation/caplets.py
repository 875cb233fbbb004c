"""Caplets and floorlets under the Gaussian model, where a coupon's forward growth G is lognormal."""

import numpy as np
from scipy import sparse

from scengen.arrays import Bools, Floats, Ints
from scengen.market.black import TINY_DEVIATION, black
from scengen.market.dates import YEAR
from scengen.models.gaussian import Gaussian
from scengen.products.cashflows import Caplets, Coupons
from scengen.simulation.draws import Draws
from scengen.valuation.coupons import FixedCoupons
from scengen.valuation.currency_paths import CurrencyPaths
from scengen.valuation.digitals import Digitals


class CapletBook:
    """A caplet is worth P(t, pay)·Black(G(t), strike, the deviation of ln G that is still to come)."""

    def __init__(self, caplets: Caplets, coupons: Coupons, model: Gaussian) -> None:
        self.caplets, self.coupons, self.model = caplets, coupons[caplets.coupon], model
        self._whole_variance = self._variance_after(self.coupons, 0)

    def digitals(self, day: int, row_of_trade: Ints) -> Digitals:
        """The two terms of Black's formula for each caplet that has not fixed."""
        waiting = self._waiting(day) & (row_of_trade[self.caplets.trade] >= 0)
        caplets, coupons, model, time = self.caplets[waiting], self.coupons[waiting], self.model, day / YEAR
        dates = np.array([coupons.start, coupons.end, coupons.pay]) / YEAR
        (start, end, pay), (b_start, b_end, b_pay) = model.log_intercept(time, dates), model.loadings(dates - time)
        log_growth, response = coupons.log_scale + start - end, b_end - b_start
        variance = self._whole_variance[waiting] - np.einsum(
            "qi,ij,qj->q", response, model.factors.covariance(time), response
        )
        deviation = np.maximum(np.sqrt(np.maximum(variance, 0)), TINY_DEVIATION)
        upper = (log_growth - np.log(np.maximum(caplets.strike, TINY_DEVIATION))) / deviation + deviation / 2
        sign, option, row = caplets.sign, np.arange(len(caplets)), row_of_trade[caplets.trade]
        amount, slope = sign * caplets.amount, response * (sign / deviation)[:, None]
        asset = Digitals(option, row, amount, log_growth + pay, b_pay - response, sign * upper, slope)
        cash = Digitals(option, row, -amount * caplets.strike, pay, b_pay, sign * (upper - deviation), slope)
        return Digitals.side_by_side(asset, cash)

    def add_running(self, paths: CurrencyPaths, day: int, tile: Draws, row_of_trade: Ints, values: Floats) -> None:
        """Add the caplets that the path has fixed, or has begun to compound, to values[row, path]."""
        coupons, row = self.coupons, row_of_trade[self.caplets.trade]
        running = np.flatnonzero(~self._waiting(day) & (coupons.pay > day) & (row >= 0))
        if not len(running):
            return
        fixed = FixedCoupons(coupons[running], paths, day)
        features, _ = fixed.features(tile)
        deviations = np.sqrt(self._variance_after(coupons[running], day))
        for first in range(0, len(running), 64):
            part = slice(first, first + 64)
            caplets, deviation = self.caplets[running[part]], deviations[part, None]
            growth, strike, sign = (
                np.exp(fixed.log_growth[part] @ features),
                caplets.strike[:, None],
                caplets.sign[:, None],
            )
            payoff = np.maximum(sign * (growth - strike), 0)
            if (open_ := deviation[:, 0] > 0).any():
                payoff[open_] = black(growth[open_], strike[open_], deviation[open_], sign[open_])
            payoff *= np.exp(fixed.log_discount[part] @ features)
            touched, position = np.unique(row[running[part]], return_inverse=True)
            values[touched] += sparse.csr_array((caplets.amount, (position, np.arange(len(caplets))))) @ payoff

    def _waiting(self, day: int) -> Bools:
        """Today every caplet depends on today's state alone, also one that fixes today."""
        return (self.coupons.fixing > day) | (day == 0)

    def _variance_after(self, coupons: Coupons, day: int) -> Floats:
        """Var ln G, seen from `day`. Until each reset, what moves is the forward from it to the coupon's end."""
        resets = coupons.resets()
        since = np.where(resets.is_first, day, np.maximum(np.roll(resets.fixing, 1), day))
        until, end = np.maximum(resets.fixing, day), coupons.end[resets.coupon]
        increments = self._variance_until(until, resets.start, end) - self._variance_until(since, resets.start, end)
        variance = resets.total(increments)
        # An overnight coupon goes on moving with ∫r while it accrues.
        if (accruing := coupons.overnight & (coupons.end > day)).any():
            span = np.maximum(coupons.start[accruing], day) / YEAR, coupons.end[accruing] / YEAR
            variance[accruing] += self.model.factors.joint_covariance(*span)[:, -1, -1]
        return np.maximum(variance, 0)

    def _variance_until(self, day: Ints, start: Ints, end: Ints) -> Floats:
        """Var ln(P(t, start)/P(t, end)) at t = `day`, seen from today."""
        response = self.model.loadings((end - day) / YEAR) - self.model.loadings((start - day) / YEAR)
        return np.asarray(np.einsum("qi,qij,qj->q", response, self.model.factors.covariance(day / YEAR), response))
