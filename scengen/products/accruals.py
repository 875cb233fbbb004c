"""The periods over which a leg earns interest: their dates, notionals and year fractions."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.market.calendars import calendar
from scengen.market.dates import FIRST_DAY, LAST_DAY, day_numbers, year_fraction
from scengen.market.schedule import ONE_PERIOD, Periods, periods
from scengen.products.cashflows import Columns
from scengen.products.trades import Trades

Side = Literal["fixed", "float"]  # the first word of that leg's columns


@dataclass(frozen=True)
class Accruals(Columns):
    """Periods that are still to be paid, ordered by trade and then by date. Dates are day numbers."""

    row: Ints  # of the `Trades`
    start: Ints
    end: Ints
    pay: Ints
    notional: Floats
    years: Floats  # on the leg's day count


def regular_periods(trades: Trades, side: Side) -> Accruals:
    """At the leg's frequency, each paid after its end."""
    return _accruals(trades, side, trades.ints(f"{side}_months"))


def one_period_paid_in_advance(trades: Trades) -> Accruals:
    whole_life = _accruals(trades, "float", np.full(len(trades.number), ONE_PERIOD))
    pay = calendar(trades.index.calendar).advance(whole_life.start, trades.ints("payment_lag")[whole_life.row])
    return replace(whole_life, pay=pay)[pay > trades.today]


def _accruals(trades: Trades, side: Side, months: Ints) -> Accruals:
    schedule = periods(
        calendar(trades.index.calendar),
        trades.dates("start_date"),
        trades.dates("maturity_date"),
        months,
        trades.ints("payment_lag"),
        trades.flags("end_of_month"),
        paid_after=trades.today,
    )
    years = _year_fractions(trades.terms[f"{side}_day_count"], schedule)
    return Accruals(schedule.leg, schedule.start, schedule.end, schedule.pay, _notionals(trades, schedule), years)


def _year_fractions(day_count_of_leg: "pd.Series[str]", schedule: Periods) -> Floats:
    code_of_leg, day_counts = pd.factorize(day_count_of_leg)
    if len(day_counts) == 1:
        return year_fraction(day_counts[0], schedule.start, schedule.end)
    years, code_of_period = np.empty(len(schedule.leg)), code_of_leg[schedule.leg]
    for code, day_count in enumerate(day_counts):
        chosen = code_of_period == code
        years[chosen] = year_fraction(day_count, schedule.start[chosen], schedule.end[chosen])
    return years


def _notionals(trades: Trades, schedule: Periods) -> Floats:
    """Each period's notional. A step dated on the period's start counts, whether that date is adjusted or not."""
    initial, steps = trades.floats("notional")[schedule.leg], trades.notional_steps
    if steps.empty:
        return initial
    row_of_step = pd.Index(trades.terms["trade_id"]).get_indexer(pd.Index(steps["trade_id"]))
    step_keys = _by_row_then_day(row_of_step, day_numbers(steps["date"]))
    order = np.argsort(step_keys)
    period_keys = _by_row_then_day(schedule.leg, np.maximum(schedule.start, schedule.roll))
    steps_so_far = np.searchsorted(step_keys[order], period_keys, side="right")
    latest_step = order[steps_so_far - 1]
    has_stepped = (steps_so_far > 0) & (row_of_step[latest_step] == schedule.leg)
    return np.where(has_stepped, steps["notional"].to_numpy(float)[latest_step], initial)


def _by_row_then_day(row: Ints, day: Ints) -> Ints:
    """One number for each pair, which sorts as the pairs do."""
    return row * (LAST_DAY - FIRST_DAY + 1) + (day - FIRST_DAY)
