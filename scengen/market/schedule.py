"""Accrual periods of many legs at once."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from scengen.arrays import Bools, Ints
from scengen.market.calendars import Calendar
from scengen.market.dates import day_in_month, month_number, month_start, third_wednesday

ONE_PERIOD = 12 * 150  # as a frequency in months: longer than any trade
STUBS = ("short-front", "long-front", "short-back", "long-back")
SHORT_FRONT, LONG_FRONT, SHORT_BACK, LONG_BACK = range(len(STUBS))
USUAL_ROLL, IMM_ROLL, LAST_DAY_ROLL = 0, -1, 31  # any other roll is a day of the month


@dataclass(frozen=True)
class ScheduleRules:
    """Each is one value, or an array by [leg]."""

    months: ArrayLike
    payment_lag: ArrayLike = 0  # business days
    end_of_month: ArrayLike = False
    stub: ArrayLike = SHORT_FRONT
    roll: ArrayLike = USUAL_ROLL
    business_day: ArrayLike = 0  # a position in `BUSINESS_DAY_RULES`

    def of_legs(self, legs: Ints) -> "ScheduleRules":
        terms = {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}
        return ScheduleRules(**{name: term[legs] if term.ndim else term for name, term in terms.items()})


@dataclass(frozen=True)
class Periods:
    """Day numbers by [period], ordered by leg and then by date."""

    leg: Ints
    start: Ints
    end: Ints
    pay: Ints
    is_stub: Bools


def periods(
    calendar: Calendar, start: Ints, maturity: Ints, rules: ScheduleRules, paid_after: int | None = None
) -> Periods:
    """The periods of legs from start[leg] to maturity[leg]. A leg's inner dates are the regular ones between these."""
    regular = _RegularDates(calendar, start, maturity, rules)
    adjusted_start, adjusted_maturity = (calendar.adjust(day, rules.business_day) for day in (start, maturity))
    first_inside, last_inside = regular.first_after(start), regular.last_before(maturity)
    front_stub = ~regular.rolls_forward & (regular.adjusted(first_inside - 1) != adjusted_start)
    back_stub = regular.rolls_forward & (regular.adjusted(last_inside + 1) != adjusted_maturity)

    # A period takes the number of the date that ends it. A long stub swallows the date beside it.
    first_period = first_inside + (front_stub & (np.asarray(rules.stub) == LONG_FRONT))
    last_period = np.maximum(last_inside + 1 - (back_stub & (np.asarray(rules.stub) == LONG_BACK)), first_period)
    first_wanted = first_period
    if paid_after is not None:  # periods paid long ago are never generated: a seasoned book has many
        surely_paid = paid_after - 15 - 2 * np.asarray(rules.payment_lag)
        first_wanted = np.clip(regular.number_in_or_before(month_number(surely_paid)), first_period, last_period)
    count = last_period - first_wanted + 1
    leg, closing = np.repeat(np.arange(len(start)), count), np.cumsum(count) - 1
    opening, opens_at_start = closing - count + 1, first_wanted == first_period

    end = regular.adjusted(np.arange(len(leg)) + (first_wanted - opening)[leg], leg)
    end[closing] = adjusted_maturity
    begin = np.roll(end, 1)
    begin[opening] = np.where(opens_at_start, adjusted_start, regular.adjusted(first_wanted - 1))
    pay = calendar.advance(end, _spread(rules.payment_lag, leg))
    is_stub = np.zeros(len(leg), dtype=bool)
    is_stub[opening] = front_stub & opens_at_start
    is_stub[closing] |= back_stub
    keep = begin < end if paid_after is None else (begin < end) & (pay > paid_after)
    return Periods(leg[keep], begin[keep], end[keep], pay[keep], is_stub[keep])


def roll_days(calendar: Calendar, start: Ints, maturity: Ints, rules: ScheduleRules) -> Ints:
    """Each leg's roll, with `USUAL_ROLL` replaced by the day of the date that it rolls from."""
    origin = np.where(np.asarray(rules.stub) >= SHORT_BACK, start, maturity)
    to_month_ends = np.asarray(rules.end_of_month, dtype=bool) & calendar.ends_its_month(origin)
    usual = np.where(to_month_ends, LAST_DAY_ROLL, origin - month_start(month_number(origin)) + 1)
    return np.where(np.asarray(rules.roll) == USUAL_ROLL, usual, rules.roll)


class _RegularDates:
    """Each leg's dates if it ran for ever. Number 0 stands for its maturity, or for its start if it has a back stub."""

    def __init__(self, calendar: Calendar, start: Ints, maturity: Ints, rules: ScheduleRules) -> None:
        self._calendar, self._rule = calendar, rules.business_day
        self._months = np.broadcast_to(rules.months, start.shape)
        self._roll = roll_days(calendar, start, maturity, rules)
        self.rolls_forward = np.broadcast_to(np.asarray(rules.stub) >= SHORT_BACK, start.shape)
        # Dates beyond these months all compare alike with every leg's ends, and may lie outside the date tables.
        ends = month_number(np.append(start, maturity)) if len(start) else np.zeros(1, dtype=np.int64)
        self._earliest, self._latest = ends.min() - 2, ends.max() + 2
        # The origin may have been typed as adjusted, into the month next to that of its roll date.
        origin = np.where(self.rolls_forward, start, maturity)
        off_its_roll = origin - _roll_date(month_number(origin), self._roll)
        self._origin_month = month_number(origin) + (off_its_roll > 20) - (off_its_roll < -20)

    def adjusted(self, number: Ints, leg: Ints | slice = slice(None)) -> Ints:
        month = self._origin_month[leg] + number * _spread(self._months, leg)
        np.clip(month, self._earliest, self._latest, out=month)
        return self._calendar.adjust(_roll_date(month, self._roll[leg]), _spread(self._rule, leg))

    def number_in_or_before(self, month: Ints) -> Ints:
        return np.asarray((month - self._origin_month) // self._months)

    def first_after(self, start: Ints) -> Ints:
        adjusted_start, near = self._calendar.adjust(start, self._rule), self.number_in_or_before(month_number(start))
        first = near + (self.adjusted(near) <= adjusted_start) + (self.adjusted(near + 1) <= adjusted_start)
        return np.where(self.rolls_forward, np.maximum(first, 1), first)

    def last_before(self, maturity: Ints) -> Ints:
        adjusted_end, near = (
            self._calendar.adjust(maturity, self._rule),
            self.number_in_or_before(month_number(maturity)),
        )
        last = near - (self.adjusted(near) >= adjusted_end) - (self.adjusted(near - 1) >= adjusted_end)
        return np.where(self.rolls_forward, last, np.minimum(last, -1))


def _roll_date(month: Ints, roll: Ints) -> Ints:
    date = day_in_month(month, roll - 1)
    if (imm := roll == IMM_ROLL).any():
        date[imm] = third_wednesday(month[imm])
    return date


def _spread(term: ArrayLike, leg: Ints | slice) -> Ints:
    """A term of those legs. One that all legs share stays a single value, which saves a pass over every period."""
    values = np.ravel(term)
    return values[:1] if len(values) and (values == values[0]).all() else values[leg]
