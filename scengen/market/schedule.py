"""Accrual periods of many legs at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scengen.arrays import Ints
from scengen.market.calendars import Calendar
from scengen.market.dates import day_in_month, month_number, month_start

ONE_PERIOD = 12 * 150  # as a frequency in months: longer than any trade


@dataclass(frozen=True)
class Periods:
    """Day numbers by [period], ordered by leg and then by date. `roll` is the start before adjustment."""

    leg: Ints
    roll: Ints
    start: Ints
    end: Ints
    pay: Ints


def periods(
    calendar: Calendar,
    start: Ints,
    maturity: Ints,
    months: ArrayLike,
    payment_lag: ArrayLike = 0,
    end_of_month: ArrayLike = False,
    paid_after: int | None = None,
) -> Periods:
    """Roll back from each maturity, modified following, leaving a short first stub. Arguments are by [leg]."""
    months, payment_lag = np.broadcast_to(months, start.shape), np.broadcast_to(payment_lag, start.shape)
    last_month = month_number(maturity)
    ends_its_month = month_number(calendar.advance(maturity, 1)) != last_month
    roll_day = np.where(np.asarray(end_of_month, dtype=bool) & ends_its_month, 30, maturity - month_start(last_month))

    # Periods paid long ago are never generated: a seasoned book has many.
    first = start if paid_after is None else np.maximum(start, paid_after - 15 - 2 * payment_lag)
    count = np.maximum((last_month - month_number(first)) // months + 1, 0)
    leg = np.repeat(np.arange(len(start)), count)
    back = np.cumsum(count)[leg] - 1 - np.arange(len(leg))
    end_month, day = last_month[leg] - back * months[leg], roll_day[leg]
    start_month = np.maximum(end_month - months[leg], month_number(start)[leg] - 1)  # stays within the date tables
    roll = np.maximum(day_in_month(start_month, day), start[leg])
    begin, end = calendar.adjust(roll), calendar.adjust(day_in_month(end_month, day))
    pay = calendar.advance(end, payment_lag[leg]) if payment_lag.any() else end
    keep = begin < end if paid_after is None else (begin < end) & (pay > paid_after)
    return Periods(leg[keep], roll[keep], begin[keep], end[keep], pay[keep])
