"""Caplets and floorlets under the Gaussian model, where a coupon's forward growth G is lognormal."""

import numpy as np

from scengen.arrays import Bools, Floats, Ints, Singles
from scengen.market.black import black
from scengen.market.dates import YEAR
from scengen.models.gaussian import Gaussian
from scengen.products.cashflows import Caplets, Coupons
from scengen.valuation.options.coupon_growths import CouponClaims, CouponGrowths
from scengen.valuation.options.kind import OptionPayments
from scengen.valuation.options.paths import Chunk, OptionPaths, exchange_rate_on

_LEAST_STRIKE = 1e-3  # a growth is never this low, and a lower strike has no usable logarithm


class CapletOptions:
    """A caplet is worth P(t, pay)·Black(G(t), strike, the deviation of ln G that is still to come)."""

    def __init__(self, caplets: Caplets, coupons: Coupons, currency: str, model: Gaussian) -> None:
        self.currencies, self._caplets, self._model = (currency,), caplets, model
        used, self._coupon = np.unique(caplets.coupon, return_inverse=True)
        self._growths, self._pay = CouponGrowths(coupons[used], currency, model), coupons.pay[caplets.coupon]

    def prices(self) -> tuple[Ints, Floats]:
        caplets, curve = self._caplets, self._model.curve
        discount = np.exp(curve.log_discount(self._pay / YEAR))
        forward = self._growths.coupons.value_today(curve)[self._coupon] / discount
        deviation = np.sqrt(self._growths.variance(self._coupon, np.zeros_like(self._coupon)))
        return caplets.trade, caplets.amount * discount * black(forward, caplets.strike, deviation, caplets.sign)

    def add_values(self, chunk: Chunk, out: Singles) -> None:
        if claims := self._claims(chunk):
            claims.add_values(out)

    def add_slopes(self, chunk: Chunk, out: Singles) -> None:
        """Add to out[row, factor, path] their slopes in the currency's factors."""
        if claims := self._claims(chunk):
            claims.add_slopes(out)

    def _claims(self, chunk: Chunk) -> CouponClaims | None:
        if not len(cells := chunk.cells(self._caplets.trade, 0, self._pay)):
            return None
        caplets = self._caplets[cells.entry]
        return self._growths.claims(
            chunk,
            cells,
            coupon=self._coupon[cells.entry],
            amount=caplets.amount,
            strike=np.maximum(caplets.strike, _LEAST_STRIKE),
            sign=caplets.sign,
            is_option=np.ones(len(cells), dtype=bool),
        )

    def payments(self, paths: OptionPaths, after: int, until: int, is_wanted: Bools) -> list[OptionPayments]:
        if not len(due := np.flatnonzero(is_wanted[self._caplets.trade] & (after < self._pay) & (self._pay <= until))):
            return []
        caplets, growth = self._caplets[due], self._growths.when_paid(paths, self._coupon[due])
        amounts = caplets.amount[:, None] * np.maximum(caplets.sign[:, None] * (growth - caplets.strike[:, None]), 0)
        rates = exchange_rate_on(paths, self.currencies[0], self._pay[due])
        return [OptionPayments(caplets.trade, self._pay[due], amounts * rates)]

    def event_days(self) -> tuple[Ints, Ints]:
        return self._caplets.trade, self._pay
