"""The periods over which a leg earns interest: their dates, notionals and year fractions."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Floats, Ints
from scengen.market.dates import year_fraction
from scengen.market.schedule import ONE_PERIOD, Periods, periods
from scengen.products.cashflows import Columns
from scengen.products.notionals import Steps, last_day_of_grace
from scengen.products.terms import schedule_rules
from scengen.products.trades import Trades

Side = Literal["fixed", "float"]  # the first word of that leg's columns


@dataclass(frozen=True)
class Accruals(Columns):
    """Periods that are still to be paid, ordered by trade and then by date. Dates are day numbers."""

    row: Ints  # of the `Trades`
    start: Ints
    end: Ints
    pay: Ints
    is_stub: Bools
    notional: Floats  # on which the period's interest runs
    years: Floats  # on the leg's day count

    @property
    def bounds(self) -> Ints:
        """Each row that has periods has those from one of these up to the next."""
        changes = np.flatnonzero(self.row[1:] != self.row[:-1]) + 1
        return np.concatenate([[0], changes, [len(self)]]) if len(self) else np.zeros(1, dtype=np.int64)


def regular_periods(trades: Trades, side: Side) -> Accruals:
    """At the leg's frequency, each paid after its end."""
    return _accruals(trades, side, trades.ints(f"{side}_months"))


def one_period_paid_in_advance(trades: Trades) -> Accruals:
    whole_life = _accruals(trades, "float", np.full(len(trades.number), ONE_PERIOD))
    pay = trades.calendar.advance(whole_life.start, trades.ints("payment_lag")[whole_life.row])
    return replace(whole_life, pay=pay)[pay > trades.today]


def _accruals(trades: Trades, side: Side, months: Ints) -> Accruals:
    start, maturity, rules = (
        trades.dates("start_date"),
        trades.dates("maturity_date"),
        schedule_rules(trades.terms, months),
    )
    schedule = periods(trades.calendar, start, maturity, rules, paid_after=trades.today)
    day_count = trades.terms[f"{side}_day_count"]
    years = _year_fractions(day_count, schedule.leg, schedule.start, schedule.end)
    notional = _notionals(trades, schedule, day_count, years)
    return Accruals(schedule.leg, schedule.start, schedule.end, schedule.pay, schedule.is_stub, notional, years)


def _year_fractions(day_count_of_leg: "pd.Series[str]", leg: Ints, start: Ints, end: Ints) -> Floats:
    code_of_leg, day_counts = pd.factorize(day_count_of_leg)
    if len(day_counts) == 1:
        return year_fraction(day_counts[0], start, end)
    years, code_of_span = np.empty(len(leg)), code_of_leg[leg]
    for code, day_count in enumerate(day_counts):
        chosen = code_of_span == code
        years[chosen] = year_fraction(day_count, start[chosen], end[chosen])
    return years


def _notionals(trades: Trades, schedule: Periods, day_count: "pd.Series[str]", years: Floats) -> Floats:
    """What is outstanding at each period's start; under `accrue`, its mean over the period."""
    steps, initial = Steps.of(trades.terms, trades.notional_steps), trades.floats("notional")
    if not len(steps):
        return initial[schedule.leg]
    accrues = trades.are("amortisation", "accrue")
    counted_until = np.where(accrues[schedule.leg], schedule.start, last_day_of_grace(schedule))
    at_start = steps.outstanding(initial, schedule.leg, counted_until)

    later, period = steps[accrues[steps.leg]].inside(schedule.leg, schedule.start, schedule.end)
    years_before = _year_fractions(day_count, later.leg, schedule.start[period], later.day)
    share_after = 1 - np.divide(years_before, years[period], out=np.ones(len(later)), where=years[period] > 0)
    return at_start + np.bincount(period, later.change * share_after, len(at_start))
