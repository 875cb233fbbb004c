"""Trades built from QuantLib's schedules and coupons, sharing nothing with `scengen.products`."""

from collections import namedtuple
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import QuantLib as ql

from scengen.market.schedule import IMM_ROLL, ONE_PERIOD, USUAL_ROLL

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
RULES = {
    "modified-following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "unadjusted": ql.Unadjusted,
}
CENTRES = {
    "TARGET": ql.TARGET(),
    "LONDON": ql.UnitedKingdom(),
    "NEW-YORK": ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "US-GOVERNMENT-SECURITIES": ql.UnitedStates(ql.UnitedStates.SOFR),
}


_Schedule = namedtuple("_Schedule", "start_date maturity_date calendar business_day stub roll end_of_month payment_lag")


def ql_calendar(name):
    first, *others = (CENTRES[centre] for centre in name.split("+"))
    return ql.JointCalendar(first, *others) if others else first


@dataclass(frozen=True)
class Period:
    start: ql.Date
    end: ql.Date
    pay: ql.Date
    is_stub: bool


def periods(trade, months, span=None):
    """The trade's periods of that length, over its life or else over one of its longer periods."""
    return _periods(_Schedule(*(getattr(trade, name) for name in _Schedule._fields)), int(months), span)


@cache
def _periods(trade, months, span):
    days, rule, forward = ql_calendar(trade.calendar), RULES[trade.business_day], trade.stub.endswith("back")
    start, end = (ql.Date.from_date(day.date()) for day in (trade.start_date, trade.maturity_date))
    origin = start if forward else end
    to_month_ends = trade.end_of_month and days.isEndOfMonth(origin)
    roll = (31 if to_month_ends else origin.dayOfMonth()) if trade.roll == USUAL_ROLL else trade.roll
    steps = range(months, (end - start) // 28 + 2 * months, months) if months != ONE_PERIOD else ()
    in_month = (origin + ql.Period(step if forward else -step, ql.Months) for step in steps)
    regular = sorted(days.adjust(_roll_date(day, roll), rule) for day in in_month)
    first, last = span or (days.adjust(start, rule), days.adjust(end, rule))
    dates = [first, *(day for day in regular if first < day < last), last]
    has_stub = (last if forward else first) not in regular
    if has_stub and trade.stub.startswith("long") and len(dates) > 2 and not span:
        del dates[-2 if forward else 1]
    stub = len(dates) - 2 if forward else 0
    return [
        Period(begin, finish, days.advance(finish, int(trade.payment_lag), ql.Days), has_stub and number == stub)
        for number, (begin, finish) in enumerate(pairwise(dates))
    ]


def _roll_date(in_month, roll):
    if roll == IMM_ROLL:
        return ql.Date.nthWeekday(3, ql.Wednesday, in_month.month(), in_month.year())
    return ql.Date(min(int(roll), ql.Date.endOfMonth(in_month).dayOfMonth()), in_month.month(), in_month.year())


def notional(trade, steps, period, day_count):
    """`steps` are (date, notional)."""

    def outstanding(day):
        return [trade.notional, *(amount for date, amount in steps if date <= day)][-1]

    if trade.amortisation != "accrue":
        return outstanding(min(period.start + 7, period.end - 1))
    dates = [period.start, *(date for date, _ in steps if period.start < date < period.end), period.end]
    years = [day_count.yearFraction(period.start, date) for date in dates]
    parts = zip(dates, pairwise(years), strict=False)
    return sum(outstanding(date) * (after - before) for date, (before, after) in parts) / (years[-1] or 1)


def swap_value(trade, steps, index, discount):
    value, day_count = 0.0, DAY_COUNTS[trade.fixed_day_count]
    for period in periods(trade, trade.fixed_months):
        if period.pay > discount.referenceDate():
            size = notional(trade, steps, period, day_count)
            coupon = ql.FixedRateCoupon(period.pay, size, trade.fixed_rate, day_count, period.start, period.end)
            value -= coupon.amount() * discount.discount(period.pay)
    day_count = DAY_COUNTS[trade.float_day_count]
    for period in periods(trade, trade.float_months):
        if period.pay > discount.referenceDate():
            accrual = notional(trade, steps, period, day_count) * day_count.yearFraction(period.start, period.end)
            value += accrual * (floating_rate(trade, period, index) + trade.spread) * discount.discount(period.pay)
    return trade.direction * value


def floating_rate(trade, period, index):
    if isinstance(index, ql.OvernightIndex):
        nights = index.fixingCalendar().businessDaysBetween(period.start, period.end)
        return ql.OvernightIndexedCoupon(
            *(period.pay, 1.0, period.start, period.end, index),
            dayCounter=index.dayCounter(),
            lookbackDays=int(trade.lookback_days),
            lockoutDays=max(min(int(trade.lockout_days), nights - 1), 0),
            applyObservationShift=bool(trade.observation_shift),
        ).rate()
    tenor = index.tenor().length() * (12 if index.tenor().units() == ql.Years else 1)
    if trade.float_months <= tenor:
        return _term_coupon(period, index, over_its_tenor=trade.float_months < tenor and not period.is_stub).rate()
    growth, years = 1.0, 0.0
    for part in periods(trade, tenor, (period.start, period.end)):
        coupon = _term_coupon(part, index)
        part_years = index.dayCounter().yearFraction(*map(index.fixingCalendar().adjust, (part.start, part.end)))
        growth, years = growth * (1 + coupon.rate() * part_years), years + part_years
    return (growth - 1) / years


def _term_coupon(period, index, over_its_tenor=False):
    schedule = ql.Schedule([period.start, period.end])
    [coupon] = ql.IborLeg([1.0], schedule, index, withIndexedCoupons=over_its_tenor)
    return ql.as_floating_rate_coupon(coupon)
