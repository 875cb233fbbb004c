import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from scengen.capital.sa_ccr.formula import RATES_FACTOR, Positions, option_delta, sa_ccr, supervisory_duration
from scengen.capital.sa_ccr.positions import POSITIONS, book_positions
from scengen.capital.sa_ccr.sizes import mean_maturities
from scengen.products.catalogue import TYPES
from tests.capital.books import figures, groups, positions, sizes
from tests.projects import swap
from tests.valuation.currency_books import fx, leg, row

LIFE = {"start_date": "2018-09-14", "maturity_date": "2023-09-14"}
BERMUDAN = {
    "type": "swaption",
    "exercise": "bermudan",
    "position": "long",
    "expiry_date": "2018-09-12",
    "settlement": "physical",
}


def basels_first_example(**terms):
    """Two dollar swaps, and a bought receiver swaption in euros, in thousands."""
    start, end = np.array([0, 0, 1.0]), np.array([10, 4, 11.0])
    delta = np.array([1, -1, option_delta(0.06, 0.05, 1.0, 0.5, -1)])
    notional, none = np.array([10_000, 10_000, 5000]) * supervisory_duration(start, end), np.zeros(3, dtype=bool)
    names = np.array(["USD", "USD", "EUR"], dtype=object)
    held = Positions(np.arange(3), names, none, np.full(3, RATES_FACTOR), notional, delta, end, end, none)
    return sa_ccr(held, np.zeros(3, dtype=int), pd.DataFrame([{"npv": 60, "trades": 3} | terms]))[0].iloc[0]


def test_basels_first_worked_example():
    found = basels_first_example()
    assert [round(found[name]) for name in ("replacement_cost", "addon", "multiplier", "ead")] == [60, 347, 1, 569]


@pytest.mark.parametrize(
    ("terms", "replacement_cost", "days"),
    [
        ({"mpor_days": 2}, 5, 10),
        ({"mpor_days": 14}, 5, 14),
        ({"trades": 5001}, 5, 20),
        ({"trades": 5001, "cleared": 1}, 5, 10),
        ({"collateral_balance": 20, "im_held": 25}, 15, 10),
        ({"collateral_balance": 20}, 40, 10),
        ({"threshold": 30, "independent_amount": 10}, 25, 10),
    ],
)
def test_a_margined_set(terms, replacement_cost, days):
    found = basels_first_example(**{"threshold": 0, "minimum_transfer": 5, "mpor_days": 10} | terms)
    assert found["replacement_cost"] == replacement_cost
    assert found["addon"] == pytest.approx(basels_first_example()["addon"] * 1.5 * np.sqrt(days / 250))


def test_a_set_in_which_only_the_bank_posts_is_unmargined_and_has_lost_what_it_posted():
    found = basels_first_example(npv=-60, threshold=np.inf, own_threshold=0, mpor_days=10)
    pd.testing.assert_series_equal(found, basels_first_example(npv=0))


def test_every_product_has_its_positions_also_where_none_of_its_trades_is_left():
    assert set(TYPES) - set(POSITIONS) == {"leg", "cap", "floor", "swaption"}
    option = {"position": "long", "expiry_date": "2018-09-12", "settlement": "cash"}
    rows = [swap("swap"), *(swap(kind, type=kind, **option) for kind in ("fra", "cap", "floor", "swaption"))]
    rows += [fx("F", "A", "USD", "EUR", 9), fx("O", "A", "USD", "EUR", 9, position="long")]
    rows += [leg("L", "A", "USD", "pay", True, **LIFE)]
    assert not len(book_positions([trades.where(trades.number < 0) for trades in groups(rows)], {}))


def test_a_type_that_has_no_positions_cannot_pass_for_riskless(monkeypatch):
    monkeypatch.delitem(POSITIONS, "swap")
    with pytest.raises(NotImplementedError, match="type swap; add one"):
        book_positions(groups([swap("swap")]), {})


@pytest.mark.parametrize("strike", [-0.01, 0.0, 0.02])
def test_a_cap_less_a_floor_is_the_swap_even_at_negative_strikes_and_with_a_fixed_caplet(strike):
    terms = {"fixed_rate": strike, "start_date": "2018-03-14", "maturity_date": "2021-03-15"}
    collar = swap("C", type="cap", position="long", **terms), swap("F", type="floor", position="short", **terms)
    assert sizes(*collar) == pytest.approx(sizes(swap("S", **terms)))


def test_foreign_amounts_with_nothing_in_exchange_stand_against_the_reporting_currency():
    fee = row("F", "A", "payment", currency="USD", notional=1e6, direction="receive", maturity_date="2019-01-02")
    assert sizes(fee) == pytest.approx({"EURUSD": -0.86e6})
    assert sizes(fee | {"currency": "EUR"}) == {}


def test_a_sets_maturity_is_weighted_by_notional():
    rows = [swap("S", notional=3e7, maturity_date="2019-06-29"), fx("F", "A", "USD", "EUR", 5 * 365)]
    assert mean_maturities(groups(rows), np.zeros(2, dtype=int)) == pytest.approx([2.0])


@pytest.mark.parametrize(
    ("terms", "days"),
    [
        ({"type": "swaption", "position": "long", "expiry_date": "2018-09-12", "settlement": "cash"}, 75),
        ({"type": "swaption", "position": "long", "expiry_date": "2018-09-12", "settlement": "physical"}, 1903),
        (BERMUDAN | {"settlement": "cash"}, 1536),
        ({"type": "fra", "maturity_date": "2019-03-14"}, 77),
        ({"break_date": "2020-06-29", "break_type": "mandatory"}, 731),
    ],
)
def test_a_trades_maturity_is_its_last_payment(terms, days):
    assert figures([swap("S", **LIFE | terms)])["maturity"][0] == pytest.approx(days / 365)


def test_a_mandatory_break_shortens_the_maturity_factor_alone():
    whole, broken = (
        positions(swap("S", **LIFE)),
        positions(swap("S", break_date="2018-12-28", break_type="mandatory", **LIFE)),
    )
    assert (broken.notional, broken.end, broken.maturity) == (whole.notional, whole.end, 182 / 365)


def test_a_bermudan_starts_at_its_next_date_and_expires_on_its_last():
    european = positions(swap("S", fixed_rate=0.02, **LIFE | BERMUDAN | {"exercise": "european"}))
    found = positions(swap("S", fixed_rate=0.02, **LIFE | BERMUDAN))
    log_moneyness = norm.ppf(european.delta) * 0.5 * np.sqrt(75 / 365) - 0.125 * 75 / 365
    assert found.delta == pytest.approx(norm.cdf((log_moneyness + 0.125 * 1536 / 365) / (0.5 * np.sqrt(1536 / 365))))
    assert found.notional == pytest.approx(1e7 * supervisory_duration(75 / 365, 1903 / 365))


@pytest.mark.parametrize(
    ("caller", "position", "direction"), [("bank", "long", "receive"), ("counterparty", "short", "pay")]
)
def test_a_callable_swap_is_the_swap_and_a_bermudan(caller, position, direction):
    right = BERMUDAN | {
        "position": position,
        "direction": direction,
        "start_date": "2020-09-14",
        "expiry_date": "2020-09-10",
    }
    parts = swap("S", **LIFE), swap("B", **LIFE | right)
    assert sizes(swap("C", callable_by=caller, first_call_date="2020-09-14", **LIFE)) == pytest.approx(sizes(*parts))


def test_a_floored_leg_adds_its_floorlets():
    parts = swap("S", **LIFE), swap("F", type="floor", position="long", direction=None, fixed_rate=0.01, **LIFE)
    assert sizes(swap("S", index_floor=0.01, **LIFE)) == pytest.approx(sizes(*parts))


def test_a_currencys_shift_holds_for_all_its_options_and_the_default_says_when_it_decides():
    def option(strike, **shifts):
        return positions(swap("S", fixed_rate=strike, **LIFE | BERMUDAN | {"exercise": "european"}), **shifts)

    deviation = 0.5 * np.sqrt(75 / 365)
    rate = 0.02 * np.exp((norm.ppf(option(0.02).delta) - deviation / 2) * deviation)
    for strike in (0.02, 0.005, -0.005):
        expected = norm.cdf(np.log((rate + 0.03) / (strike + 0.03)) / deviation + deviation / 2)
        assert option(strike, EUR=0.03).delta == pytest.approx(expected)
    cases = option(0.02), option(0.0), option(0.0, USD=0.01), option(0.0, EUR=0.01), option(-0.02, EUR=0.01)
    assert [case.has_default_shift[0] for case in cases] == [False, True, True, False, True]


def test_an_fx_swap_is_its_two_forwards_and_an_ndf_its_forward():
    far, near = fx("F", "A", "EUR", "USD", 200), fx("N", "A", "USD", "EUR", 30)
    both = far | {"type": "fx-swap", "start_date": near["maturity_date"], "near_rate": 1 / 0.86}
    assert figures([both])["addon"][0] == pytest.approx(-np.diff(figures([far, near])["addon"])[0])
    assert sizes(far | {"fixing_date": "2019-01-11", "settlement_currency": "USD"}) == sizes(far)
