"""Rough seconds on one core, for `Stage.seconds`."""

from typing import TYPE_CHECKING

from scengen.store.objects import StoredObject

if TYPE_CHECKING:  # a run asks for costs before it loads the maths
    from scengen.results.stored_month import StoredMonth

_PER_DATE, _PER_PATH_AND_DATE, _PER_TRADE = 0.002, 2e-7, 1e-5
# These figures decide between threads and a cluster. The kernel's loops run side by side in threads too, so only the
# part of them that holds Python's lock is counted.
_PER_SET_PATH_AND_DATE = 5e-10
_CSV_BYTES_PER_TRADE = 100
_PER_STAGE = 0.1  # reading, resolving and writing tables
_DAYS_WITH_MARGIN, _PER_DAY, _PER_MARGINED_SET_AND_DAY = 7000, 4e-5, 3e-7
_LEAST_A_WALK = 0.2  # of one model and date, from calibration to attribution


def simulation_seconds(dates: int, paths: int) -> float:
    return _PER_STAGE / 2 + dates * paths * 2 * _PER_PATH_AND_DATE


def book_file_seconds(size: int) -> float:
    """The least that revaluing a book costs, from its file's bytes."""
    return size / _CSV_BYTES_PER_TRADE * _PER_TRADE


def least_seconds_a_walk(currencies: int, has_margin: bool) -> float:
    """What is known once the inputs are read."""
    return _LEAST_A_WALK + has_margin * _DAYS_WITH_MARGIN * currencies * _PER_DAY


def revaluation_seconds(month: "StoredMonth") -> float:
    days, draws = month.grid()
    return book_seconds(month.stored("book"), len(days), draws.paths, len(month.snapshot().currencies))


def book_seconds(book: StoredObject, grid_dates: int, paths: int, currencies: int) -> float:
    counts, per_date = book.info, _PER_DATE + paths * _PER_PATH_AND_DATE
    seconds = grid_dates * (currencies * per_date + counts["sets"] * paths * _PER_SET_PATH_AND_DATE)
    if margined := counts.get("margined_sets"):
        seconds += _DAYS_WITH_MARGIN * (currencies * _PER_DAY + margined * _PER_MARGINED_SET_AND_DAY)
    return float(_PER_STAGE + seconds + counts["trades"] * _PER_TRADE)
