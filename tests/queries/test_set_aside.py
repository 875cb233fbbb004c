"""What goes with trades that are not simulated: an add-on's steps and break, and a set's collateral."""

import numpy as np
import pandas as pd
import pytest

import scengen
from scengen.config.schema import Config
from scengen.inputs.book.trades import read_candidates
from tests.projects import run_project, swap, write_project, write_table

TWELVE_YEARS_ON, SIX_YEARS_ON = "2030-06-26", "2024-06-27"
PAST = {"start_date": "2017-08-10", "maturity_date": "2018-02-10"}
POSTED = {"threshold": 0, "collateral_balance": -3e6}


def add_on(name, netting_set=None, **terms):
    usual = {"type": "inflation swap", "asset_class": "rates", "market_value": 0, "maturity_date": TWELVE_YEARS_ON}
    return swap(name, netting_set or name.upper(), **usual | terms)


BOOK = [
    swap("plain"),
    add_on("level", notional=1e8),
    add_on("grown"),
    add_on("growing"),
    add_on("breaking", notional=1e8, break_date="2018-12-28", break_type="Mandatory"),
    add_on("optional", notional=1e8, break_date="2018-12-28", break_type="optional"),
    add_on("broken", break_date="2018-03-01", break_type="mandatory"),
    add_on("barrier", asset_class="fx", break_date="2018-12-28", break_type="mandatory"),
    add_on("beside", "A"),
    swap("by-date", "DATE", **PAST),
    swap("by-status", "STATUS", status="terminated"),
    add_on("over", **PAST),
    add_on("only", market_value=5e4),
    swap("long", "APART", maturity_date="2024-09-14"),
    swap("short", "APART", maturity_date="2019-03-14"),
    swap("LAST", "LAST", maturity_date="2019-09-14"),
    swap("unenforceable", "SPLIT", status="terminated"),
]
STEPS = [
    {"trade_id": "grown", "date": "2017-07-03", "notional": 1e8},
    {"trade_id": "growing", "date": SIX_YEARS_ON, "notional": 1.9e8},
    {"trade_id": "barrier", "date": SIX_YEARS_ON, "notional": 1e6},
]
TERMS = [
    *({"netting_set": name} | POSTED for name in ("A", "DATE", "STATUS", "OVER", "ONLY", "LAST", "UNKNOWN")),
    {"netting_set": "SPLIT", "netting_enforceable": False} | POSTED,
    {"netting_set": "APART", "netting_enforceable": False, "threshold": 0, "independent_amount": -3e6},
]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("aside")
    owners = sorted({row["counterparty"] for row in BOOK})
    tables = {
        "limits": [{"counterparty": name, "limit": 4e6} for name in owners],
        "counterparties": [{"counterparty": name, "hazard_rate": 0.02, "recovery": 0.4} for name in owners],
    }
    files = {name: write_table(folder / f"{name}.csv", rows).name for name, rows in tables.items()}
    return run_project(folder, BOOK, netting_sets=TERMS, notionals=STEPS, unsupported="add-on", **files)


def ead_and_use(results, name):
    ead = results.table("sa_ccr").set_index("netting_set")["ead"][name]
    return ead, results.table("limits").set_index("counterparty")["peak"][f"CP-{name.upper()}"]


@pytest.mark.parametrize("name", ["level", "grown", "growing", "optional"])
def test_an_add_on_has_its_mean_notional_over_the_time_left(results, name):
    addon = 0.005 * 1e8 * (1 - np.exp(-0.05 * 12)) / 0.05
    assert ead_and_use(results, name) == pytest.approx((1.4 * addon, 5 * addon * np.sqrt(4)))


def test_a_mandatory_break_shortens_an_add_ons_maturity_and_not_its_duration(results):
    addon = 0.005 * 1e8 * (1 - np.exp(-0.05 * 12)) / 0.05 * np.sqrt(182 / 365)
    assert ead_and_use(results, "breaking") == pytest.approx((1.4 * addon, 5 * addon))


def test_an_fx_add_on_counts_its_notional_until_its_break(results):
    assert ead_and_use(results, "barrier")[0] == pytest.approx(1.4 * 0.04 * 1e7 * np.sqrt(182 / 365))


@pytest.mark.parametrize(("notional", "currency"), [(1e7, "GBP"), (1.3e7, "USD"), (1.1e7, "EUR")])
def test_an_fx_add_ons_notional_is_in_the_currency_of_the_amount_that_it_equals(notional, currency):
    pair = {"buy_currency": "GBP", "buy_amount": 1e7, "sell_currency": "USD", "sell_amount": 1.3e7}
    row = add_on("X", asset_class="fx", currency="", float_index="", notional=notional, **pair)
    notices, config = [], Config(currency="EUR", unsupported="add-on")
    assert list(read_candidates(pd.DataFrame([row]), config, notices)["currency"]) == [currency]
    assert any("taken in EUR" in notice.message for notice in notices) == (currency == "EUR")


def test_an_add_on_whose_break_has_passed_is_left_out(results):
    row = results.table("coverage").set_index("trade_id").loc["broken"]
    assert (row["treatment"], row["reason"]) == ("left-out", "its mandatory break has passed")
    assert results.table("limits").set_index("counterparty")["peak"]["CP-BROKEN"] == 0


def test_an_amended_add_on_keeps_its_steps_in_a_what_if(results):
    change = results.whatif([add_on("grown", market_value=1e6)], remove="grown")
    assert list(change["ead_sa_ccr_change"]) == pytest.approx([1.4e6])
    assert any("keep their notional steps" in message for message in change.attrs["notices"])


def test_a_step_in_another_currency_than_the_add_ons_is_refused(tmp_path):
    config = write_project(tmp_path, BOOK[:3], notionals=[STEPS[0] | {"currency": "USD"}], unsupported="add-on")
    with pytest.raises(scengen.InputError, match="'USD' is not a currency of that trade"):
        scengen.run(config, quiet=True)


@pytest.mark.parametrize("name", ["DATE", "STATUS", "OVER", "SPLIT"])
def test_posted_collateral_outlasts_the_trades_however_they_ended(results, name):
    figures = results.table("summary").set_index("netting_set").loc[name]
    assert (figures["ead"], figures["peak_pfe"]) == pytest.approx((1.4 * 3e6, 3e6))
    assert ead_and_use(results, name) == pytest.approx((1.4 * 3e6, 3e6))


@pytest.mark.parametrize("name", ["coverage", "trades", "npv", "cashflows"])
def test_no_table_shows_what_stands_in_for_collateral(results, name):
    assert not results.table(name)["trade_id"].str.contains("collateral").any()


def test_an_add_on_does_not_hide_what_is_posted_under_its_set(results):
    assert results.table("summary").set_index("netting_set")["ead"]["ONLY"] == pytest.approx(1.4 * 3e6)
    [band] = results.whatif(remove="only", limits=True).itertuples()
    assert band.peak_after == pytest.approx(3e6)


def test_what_is_posted_without_netting_ends_with_the_last_trade_that_is_left(results, tmp_path):
    rest = [row for row in BOOK if row["trade_id"] == "short"]
    terms = [TERMS[-1] | {"hazard_rate": 0.02, "recovery": 0.4}]
    expected = run_project(tmp_path, rest, netting_sets=terms).table("summary").set_index("netting_set")["cva"]
    assert results.whatif(remove="long").set_index("netting_set")["cva_after"]["APART"] == pytest.approx(
        expected["APART"]
    )


def test_removing_a_sets_last_trade_leaves_what_is_posted(results):
    [change] = results.whatif(remove="LAST").itertuples()
    assert (change.ead_after, change.ead_sa_ccr_after) == pytest.approx((1.4 * 3e6, 1.4 * 3e6))


def test_a_what_if_shows_the_set_whose_collateral_a_first_add_on_brings_to_light(results):
    change = results.whatif([add_on("first", "UNKNOWN")]).set_index("netting_set")
    assert change["ead_sa_ccr_change"]["UNKNOWN"] == pytest.approx(1.4 * 3e6)


def test_collateral_that_matches_no_simulated_trade_is_named(results):
    notices = results.table("notices")
    unseen, shared = notices.query("topic == 'unmatched-collateral'")["message"]
    assert "posted collateral under UNKNOWN," in unseen
    assert "collateral_balance of A, ONLY is" in shared
    assert not notices["message"].str.contains("no trade with these counterparties|: collateral posted").any()
