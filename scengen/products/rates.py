"""The floating rate of each period: what past fixings have settled of it, and what is left to the model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.market.calendars import calendar
from scengen.market.dates import YEAR, year_fraction
from scengen.products.accruals import Accruals
from scengen.products.cashflows import Coupons
from scengen.products.trades import Trades


@dataclass(frozen=True)
class Rates:
    """Each period's rate is (G − 1) / index_years. Periods with the same dates share one coupon G."""

    coupons: Coupons
    coupon: Ints  # [period]
    index_years: Floats  # [period], on the index's day count
    known_growth: Floats  # [period]: G where fixings have settled it, else NaN


def floating_rates(trades: Trades, accruals: Accruals) -> Rates:
    coupon, example = _distinct_rows(accruals.start, accruals.end, accruals.pay)
    distinct = accruals[example]
    index_years = year_fraction(trades.index.day_count, distinct.start, distinct.end)
    if trades.index.overnight:
        coupons, known_growth = _overnight_coupons(trades, distinct)
    else:
        coupons, known_growth = _term_coupons(trades, distinct, index_years)
    return Rates(coupons, coupon, index_years[coupon], known_growth[coupon])


def _term_coupons(trades: Trades, accruals: Accruals, index_years: Floats) -> tuple[Coupons, Floats]:
    """The coupons, and G where it is known. The rate fixes once, before the period starts."""
    index, today = trades.index, trades.today
    fixing = calendar(index.calendar).advance(accruals.start, -index.spot_days) - today
    start, end, pay = accruals.start - today, accruals.end - today, accruals.pay - today
    known_rate = trades.fixings.term_rates(index, fixing, end - start)
    coupons = Coupons(fixing, start, end, pay, _log_basis(trades, start, end), np.zeros(len(start), dtype=bool))
    return coupons, 1 + known_rate * index_years


def _overnight_coupons(trades: Trades, accruals: Accruals) -> tuple[Coupons, Floats]:
    """The coupons, and G where it is known. A running coupon starts where its past fixings end."""
    start, end, pay = (days - trades.today for days in (accruals.start, accruals.end, accruals.pay))
    known_until, log_accrued = trades.fixings.accrued(trades.index, start, end)
    log_scale = log_accrued + _log_basis(trades, known_until, end)
    coupons = Coupons(known_until, known_until, end, pay, log_scale, np.ones(len(start), dtype=bool))
    return coupons, np.where(known_until == end, np.exp(log_accrued), np.nan)


def _log_basis(trades: Trades, start: Ints, end: Ints) -> Floats:
    """ln of the growth on the index's curve over that on the discount curve. Days count from today."""
    market = trades.fixings.market
    times = np.maximum([start, end], 0) / YEAR
    at_start, at_end = market.projection(trades.index.name).log_discount(times) - market.discount.log_discount(times)
    return np.asarray(at_start - at_end)


def _distinct_rows(*columns: Ints) -> tuple[Ints, Ints]:
    """Each row's number among the distinct rows, and one row for each number."""
    key = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:  # as the digits of one number, because hashing that is far quicker than sorting rows
        lowest = column.min(initial=0)
        key *= column.max(initial=0) - lowest + 1
        key += column - lowest
    number, distinct_keys = pd.factorize(key)
    example = np.empty(len(distinct_keys), dtype=np.int64)
    example[number] = np.arange(len(number))
    return number.astype(np.int64, copy=False), example
