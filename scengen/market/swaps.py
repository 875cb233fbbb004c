"""Swaps on an index's market conventions: what par rates and swaption quotes refer to."""

from functools import cached_property

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.market.calendars import calendar
from scengen.market.curve import Discounting
from scengen.market.dates import ALL_DAYS, YEAR, Tenor, add_months, days_after, year_fraction
from scengen.market.indices import Index
from scengen.market.schedule import ONE_PERIOD, Periods, ScheduleRules, periods


class MarketSwaps:
    """Unit-notional swaps from `start` to `maturity`, day numbers by [swap].

    One that starts on a month's last business day follows the index's end-of-month rule.
    With `deposits`, one no longer than a term index's tenor is a deposit: one period, on the index's day count.
    """

    def __init__(self, index: Index, as_of: int, start: Ints, maturity: Ints, deposits: bool = False) -> None:
        days = calendar(index.calendar)
        self.as_of, self.count = as_of, len(start)
        short = pays_once(index, start, maturity)
        deposit = short & (deposits and not index.overnight)
        single_period = short & (deposits or index.overnight)
        end_of_month = index.end_of_month & days.ends_its_month(start)

        def leg(months: int) -> Periods:
            rules = ScheduleRules(np.where(single_period, ONE_PERIOD, months), index.payment_lag, end_of_month)
            return periods(days, start, maturity, rules)

        self.fixed, self.floating = leg(index.fixed_months), leg(index.float_months)
        self.accrual = np.where(
            deposit[self.fixed.leg],
            year_fraction(index.day_count, self.fixed.start, self.fixed.end),
            year_fraction(index.fixed_day_count, self.fixed.start, self.fixed.end),
        )

    def last_payment(self) -> Ints:
        last = np.full(self.count, self.as_of)
        np.maximum.at(last, self.floating.leg, self.floating.pay)
        return last

    def annuity(self, discount: Discounting) -> Floats:
        return self._total(self.fixed.leg, self.accrual * self._discount(discount, self.fixed.pay))

    def par_rate(self, discount: Discounting, projection: Discounting) -> Floats:
        """Σ (growth − 1)·P(0, pay) / annuity."""
        times, (start, end, pay, fixed_pay) = self._distinct_times
        discounts = np.exp(discount.log_discount(times))
        projected = discounts if projection is discount else np.exp(projection.log_discount(times))
        coupons = (projected[start] / projected[end] - 1) * discounts[pay]
        return self._total(self.floating.leg, coupons) / self._total(
            self.fixed.leg, self.accrual * discounts[fixed_pay]
        )

    @cached_property
    def _distinct_times(self) -> tuple[Floats, list[Ints]]:
        """With the positions among them of the floating starts, ends and payments, and of the fixed payments."""
        dates = self.floating.start, self.floating.end, self.floating.pay, self.fixed.pay
        days = np.unique(np.concatenate(dates))
        return (days - self.as_of) / YEAR, [days.searchsorted(some) for some in dates]

    def payer_flows(self, discount: Discounting, projection: Discounting, strike: Floats) -> tuple[Ints, Ints, Floats]:
        """(swap, days from as-of, today's value) of the bonds that replicate each payer swap."""
        floating, fixed = self.floating, self.fixed
        redemption = self._discount(discount, floating.pay)
        days, values = replicate(floating.start, floating.end, floating.pay, self._growth(projection) * redemption)
        coupons = strike[fixed.leg] * self.accrual * self._discount(discount, fixed.pay)
        return (
            np.concatenate([np.tile(floating.leg, 4), fixed.leg]),
            np.concatenate([days, floating.pay, fixed.pay]) - self.as_of,
            np.concatenate([values, -redemption, -coupons]),
        )

    def _growth(self, projection: Discounting) -> Floats:
        return self._discount(projection, self.floating.start) / self._discount(projection, self.floating.end)

    def _discount(self, curve: Discounting, days: Ints) -> Floats:
        return np.exp(curve.log_discount((days - self.as_of) / YEAR))

    def _total(self, swap: Ints, values: Floats) -> Floats:
        return np.asarray(np.bincount(swap, values, self.count), dtype=float)


def pays_once(index: Index, start: Ints, maturity: Ints) -> Bools:
    """Whether a market swap between those days is short enough to have a single period."""
    days, months = calendar(index.calendar), index.single_period_months
    longest = days.add_months(start, months) if index.end_of_month else days.adjust(add_months(start, months))
    return np.asarray((days.adjust(maturity) <= longest) & (months > 0))


def quoted_maturities(index: Index, starts: Ints, tenors: list[Tenor]) -> Ints:
    """The ends of the market swaps of those tenors, not adjusted unless the end-of-month rule moves them."""
    days, plain = calendar(index.calendar), days_after(starts, tenors)
    months, odd_days = np.array([(tenor.months, tenor.days) for tenor in tenors]).T
    rolls_to_month_end = index.end_of_month & (odd_days == 0) & days.ends_its_month(starts)
    return np.where(rolls_to_month_end, days.add_months(starts, months), plain)


def replicate(start: Ints, end: Ints, pay: Ints, value: Floats) -> tuple[Ints, Floats]:
    """Three bonds (days, today's values) for each claim to P(t, start)·P(t, pay)/P(t, end) that is worth `value`.

    Exact where pay = end; otherwise right to first order in the rate over the payment lag.
    """
    lagged = value * (pay != end)
    return np.concatenate([start, pay, end]), np.concatenate([value, lagged, -lagged])


def net_by_day(owner: Ints, days: Ints, values: Floats, owners: int) -> tuple[Ints, Floats]:
    """Net dated values into padded arrays [owner, flow]. Padding is worth 0 on the owner's last day."""
    keys, entry = np.unique(owner * ALL_DAYS + days, return_inverse=True)
    netted = np.bincount(entry, values, len(keys))
    kept = np.abs(netted) > 1e-13 * np.bincount(entry, np.abs(values), len(keys))
    (owner, days), netted = np.divmod(keys[kept], ALL_DAYS), netted[kept]
    slot = np.arange(len(owner)) - np.searchsorted(owner, owner)
    padded_days = np.zeros((owners, slot.max(initial=0) + 1), dtype=np.int64)
    padded_values = np.zeros(padded_days.shape)
    padded_days[owner, slot], padded_values[owner, slot] = days, netted
    return np.maximum.accumulate(padded_days, axis=1), padded_values
