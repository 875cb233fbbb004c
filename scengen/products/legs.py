"""The kinds of leg, and what each pays.

Terms such as `sign` and `rate` are by [row] of the trades, and a sign of +1 means that the bank receives the leg.
In the formulas N is a period's notional and τ its year fraction. Its floating rate is R = (G − 1)/δ: see `Rates`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.products.accruals import Accruals
from scengen.products.cashflows import Caplets, Coupons, FixedFlows, FloatingFlows
from scengen.products.rates import Rates, floating_rates
from scengen.products.trades import Trades


@dataclass(frozen=True)
class LegFlows:
    """One leg's share of the `Cashflows`. Its floating flows and caplets number its own coupons."""

    fixed: FixedFlows
    coupons: Coupons | None = None
    floating: FloatingFlows | None = None
    caplets: Caplets | None = None


@dataclass(frozen=True)
class Leg:
    """The same leg of many trades, in their currency."""

    trades: Trades
    periods: Accruals
    sign: Ints

    def flows(self) -> LegFlows:
        raise NotImplementedError

    @property
    def currency(self) -> str:
        return self.trades.market.currency

    @cached_property
    def trade(self) -> Ints:
        """[period]: the trade's number."""
        return self.trades.number[self.periods.row]

    def _signed_accrual(self) -> Floats:
        """sign·N·τ by [period]."""
        return self.sign[self.periods.row] * self.periods.notional * self.periods.years

    def _paid(self, amount: Floats) -> FixedFlows:
        return FixedFlows(self.trade, self.periods.pay - self.trades.today, amount)


@dataclass(frozen=True)
class FixedLeg(Leg):
    """Pays N·τ·rate."""

    rate: Floats

    def flows(self) -> LegFlows:
        return LegFlows(self._paid(self._signed_accrual() * self.rate[self.periods.row]))


@dataclass(frozen=True)
class Payments(Leg):
    """Pays N."""

    def flows(self) -> LegFlows:
        return LegFlows(self._paid(self.sign[self.periods.row] * self.periods.notional))


@dataclass(frozen=True)
class _IndexLeg(Leg):
    """A leg whose payments follow the trades' index."""

    @cached_property
    def rates(self) -> Rates:
        return floating_rates(self.trades, self.periods)

    @cached_property
    def _unknown(self) -> Bools:
        return np.isnan(self.rates.known_growth)

    def _per_unit_of_growth(self) -> Floats:
        """sign·N·τ/δ by [period]. Under a 30/360 rule both fractions can be zero, and their ratio is then one."""
        periods, index_years = self.periods, self.rates.index_years
        ratio = np.divide(periods.years, index_years, out=np.ones(len(periods)), where=index_years > 0)
        return np.asarray(self.sign[periods.row] * periods.notional * ratio)

    def _growth_at(self, rate: Floats) -> Floats:
        """The G by [period] at which R equals `rate`."""
        return 1 + rate[self.periods.row] * self.rates.index_years

    def _linear_flows(self, constant: Floats, slope: Floats, coupons: Coupons, known_value: Floats) -> LegFlows:
        """constant + slope × the coupon, by [period]. A coupon that is known joins the fixed flows."""
        fixed = self._paid(np.where(self._unknown, constant, constant + slope * known_value))
        return LegFlows(fixed, coupons, FloatingFlows(self.trade, self.rates.coupon, slope)[self._unknown])


@dataclass(frozen=True)
class FloatingLeg(_IndexLeg):
    """Pays N·τ·(R + spread), which is N·τ/δ·(G − 1 + spread·δ)."""

    spread: Floats

    def flows(self) -> LegFlows:
        slope = self._per_unit_of_growth()
        constant = -slope * self._growth_at(-self.spread)
        return self._linear_flows(constant, slope, self.rates.coupons, self.rates.known_growth)


@dataclass(frozen=True)
class DiscountedLeg(_IndexLeg):
    """Pays N·τ·(R − strike)/(1 + R·δ), which is N·τ/δ·(1 − (1 + strike·δ)/G)."""

    strike: Floats

    def flows(self) -> LegFlows:
        constant, growth = self._per_unit_of_growth(), self.rates.coupons
        slope = -constant * self._growth_at(self.strike)
        one_over_growth = replace(growth, start=growth.end, end=growth.start, log_scale=-growth.log_scale)
        return self._linear_flows(constant, slope, one_over_growth, 1 / self.rates.known_growth)


@dataclass(frozen=True)
class OptionLeg(_IndexLeg):
    """Pays N·τ·max(ω·(R − strike), 0), with ω = `call_or_put`: +1 for a cap, −1 for a floor."""

    strike: Floats
    call_or_put: Ints

    def flows(self) -> LegFlows:
        amount, strike = self._per_unit_of_growth(), self._growth_at(self.strike)
        call_or_put = self.call_or_put[self.periods.row]
        settled = self._paid(amount * np.maximum(call_or_put * (self.rates.known_growth - strike), 0))
        caplets = Caplets(self.trade, self.rates.coupon, amount, strike, call_or_put)
        return LegFlows(settled[~self._unknown], self.rates.coupons, caplets=caplets[self._unknown])
