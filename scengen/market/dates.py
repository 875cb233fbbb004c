"""Tenors, month arithmetic and day counts. In arrays a date is its day number: days since 1970-01-01."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from scengen.arrays import Floats, Ints
from scengen.errors import InputError

YEAR = 365.0  # model time is ACT/365F
ALL_DAYS = 2**20  # more than any trade lives, so that the key row × ALL_DAYS + day sorts as those pairs do
FIRST_DAY, LAST_DAY = -10957, 84004  # 1940-01-02 to 2199-12-30: what lookup tables cover
LONGEST_TENOR_YEARS = 120

DayCount = Literal["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT"]
DAY_COUNTS: tuple[str, ...] = get_args(DayCount)
ByTenor = float | dict[str, float]  # one value for all maturities, or some by tenor

_EPOCH = date(1970, 1, 1)
_A_WEDNESDAY = 6
_TENOR_PART = re.compile(r"([0-9]{1,6}(?:\.[0-9]{1,4})?)(years?|yrs?|y|months?|mths?|mos?|m|weeks?|wks?|w|days?|d)")


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def to_date(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


def day_numbers(dates: ArrayLike) -> Ints:
    return np.asarray(dates).astype("datetime64[D]").astype(np.int64)


def iso_dates(days: ArrayLike) -> list[str]:
    return [str(day) for day in np.asarray(days).astype("datetime64[D]")]


@cache
def _tables() -> tuple[Ints, Ints]:
    """Each day's month number, and each month's first day. Lookups are ten times faster than datetime casts."""
    months = np.arange(FIRST_DAY, LAST_DAY + 1).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return months, day_numbers(np.arange(months[0], months[-1] + 2).astype("datetime64[M]"))


def month_number(days: ArrayLike) -> Ints:
    """Months since January 1970."""
    return np.asarray(_tables()[0].take(np.asarray(days) - FIRST_DAY))


def month_start(months: Ints) -> Ints:
    month_of, starts = _tables()
    return np.asarray(starts.take(months - month_of[0]))


def day_in_month(months: Ints, day_of_month: ArrayLike) -> Ints:
    """That day (counted from 0) of each month, or the month's last if it is shorter."""
    month_of, starts = _tables()
    place = months - month_of[0]
    return np.asarray(np.minimum(starts.take(place) + np.asarray(day_of_month), (starts[1:] - 1).take(place)))


def third_wednesday(months: Ints) -> Ints:
    fifteenth = month_start(months) + 14
    return fifteenth + (_A_WEDNESDAY - fifteenth) % 7


def add_months(days: ArrayLike, count: ArrayLike) -> Ints:
    months = month_number(days)
    return day_in_month(months + np.asarray(count), np.asarray(days) - month_start(months))


@dataclass(frozen=True)
class Tenor:
    """A period of whole months plus whole days."""

    months: int = 0
    days: int = 0

    @classmethod
    @lru_cache(maxsize=4096)
    def parse(cls, text: str) -> "Tenor":
        """Read `6M`, `18m`, `3 Mo`, `1Y6M`, `1.5Y`, `2W` or `ON`."""
        compact = "".join(str(text).lower().split())
        if compact in ("on", "o/n", "overnight"):
            return cls(days=1)
        parts = _TENOR_PART.findall(compact) if len(compact) < 40 else []
        months = sum(float(count) * {"y": 12, "m": 1}.get(unit[0], 0) for count, unit in parts)
        days = sum(float(count) * {"w": 7, "d": 1}.get(unit[0], 0) for count, unit in parts)
        if not parts or "".join(count + unit for count, unit in parts) != compact or months % 1 or days % 1:
            raise InputError(
                f"{text!r} is not a tenor; write whole days, weeks, months or years, such as 2W, 6M or 10Y"
            )
        tenor = cls(int(months), int(days))
        if tenor.years > LONGEST_TENOR_YEARS:
            raise InputError(f"the tenor {text!r} is beyond the limit of {LONGEST_TENOR_YEARS} years; shorten it")
        return tenor

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / YEAR

    def after(self, day: int) -> int:
        """The day this long after `day`, not adjusted."""
        return int(days_after(day, [self])[0])

    def __str__(self) -> str:
        months = f"{self.months // 12}Y" if self.months % 12 == 0 else f"{self.months}M"
        days = f"{self.days // 7}W" if self.days % 7 == 0 else f"{self.days}D"
        return (months if self.months else "") + (days if self.days else "") or "0D"


def days_after(starts: ArrayLike, tenors: Sequence[Tenor]) -> Ints:
    """The day each tenor after its start, not adjusted."""
    months, days = np.array([(tenor.months, tenor.days) for tenor in tenors], dtype=np.int64).reshape(-1, 2).T
    for late in np.flatnonzero(np.asarray(starts) + (months / 12 + days / YEAR) * 366 > LAST_DAY - 366).tolist():
        start = to_date(np.broadcast_to(starts, len(tenors))[late])
        raise InputError(f"{tenors[late]} after {start} is beyond the calendars' last year, 2198; shorten it")
    return np.asarray(add_months(starts, months) + days)


def term_structure(values: ByTenor, as_of: int) -> tuple[Floats, Floats]:
    """Times in years and their values, for `np.interp`: linear between the tenors, and flat outside them."""
    if not isinstance(values, dict):
        return np.zeros(1), np.array([values], dtype=float)
    times = (days_after(as_of, list(map(Tenor.parse, values))) - as_of) / YEAR
    order = np.argsort(times)
    return times[order], np.array(list(values.values()), dtype=float)[order]


def year_fraction(day_count: str, start: Ints, end: Ints) -> Floats:
    """Accrual in years. `30/360` is bond basis and `ACT/ACT` is ISDA's."""
    if day_count == "ACT/360":
        return (end - start) / 360.0
    if day_count == "ACT/365F":
        return (end - start) / 365.0
    if day_count == "ACT/ACT":
        return _calendar_years(end) - _calendar_years(start)
    first_month, last_month = month_number(start), month_number(end)
    first = np.minimum(start - month_start(first_month) + 1, 30)
    last = end - month_start(last_month) + 1
    last = np.where((first == 30) | (day_count == "30E/360"), np.minimum(last, 30), last)
    return np.asarray((30 * (last_month - first_month) + last - first) / 360.0)


def _calendar_years(days: Ints) -> Floats:
    years = month_number(days) // 12
    new_year = month_start(12 * years)
    return np.asarray(years + (days - new_year) / (month_start(12 * years + 12) - new_year), dtype=float)
