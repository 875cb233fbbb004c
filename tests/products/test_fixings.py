import numpy as np
import pandas as pd
import pytest

from scengen.errors import InputError
from tests.builders import AS_OF, FIXINGS, MARKET, resolved_book
from tests.projects import INDEX, swap

ONE_PERIOD = {"fixed_rate": 0.0, "notional": 360e6}


def value(row, **more):
    return resolved_book([row], **more)[1].flows.by_currency["EUR"].linear_values(MARKET.discount)[0]


def with_fixing(index, day, rate):
    return pd.concat([FIXINGS, pd.DataFrame({"index": [index], "date": [pd.Timestamp(day)], "rate": [rate]})])


def without(index, day):
    return FIXINGS[(FIXINGS["index"] != index) | (FIXINGS["date"] != day)]


def discount(curve, days):
    return np.exp(curve.log_discount(days / 365))


def test_a_fixing_on_the_as_of_date_is_used_if_given_and_projected_if_not():
    row, curve = swap("T", start_date="2018-07-03", maturity_date="2019-01-03", **ONE_PERIOD), MARKET.curves[INDEX]
    assert value(row, fixings=with_fixing(INDEX, "2018-06-29", 0.05)) == pytest.approx(
        0.05e6 * 184 * discount(MARKET.discount, 188)
    )
    assert value(row) == pytest.approx(
        360e6 * (discount(curve, 4) / discount(curve, 188) - 1) * discount(MARKET.discount, 188)
    )


def test_todays_overnight_fixing_covers_the_weekend():
    row = swap("T", float_index="EUR-ESTR", start_date="2018-06-29", maturity_date="2018-07-02", **ONE_PERIOD)
    assert value(row, fixings=with_fixing("EUR-ESTR", "2018-06-29", 0.05)) == pytest.approx(
        0.05e6 * 3 * discount(MARKET.discount, 3)
    )


def test_fixings_after_the_as_of_date_are_never_used():
    row = swap("T", start_date="2018-07-05")
    assert value(row, fixings=with_fixing(INDEX, "2018-07-03", 0.05)) == value(row)


def test_a_flow_paid_today_is_gone():
    flows = resolved_book([swap("T", start_date="2017-06-29", maturity_date="2018-06-29")])[1].flows.by_currency["EUR"]
    assert (list(flows.last_payment), len(flows.fixed)) == ([0], 0)


@pytest.mark.parametrize(("index", "day"), [(INDEX, "2018-03-12"), ("EUR-ESTR", "2018-05-02")])
def test_a_missing_fixing_is_named_or_estimated_with_a_notice(index, day):
    row, fixings = swap("T", float_index=index, start_date="2017-09-14"), without(index, day)
    with pytest.raises(InputError, match=f"{index} has no fixing for {day}"):
        value(row, fixings=fixings)
    [notice] = resolved_book([row], fixings=fixings, estimate=True)[1].notices
    assert day in notice.message
    # Both the history and the short end of the curve lie within a percent.
    assert value(row, fixings=fixings, estimate=True) == pytest.approx(value(row), abs=1e7 * 0.01 * 0.5)


@pytest.mark.parametrize(("index", "day"), [(INDEX, "2017-09-12"), ("EUR-ESTR", "2017-09-13")])
def test_a_fixing_that_no_running_coupon_needs_may_be_missing(index, day):
    row = swap("T", float_index=index, start_date="2016-09-14")
    assert value(row, fixings=without(index, day)) == pytest.approx(value(row))


def test_a_frozen_book_keeps_the_remaining_lives_of_its_book_date():
    row = swap("T", start_date="2019-09-16", maturity_date="2029-09-14")
    frozen, ageing = (resolved_book([row], seen_on=day)[1].flows.by_currency["EUR"] for day in (AS_OF + 100, AS_OF))
    np.testing.assert_array_equal(frozen.fixed.day, ageing.fixed.day - 100)
    np.testing.assert_array_equal(frozen.coupons.fixing, ageing.coupons.fixing - 100)
