"""Trades resolved into arrays. Days count from the as-of date, and amounts are signed in the bank's favour."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scengen.arrays import Bools, Floats, Ints
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR
from scengen.market.snapshot import Snapshot
from scengen.products.totals import weighted_totals

Objects = NDArray[np.object_]
_DTYPES: dict[Any, type] = {Floats: np.float64, Ints: np.int64, Bools: np.bool_, Objects: np.object_}


@dataclass(frozen=True)
class Columns:
    """Arrays of one length."""

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.__dataclass_fields__))))

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*[getattr(self, name)[rows] for name in self.__dataclass_fields__])

    @classmethod
    def none(cls) -> Self:
        """No rows."""
        return cls(*(np.empty(0, _DTYPES[field.type]) for field in fields(cls)))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True)
class Resets(Columns):
    """The fixings of some coupons, ordered by coupon and then by date. Each is for the span from start to end."""

    coupon: Ints
    fixing: Ints
    start: Ints
    end: Ints

    @property
    def is_first(self) -> Bools:
        return np.asarray(np.diff(self.coupon, prepend=-1) != 0)

    def total(self, values: Floats) -> Floats:
        """The sums [coupon, ...] of values[reset, ...]."""
        one_each = not len(self.coupon) or self.coupon[-1] == len(self.coupon) - 1
        return values if one_each else np.add.reduceat(values, np.flatnonzero(self.is_first))


@dataclass(frozen=True)
class Coupons(Columns):
    """The distinct growth factors G = 1 + rate × accrual that are still unknown, shared by all trades.

    A term coupon is G = exp(log_scale)·P(fixing, start)/P(fixing, end) on the discount curve. An overnight coupon
    is exp(log_scale) times the bank account's growth from start (its `fixing`) to end. `log_scale` holds the
    basis to the index's curve and what has already accrued. A FRA pays 1/G, so its start and end are swapped.

    A term coupon that compounds is a product of such ratios, one for each of its `resets`. `fixing` is then the
    first that is still to come.
    """

    fixing: Ints
    start: Ints
    end: Ints
    pay: Ints
    log_scale: Floats
    overnight: Bools
    later_resets: Objects  # None, or an array [(fixing, start), reset] of those after the first

    def resets(self) -> Resets:
        compounds = np.flatnonzero(pd.notna(self.later_resets))
        if not len(compounds):
            return Resets(np.arange(len(self)), self.fixing, self.start, self.end)
        later_fixing, later_start = np.hstack([np.empty((2, 0), dtype=np.int64), *self.later_resets[compounds]])
        later_coupon = np.repeat(compounds, [later.shape[1] for later in self.later_resets[compounds]])
        coupon = np.append(np.arange(len(self)), later_coupon)
        order = np.argsort(coupon, kind="stable")
        fixing, start = np.append(self.fixing, later_fixing)[order], np.append(self.start, later_start)[order]
        is_last = np.diff(coupon[order], append=-1) != 0
        return Resets(coupon[order], fixing, start, np.where(is_last, self.end[coupon[order]], np.roll(start, -1)))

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
class ConvertedFlows(Columns):
    """amount × S × G on `day`, where the amount is in the currency `source` and S converts it on the day `fixing`.

    S is the rate, on that day, for delivery on `delivery`: X_source·P_source(fixing, delivery) / (X·P(fixing,
    delivery)). G is one of the coupons, or 1 where `coupon` is −1. Always 0 < fixing ≤ delivery ≤ day.

    Before it fixes, a flow is valued at the forward S of the day. That leaves out the covariance of S with what
    a unit of the flow is worth at delivery, which is nothing for a non-deliverable forward, and nearly nothing for the
    flows of a resetting period together.
    """

    trade: Ints
    source: Ints  # a position among the snapshot's currencies
    fixing: Ints
    delivery: Ints
    day: Ints
    coupon: Ints
    amount: Floats


@dataclass(frozen=True)
class Breaks(Columns):
    """On `day` the value of all that the trade would pay later is paid, and the trade ends."""

    trade: Ints
    day: Ints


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
class Exercises(Columns):
    """The days, from today on, on which Bermudan rights can be exercised. Ordered by trade and then by day."""

    trade: Ints
    day: Ints
    position: Ints  # +1 where the bank holds the right
    physical: Bools


@dataclass(frozen=True)
class Bermudans:
    """Rights with several dates, and the flows that their holders get by exercising.

    Each flow has the last of the `exercises` that gives it, so the exercise in row k gives its trade's flows that have
    k or more. A callable swap is its plain swap, among the other flows, and a right to enter the opposite.
    """

    exercises: Exercises
    fixed: FixedFlows
    floating: FloatingFlows
    fixed_exercise: Ints  # [fixed flow]
    floating_exercise: Ints  # [floating flow]

    @classmethod
    def join(cls, parts: list["Bermudans"]) -> "Bermudans":
        """The parts hold different trades."""
        exercises = Exercises.join([Exercises.none(), *(part.exercises for part in parts)])
        order, no_rows = np.argsort(exercises.trade, kind="stable"), np.empty(0, dtype=np.int64)
        new_rows = np.split(np.argsort(order), np.cumsum([len(part.exercises) for part in parts], dtype=np.int64))
        return cls(
            exercises[order],
            FixedFlows.join([FixedFlows.none(), *(part.fixed for part in parts)]),
            FloatingFlows.join([FloatingFlows.none(), *(part.floating for part in parts)]),
            np.concatenate([no_rows, *(new_rows[n][part.fixed_exercise] for n, part in enumerate(parts))]),
            np.concatenate([no_rows, *(new_rows[n][part.floating_exercise] for n, part in enumerate(parts))]),
        )


@dataclass(frozen=True)
class FxOptions(Columns):
    """position × the right, at expiry, to buy one amount for the other. Currencies are positions in the snapshot's."""

    trade: Ints
    expiry: Ints
    delivery: Ints
    position: Ints
    buy_currency: Ints
    buy_amount: Floats
    sell_currency: Ints
    sell_amount: Floats


@dataclass(frozen=True)
class Cashflows:
    """What a book pays in one currency. Every trade has its place, whether or not it has flows here."""

    coupons: Coupons
    fixed: FixedFlows
    floating: FloatingFlows
    converted: ConvertedFlows
    caplets: Caplets
    swaptions: Swaptions
    bermudans: Bermudans
    notional: Floats  # [trade], of the current period
    last_payment: Ints  # [trade], whatever its break; 0 where nothing is left to pay

    def linear_values(self, discount: Discounting) -> Floats:
        """Today's value of each trade's fixed and floating flows."""
        trades, fixed, floating = len(self.notional), self.fixed, self.floating
        bonds = np.exp(discount.log_discount(np.arange(fixed.day.max(initial=0) + 1) / YEAR))
        values = weighted_totals(fixed.trade, trades, fixed.amount, fixed.day, bonds)
        coupons = self.coupons.value_today(discount)
        return values + weighted_totals(floating.trade, trades, floating.amount, floating.coupon, coupons)

    def converted_values(self, snapshot: Snapshot, currency: str) -> Floats:
        """Today's value of each of the `converted` flows, in `currency`, which is that of these cash flows."""
        flows, discount = self.converted, snapshot.markets[currency].discount
        forwards = np.array([snapshot.fx_forward(name, flows.delivery / YEAR) for name in snapshot.currencies])
        rate = forwards[flows.source, np.arange(len(flows))] / forwards[snapshot.currencies.index(currency)]
        unit_values, floats = np.exp(discount.log_discount(flows.day / YEAR)), flows.coupon >= 0
        unit_values[floats] = self.coupons[flows.coupon[floats]].value_today(discount)
        return np.asarray(flows.amount * rate * unit_values)


@dataclass(frozen=True)
class BookFlows:
    by_currency: dict[str, Cashflows]  # of the currencies in which it has legs, in the snapshot's order
    fx_options: FxOptions
    breaks: Breaks  # the mandatory ones that come before their trades' last flows, in the order of the trades
    notional: Floats  # [trade], in the reporting currency at today's rates
    last_payment: Ints  # [trade], or its break; 0 where nothing is left to pay

    @property
    def swaptions(self) -> Swaptions:
        """Of every currency."""
        return Swaptions.join([Swaptions.none(), *(flows.swaptions for flows in self.by_currency.values())])

    @property
    def option_trades(self) -> Ints:
        """Those with an option that is still open."""
        caplets = (flows.caplets.trade for flows in self.by_currency.values())
        bermudans = (flows.bermudans.exercises.trade for flows in self.by_currency.values())
        return np.unique(np.concatenate([self.swaptions.trade, self.fx_options.trade, *caplets, *bermudans]))

    def undecided_trades(self, day: int) -> Ints:
        """Those whose value on that day depends on whether a right was exercised by then."""
        swaptions, fx_options = self.swaptions, self.fx_options
        exercises = Exercises.join([Exercises.none(), *(own.bermudans.exercises for own in self.by_currency.values())])
        could_be_exercised = np.concatenate(
            [
                swaptions.trade[swaptions.expiry <= day],
                fx_options.trade[fx_options.expiry <= day],
                exercises.trade[exercises.day <= day],
            ]
        )
        return np.unique(could_be_exercised[self.last_payment[could_be_exercised] > day])
