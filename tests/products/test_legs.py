import numpy as np
import pandas as pd
import pytest

from scengen.errors import InputError
from scengen.exposure.notices import book_notices
from scengen.market.dates import iso_dates
from tests.builders import AS_OF, resolved_book
from tests.valuation.currency_books import FX_TODAY, THREE_CURRENCIES, fx, leg, row

LIFE = {"start_date": "2018-09-15", "maturity_date": "2021-09-15", "notional": 9e6, "fixed_rate": 0.0}
STEPS = [("X", "2019-09-15", 6e6), ("X", "2020-03-02", 4e6)]


def resolved(rows, **more):
    return resolved_book(rows, snapshot=THREE_CURRENCIES, **more)


def paid(rows, currency, **more):
    flows = resolved(rows, **more)[1].flows.by_currency[currency].fixed
    by_date = pd.Series(flows.amount).groupby(np.array(iso_dates(flows.day + AS_OF))).sum()
    return by_date[by_date != 0].to_dict()


@pytest.mark.parametrize(
    ("terms", "steps", "expected"),
    [
        ({"exchange": "none"}, STEPS, {}),
        ({"exchange": "final", "payment_lag": 2}, [], {"2021-09-15": 9e6}),
        ({"exchange": "both"}, [], {"2018-09-17": -9e6, "2021-09-15": 9e6}),
        ({"exchange": "both", "start_date": "2016-09-15"}, [], {"2021-09-15": 9e6}),
        ({"exchange": "final"}, STEPS, {"2019-09-16": 3e6, "2020-09-15": 2e6, "2021-09-15": 4e6}),
        (
            {"exchange": "both", "amortisation": "accrue"},
            STEPS,
            {"2018-09-17": -9e6, "2019-09-16": 3e6, "2020-03-02": 2e6, "2021-09-15": 4e6},
        ),
    ],
)
def test_who_receives_a_leg_lends_its_notional_and_is_repaid_as_it_amortises(terms, steps, expected):
    received = leg("X", "A", "USD", "receive", floating=False, **LIFE | terms)
    assert paid([received], "USD", notionals=steps) == pytest.approx(expected)


def test_a_legs_dates_are_open_in_all_the_trades_currencies():
    life = LIFE | {"maturity_date": "2019-07-04", "exchange": "final"}
    euros, dollars = leg("X", "A", "EUR", "receive", False, **life), leg("X", "A", "USD", "pay", False, **life)
    assert list(paid([euros], "EUR")) == ["2019-07-04"]
    assert list(paid([euros, dollars], "EUR")) == ["2019-07-05"]
    assert list(paid([euros | {"calendar": "TARGET"}, dollars], "EUR")) == ["2019-07-04"]


def test_a_payment_moves_only_under_a_business_day_rule():
    fee = row("F", "A", "payment", currency="GBP", notional=5e4, direction="pay", maturity_date="2018-12-25")
    assert paid([fee], "GBP") == {"2018-12-25": -5e4}
    assert paid([fee | {"business_day": "following"}], "GBP") == {"2018-12-27": -5e4}


def test_legs_are_one_trade_whose_notional_is_in_the_reporting_currency():
    legs = [leg("X", "A", currency, side, False, **LIFE) for currency, side in (("GBP", "pay"), ("USD", "receive"))]
    trades, book = resolved([*legs, fx("Y", "A", "USD", "EUR", 30), fx("Z", "B", "GBP", "USD", 0, position="long")])
    np.testing.assert_allclose(book.flows.notional, [9e6 * FX_TODAY["GBP"], 1e7, 0])
    assert list(book.set_of_trade) == [0, 0, 1]
    [notice] = book_notices(trades, book.flows.last_payment, THREE_CURRENCIES, AS_OF, None)
    assert notice.message == "Matured trades are left out: Z."


def test_a_currency_without_a_market_is_named_with_its_trades():
    with pytest.raises(InputError, match="the trades F pay in USD, but the market has no curve in USD"):
        resolved_book([fx("F", "A", "USD", "EUR", 30)])
