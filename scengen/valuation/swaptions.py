"""European swaptions along paths, under the Gaussian model."""

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.market.black import TINY_DEVIATION
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR
from scengen.market.swaps import net_by_day, replicate
from scengen.models.bond_options import (
    basket_option_price,
    exercise_boundary,
    exposures,
    frozen_deviation,
    rising_direction,
)
from scengen.models.gaussian import Gaussian
from scengen.models.protocol import log_bonds
from scengen.products.cashflows import Cashflows, Swaptions
from scengen.simulation.draws import Draws
from scengen.valuation.currency_paths import CurrencyPaths
from scengen.valuation.digitals import Digitals


class SwaptionBook:
    """Each swaption is a basket of bonds [swaption, bond], received where gradient·z(expiry) > threshold.

    With one factor that rule is exact. With more, the true boundary is very slightly curved, and the value lost
    is of second order in the curvature. Pricing and exercise use the same rule, so the discounted value is a
    martingale through expiry.
    """

    def __init__(self, swaptions: Swaptions, flows: Cashflows, discount: Discounting, model: Gaussian) -> None:
        self.swaptions, self.model = swaptions, model
        days, values = _baskets(swaptions, flows, discount)
        self._expiry = swaptions.expiry / YEAR
        self._maturity = np.maximum(days / YEAR, self._expiry[:, None])
        self._amounts = values / np.exp(discount.log_discount(self._maturity))
        self._values = self._amounts * np.exp(model.log_intercept(0.0, self._maturity))
        self._exposure = exposure = exposures(model.factors, self._expiry, self._maturity)
        self._loadings = model.loadings(self._maturity - self._expiry[:, None])
        self._gradient = -np.einsum("qk,qkf->qf", self._values, self._loadings)
        along = np.einsum("qkf,qf->qk", exposure, rising_direction(self._values, exposure))
        deviation = np.maximum(frozen_deviation(self._values, exposure), TINY_DEVIATION)
        self._threshold = exercise_boundary(self._values, along) * deviation
        self._exercised: dict[tuple[int, int], Bools] = {}

    def prices(self) -> Floats:
        return self.swaptions.position * basket_option_price(self._values, self._exposure)

    def digitals(self, day: int, row_of_trade: Ints) -> Digitals:
        """Σ_k amount_k·P(t, T_k)·(the chance of exercise under the T_k-forward measure), for those not yet expired.

        Under the expiry's forward measure z(expiry) has the mean e^(−aΔ)(z + Σ(t)·B(Δ)) and the covariance
        C = Σ(expiry) − e^(−aΔ)Σ(t)e^(−aΔ). Bond k's measure moves that mean by −C·B(T_k − expiry).
        """
        factors, time, row = self.model.factors, day / YEAR, row_of_trade[self.swaptions.trade]
        wait, today = np.maximum(self._expiry - time, 0), factors.covariance(time)
        decay = np.exp(-np.outer(wait, factors.speeds))
        covariance = factors.covariance(self._expiry) - decay[:, :, None] * today * decay[:, None]
        moved = np.einsum("qi,qij->qj", self._gradient, covariance)
        deviation = np.maximum(np.sqrt(np.maximum((moved * self._gradient).sum(axis=1), 0)), TINY_DEVIATION)
        slope = self._gradient * decay
        lead = (slope * (factors.loadings(wait) @ today)).sum(axis=1) - self._threshold
        option, bond = np.nonzero((self._amounts != 0) & ((self.swaptions.expiry > day) & (row >= 0))[:, None])
        offset = (lead[option] - (moved[option] * self._loadings[option, bond]).sum(axis=1)) / deviation[option]
        maturity = self._maturity[option, bond]
        return Digitals(
            option,
            row[option],
            self.swaptions.position[option] * self._amounts[option, bond],
            self.model.log_intercept(time, maturity),
            self.model.loadings(maturity - time),
            offset,
            (slope / deviation[:, None])[option],
        )

    def exercised(self, number: int, paths: CurrencyPaths, tile: Draws) -> Bools:
        """[path]."""
        if (key := (number, tile.first)) not in self._exercised:
            state = paths.state_when_fixing(int(self.swaptions.expiry[number]), tile)
            self._exercised[key] = self._gradient[number] @ state > self._threshold[number]
        return self._exercised[key]

    def cash_settlement(self, number: int, paths: CurrencyPaths, tile: Draws) -> Floats:
        """[path]: what its holder gets at expiry, which is the swap's value if that is positive."""
        state = paths.state(int(self.swaptions.expiry[number]), tile)
        bonds = np.exp(log_bonds(self.model, self._expiry[number], self._maturity[number], state))
        return np.asarray(np.maximum(self._amounts[number] @ bonds, 0))


def _baskets(swaptions: Swaptions, flows: Cashflows, discount: Discounting) -> tuple[Ints, Floats]:
    """Days and today's values [swaption, bond] of the underlying swaps."""
    number = np.full(len(flows.notional), -1)
    number[swaptions.trade] = np.arange(len(swaptions))
    fixed, floating = flows.fixed[number[flows.fixed.trade] >= 0], flows.floating[number[flows.floating.trade] >= 0]
    coupons = flows.coupons[floating.coupon]
    days, values = replicate(coupons.start, coupons.end, coupons.pay, floating.amount * coupons.value_today(discount))
    return net_by_day(
        number[np.concatenate([np.tile(floating.trade, 3), fixed.trade])],
        np.concatenate([days, fixed.day]),
        np.concatenate([values, fixed.amount * np.exp(discount.log_discount(fixed.day / YEAR))]),
        len(swaptions),
    )
