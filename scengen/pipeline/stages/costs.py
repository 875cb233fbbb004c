"""Rough seconds on one core, for `Stage.seconds`."""

from scengen.results.stored_month import StoredMonth

_PER_DATE, _PER_PATH_AND_DATE, _PER_SET_PATH_AND_DATE, _PER_TRADE = 0.001, 3e-7, 4e-9, 1e-5
_DAYS_VALUED_FOR_MARGIN = 700


def simulation_seconds(dates: int, paths: int) -> float:
    return dates * (_PER_DATE + paths * _PER_PATH_AND_DATE / 2)


def revaluation_seconds(month: StoredMonth) -> float:
    (days, draws), book = month.grid(), month.stored("book").info
    per_date = _PER_DATE + draws.paths * (_PER_PATH_AND_DATE + book["sets"] * _PER_SET_PATH_AND_DATE)
    dates = len(days) + (_DAYS_VALUED_FOR_MARGIN if book.get("margined_sets") else 0)
    return float(dates * per_date + book["trades"] * _PER_TRADE)
