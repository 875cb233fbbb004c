"""The days on which a notional really steps, which need not be those that are written."""

from dataclasses import replace

import numpy as np

from scengen.market.schedule import ONE_PERIOD, periods
from scengen.products.catalogue import has_periods
from scengen.products.notionals import Steps, waits_for_the_next
from scengen.products.terms import schedule_rules
from scengen.products.trades import Trades


def steps_in_effect(trades: Trades) -> Steps:
    """A step that waits for the next period counts from then. A swap goes by its fixed leg, which has the rate risk."""
    steps = Steps.of(trades.terms, trades.notional_steps)
    if not len(steps):
        return steps
    may_wait = (np.bincount(steps.leg, minlength=len(trades.number)) > 0) & ~trades.are("amortisation", "accrue")
    if not may_wait.any():
        return steps
    own, sides = trades.where(may_wait), ("fixed", "float")
    has_leg = [has_periods(own.terms, side) for side in sides]
    months = np.select(has_leg, [own.floats(f"{side}_months") for side in sides], ONE_PERIOD)
    rules = schedule_rules(own.terms, months.astype(np.int64))
    schedule = periods(own.calendar, own.dates("start_date"), own.dates("maturity_date"), rules)
    period = steps.periods(np.flatnonzero(may_wait)[schedule.leg], schedule.start, schedule.end)
    waits = (period >= 0) & waits_for_the_next(steps.day, schedule, period, own.calendar)
    return replace(steps, day=np.where(waits, schedule.end[period], steps.day))
