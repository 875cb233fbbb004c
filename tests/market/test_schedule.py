from datetime import date

import numpy as np
import pytest

from scengen.market.calendars import calendar
from scengen.market.dates import day_number
from scengen.market.schedule import IMM_ROLL, LONG_FRONT, ONE_PERIOD, ScheduleRules, periods
from scengen.tables.limits import FIRST_DATE, LAST_DATE


@pytest.mark.parametrize("first_day", [day_number(FIRST_DATE), 17_000, day_number(LAST_DATE) - 3_000])
def test_leaving_out_paid_periods_changes_none_of_the_others(first_day):
    rng, legs, today = np.random.default_rng(1), 3_000, first_day + 1_200
    start = first_day + rng.integers(0, 1_500, legs)
    maturity = start + rng.choice([1, 2, 40, 400, 1_400], legs) + rng.integers(0, 100, legs)
    rules = ScheduleRules(
        months=rng.choice([1, 3, 12, ONE_PERIOD], legs),
        payment_lag=rng.choice([0, 2, 30], legs),
        stub=rng.integers(0, 4, legs),
        roll=rng.choice([0, IMM_ROLL, 1, 31], legs),
        business_day=rng.integers(0, 4, legs),
    )
    whole, left = (periods(calendar("TOKYO"), start, maturity, rules, after) for after in (None, today))
    assert 0 < len(left.leg) < len(whole.leg)
    for name, column in vars(whole).items():
        np.testing.assert_array_equal(vars(left)[name], column[whole.pay > today])


def test_a_lone_period_stands_though_its_regular_dates_lie_beyond_the_calendar():
    start, maturity = (np.array([day_number(date(2052, 12, day))]) for day in (5, 10))
    rules = ScheduleRules(ONE_PERIOD, payment_lag=30, stub=LONG_FRONT, roll=31)
    lone = periods(calendar("WEEKENDS"), start, maturity, rules, paid_after=20_000)
    assert (lone.start, lone.end, lone.pay) == (start, maturity, maturity + 42)
