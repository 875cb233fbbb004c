"""Notionals that step during a leg's life."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Floats, Ints
from scengen.market.calendars import Calendar
from scengen.market.dates import FIRST_DAY, LAST_DAY, day_numbers
from scengen.market.schedule import Periods
from scengen.products.cashflows import Columns

# A step this soon after a period's start counts from that start: the two are one date, adjusted in different ways.
GRACE_DAYS = 7


@dataclass(frozen=True)
class Steps(Columns):
    """Ordered by leg and then by date."""

    leg: Ints
    day: Ints
    notional: Floats
    change: Floats

    @classmethod
    def of(cls, terms: pd.DataFrame, table: pd.DataFrame) -> Self:
        """The steps in `table` (see `Project.notionals`) of the legs whose rows are `terms`."""
        if table.empty:
            return cls.none()
        keys = ["trade_id", "currency"]
        steps = terms[keys].assign(leg=np.arange(len(terms))).merge(table, on=keys).sort_values(["leg", "date"])
        leg, notional = steps["leg"].to_numpy(np.int64), steps["notional"].to_numpy(float)
        is_first = np.diff(leg, prepend=-1) != 0
        before = np.where(is_first, terms["notional"].to_numpy(float)[leg], np.roll(notional, 1))
        return cls(leg, day_numbers(steps["date"]), notional, notional - before)

    def outstanding(self, initial: Floats, leg: Ints, day: Ints) -> Floats:
        """The notional of each leg on each day, that day's step included. `initial` is by [leg]."""
        if not len(self):
            return initial[leg]
        steps_so_far = np.searchsorted(by_leg_then_day(self.leg, self.day), by_leg_then_day(leg, day), side="right")
        latest = steps_so_far - 1
        return np.where((steps_so_far > 0) & (self.leg[latest] == leg), self.notional[latest], initial[leg])

    def mean(self, initial: Floats, first_day: Ints, last_day: Ints) -> Floats:
        """Each leg's notional, weighted by time between its two days. All are by [leg]."""
        days_after, days = last_day[self.leg] - self.day, np.maximum(last_day - first_day, 1)[self.leg]
        return initial + np.bincount(self.leg, self.change * np.clip(days_after / days, 0, 1), len(initial))

    def inside(self, leg: Ints, start: Ints, end: Ints) -> tuple["Steps", Ints]:
        """The steps that fall after a period's start and before its end, and the period of each."""
        period = self.periods(leg, start, end)
        return self[period >= 0], period[period >= 0]

    def periods(self, leg: Ints, start: Ints, end: Ints) -> Ints:
        """[step]: the period that it falls inside, else −1."""
        if not len(self) or not len(leg):
            return np.full(len(self), -1)
        period = np.searchsorted(by_leg_then_day(leg, start), by_leg_then_day(self.leg, self.day)) - 1
        return np.where((leg[period] == self.leg) & (self.day < end[period]), period, -1)


def last_day_of_grace(schedule: Periods) -> Ints:
    """[period]: the last day on which a step counts from the period's start."""
    return np.minimum(schedule.start + GRACE_DAYS, schedule.end - 1)


def waits_for_the_next(day: Ints, schedule: Periods, period: Ints, calendar: Calendar) -> Bools:
    """Whether a step on that day of that period, unless it accrues, takes effect a business day or more later."""
    return np.asarray((day > last_day_of_grace(schedule)[period]) & (calendar.following(day) < schedule.end[period]))


def by_leg_then_day(leg: Ints, day: Ints) -> Ints:
    """One number for each pair, which sorts as the pairs do."""
    return leg * (LAST_DAY - FIRST_DAY + 1) + (day - FIRST_DAY)
