"""Trades resolved into arrays. Days count from the as-of date, and amounts are signed in the bank's favour."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR

_DTYPES: dict[Any, type] = {Floats: np.float64, Ints: np.int64, Bools: np.bool_}


@dataclass(frozen=True)
class Columns:
    """Arrays of one length."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def none(cls) -> Self:
        """No rows."""
        return cls(*(np.empty(0, _DTYPES[field.type]) for field in fields(cls)))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True)
class Coupons(Columns):
    """The distinct growth factors G = 1 + rate × accrual that are still unknown, shared by all trades.

    A term coupon is G = exp(log_scale)·P(fixing, start)/P(fixing, end) on the discount curve. An overnight coupon
    is exp(log_scale) times the bank account's growth from start (its `fixing`) to end. `log_scale` holds the
    basis to the index's curve and what has already accrued. A FRA pays 1/G, so its start and end are swapped.
    """

    fixing: Ints
    start: Ints
    end: Ints
    pay: Ints
    log_scale: Floats
    overnight: Bools

    def value_today(self, discount: Discounting) -> Floats:
        start, end, pay = (discount.log_discount(days / YEAR) for days in (self.start, self.end, self.pay))
        return np.exp(self.log_scale + start - end + pay)


@dataclass(frozen=True)
class FixedFlows(Columns):
    trade: Ints
    day: Ints
    amount: Floats


@dataclass(frozen=True)
class FloatingFlows(Columns):
    """amount × G, on the coupon's payment day."""

    trade: Ints
    coupon: Ints
    amount: Floats


@dataclass(frozen=True)
class Caplets(Columns):
    """amount × max(sign × (G − strike), 0), on the coupon's payment day."""

    trade: Ints
    coupon: Ints
    amount: Floats
    strike: Floats
    sign: Ints


@dataclass(frozen=True)
class Swaptions(Columns):
    """position × the right to enter, at expiry, the fixed and floating flows listed under that trade."""

    trade: Ints
    expiry: Ints
    position: Ints
    physical: Bools


@dataclass(frozen=True)
class Cashflows:
    coupons: Coupons
    fixed: FixedFlows
    floating: FloatingFlows
    caplets: Caplets
    swaptions: Swaptions
    notional: Floats  # [trade], of the current period
    last_payment: Ints  # [trade]; 0 where nothing is left to pay

    def linear_values(self, discount: Discounting) -> Floats:
        """Today's value of each trade's fixed and floating flows."""
        trades, horizon = len(self.notional), self.fixed.day.max(initial=0)
        factors = np.exp(discount.log_discount(np.arange(horizon + 1) / YEAR))
        fixed = self.fixed.amount * factors[self.fixed.day]
        floating = self.floating.amount * self.coupons.value_today(discount)[self.floating.coupon]
        values = np.bincount(self.fixed.trade, fixed, trades) + np.bincount(self.floating.trade, floating, trades)
        return values.astype(float)
