"""Accrual periods of many legs at once."""

from dataclasses import dataclass, fields
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from scengen.arrays import Bools, Ints
from scengen.market.calendars import BUSINESS_DAY_RULES, Calendar
from scengen.market.dates import FIRST_DAY, LAST_DAY, day_in_month, month_number, month_start, third_wednesday

ONE_PERIOD = 12 * 150  # as a frequency in months: longer than any trade
STUBS = ("short-front", "long-front", "short-back", "long-back")
SHORT_FRONT, LONG_FRONT, SHORT_BACK, LONG_BACK = range(len(STUBS))
USUAL_ROLL, IMM_ROLL, LAST_DAY_ROLL = 0, -1, 31  # any other roll is a day of the month
_ROLLS = np.arange(IMM_ROLL, LAST_DAY_ROLL + 1)
_MONTHS = np.arange(int(month_number(FIRST_DAY)) + 1, int(month_number(LAST_DAY)))  # those that calendars cover whole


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
    first_wanted, is_paid = first_period, np.zeros(len(start), dtype=bool)
    if paid_after is not None:  # paid periods are never generated: a seasoned book has many
        first_wanted = regular.first_paid_after(paid_after, rules.payment_lag, first_period, last_period)
        is_paid = calendar.advance(adjusted_maturity, rules.payment_lag) <= paid_after
    legs, opens_at_start = np.flatnonzero(~is_paid), first_wanted == first_period
    count = (last_period - first_wanted + 1)[legs]
    leg, closing = np.repeat(legs, count), np.cumsum(count) - 1
    opening = closing - count + 1

    end = regular.runs(legs, first_wanted, count)
    end[closing] = adjusted_maturity[legs]
    begin = np.roll(end, 1)
    begin[opening] = np.where(opens_at_start, adjusted_start, regular.adjusted(first_wanted - 1))[legs]
    pay = calendar.advance(end, _spread(rules.payment_lag, leg))
    is_stub = np.zeros(len(leg), dtype=bool)
    is_stub[opening] = (front_stub & opens_at_start)[legs]
    is_stub[closing] |= back_stub[legs]
    has_days = begin < end
    keep = slice(None) if has_days.all() else has_days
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
        self.rolls_forward = np.broadcast_to(np.asarray(rules.stub) >= SHORT_BACK, start.shape)
        self._dates, roll = _dates_of_every_roll(calendar), roll_days(calendar, start, maturity, rules)
        # Where in those dates each leg's own would have the month number 0.
        self._offset = (np.asarray(rules.business_day) * len(_ROLLS) + roll - _ROLLS[0]) * len(_MONTHS) - _MONTHS[0]
        # The origin may have been typed as adjusted, into the month next to that of its roll date.
        origin = np.where(self.rolls_forward, start, maturity)
        off_its_roll = origin - _roll_date(month_number(origin), roll)
        self._origin_month = month_number(origin) + (off_its_roll > 20) - (off_its_roll < -20)

    def adjusted(self, number: Ints) -> Ints:
        """One date of each leg. Those beyond the table compare with the leg's ends as its first and last do."""
        month = self._origin_month + number * self._months
        return np.asarray(self._dates.take(self._offset + np.minimum(np.maximum(month, _MONTHS[0]), _MONTHS[-1])))

    def runs(self, legs: Ints, first: Ints, count: Ints) -> Ints:
        """count[position] dates of each of those legs, from the number first[leg].

        A run's last date only holds a place for the maturity. It may lie beyond the table, and is then any date.
        """
        step, place = self._months[legs], (self._offset + self._origin_month + first * self._months)[legs]
        places = np.repeat(step, count)  # each one's distance from the one before, until they are added up
        places[np.cumsum(count) - count] = place - np.append(0, place + (count - 1) * step)[:-1]
        return self._dates.take(places.cumsum(out=places), mode="clip")

    def first_paid_after(self, day: int, lag: ArrayLike, first: Ints, last: Ints) -> Ints:
        """The first of the numbers from `first` up to `last` whose date, `lag` business days on, is after the day."""
        surely_paid = day - 15 - 2 * np.asarray(lag)
        number = np.minimum(np.maximum(self.number_in_or_before(month_number(surely_paid)), first), last)
        while True:
            is_inner = number < last  # the last number stands for the maturity, and its own date may be far off
            pay = self._calendar.advance(np.where(is_inner, self.adjusted(number), day), lag)
            if not (is_paid := is_inner & (pay <= day)).any():
                return number
            number = number + is_paid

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


@cache
def _dates_of_every_roll(calendar: Calendar) -> Ints:
    """[business-day rule, roll, month], flattened. Looking dates up is far quicker than working each one out."""
    unadjusted = _roll_date(*np.broadcast_arrays(_MONTHS, _ROLLS[:, None]))
    return calendar.adjust(unadjusted, np.arange(len(BUSINESS_DAY_RULES))[:, None, None]).ravel()


def _roll_date(month: Ints, roll: Ints) -> Ints:
    date = day_in_month(month, roll - 1)
    if (imm := roll == IMM_ROLL).any():
        date[imm] = third_wednesday(month[imm])
    return date


def _spread(term: ArrayLike, leg: Ints) -> Ints:
    """A term of those legs. One that all legs share stays a single value, which saves a pass over every period."""
    values = np.ravel(term)
    return values[:1] if len(values) and (values == values[0]).all() else values[leg]
