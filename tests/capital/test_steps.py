"""SA-CCR counts a notional for the days on which it is really outstanding."""

import pytest

from scengen.capital.sa_ccr.positions import book_positions
from tests.capital.books import groups
from tests.projects import swap
from tests.valuation.currency_books import leg

LIFE = {"start_date": "2018-09-14", "maturity_date": "2024-09-16"}
YEARLY = {"fixed_frequency": "1Y", "start_date": "2018-09-14", "maturity_date": "2020-09-14"}


def notional(rows, *steps):
    [found] = book_positions(groups(rows, steps), {}).notional
    return found


@pytest.mark.parametrize(
    "row", [swap("X", **YEARLY), leg("X", "A", "EUR", "pay", False, **YEARLY)], ids=["swap", "leg"]
)
def test_a_step_inside_a_period_counts_from_the_next_unless_it_accrues(row):
    early, at_the_next = ("X", "EUR", "2018-10-31", 2e6), ("X", "EUR", "2019-09-16", 2e6)
    level = notional([row])
    assert notional([row], early) == notional([row], at_the_next) == pytest.approx(level * (367 + 0.2 * 364) / 731)
    assert notional([row | {"amortisation": "accrue"}], early) == pytest.approx(level * (47 + 0.2 * 684) / 731)


def test_a_fra_keeps_its_notional_through_its_one_period():
    fra = swap("X", type="fra", start_date="2018-09-14", maturity_date="2019-03-14")
    assert notional([fra], ("X", "EUR", "2018-10-31", 2e6)) == notional([fra])


@pytest.mark.parametrize("break_date", ["2018-08-01", "2019-09-02"])
def test_steps_after_a_mandatory_break_do_not_lessen_a_cross_currency_swap(break_date):
    sides = (("EUR", "pay"), ("USD", "receive"))
    rows = [leg("X", "A", *side, False, exchange="both", fixed_frequency="1Y", **LIFE) for side in sides]
    steps = [("X", currency, "2020-09-16", 1e6) for currency, _ in sides]
    broken = [row | {"break_date": break_date, "break_type": "mandatory"} for row in rows]
    assert notional(broken, *steps) == pytest.approx(notional(rows))
    assert notional(rows, *steps) < 0.5 * notional(rows)
