"""Rough seconds on one core, for `Stage.seconds`."""

from scengen.results.stored_month import StoredMonth

_PER_DATE, _PER_PATH_AND_DATE, _PER_SET_PATH_AND_DATE, _PER_TRADE = 0.002, 2e-7, 3e-9, 1e-5
_PER_STAGE = 0.1  # reading, resolving and writing tables
_DAYS_VALUED_FOR_MARGIN = 700


def simulation_seconds(dates: int, paths: int) -> float:
    return _PER_STAGE / 2 + dates * paths * 2 * _PER_PATH_AND_DATE


def revaluation_seconds(month: StoredMonth) -> float:
    (days, draws), book = month.grid(), month.stored("book").info
    per_date = _PER_DATE + draws.paths * (_PER_PATH_AND_DATE + book["sets"] * _PER_SET_PATH_AND_DATE)
    dates = len(days) + (_DAYS_VALUED_FOR_MARGIN if book.get("margined_sets") else 0)
    return float(_PER_STAGE + len(month.snapshot().currencies) * dates * per_date + book["trades"] * _PER_TRADE)
