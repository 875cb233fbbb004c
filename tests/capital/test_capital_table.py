"""The table `capital` from a whole run."""

import numpy as np
import pandas as pd
import pytest

from scengen.errors import InputError
from tests.projects import GIVEN, run_project, swap, write_table

MODELS = {"now": GIVEN, "crisis": GIVEN | {"sigma": 0.014}}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    flags, folder = {"A": "false", "B": "true"}, tmp_path_factory.mktemp("capital")
    terms = [{"netting_set": name, "pd": 0.01, "lgd": 0.45, "financial": flag} for name, flag in flags.items()]
    terms.append({"netting_set": "D", "threshold": 0, "mpor_days": 5, "initial_margin": "posted", "cleared": "true"})
    trades = [swap(f"T{name}", name, maturity_date="2033-07-03" if name in "AB" else "2020-07-03") for name in "ABCD"]
    write_table(folder / "names.csv", [{"counterparty": "CP-A", "sector": "industrial", "investment_grade": "true"}])
    simulation = {"paths": 256, "grid": ["6M", "1Y", "5Y", "16Y"]}
    keys = {"models": MODELS, "capital": {"stressed_model": "crisis"}, "simulation": simulation}
    return run_project(folder, trades, netting_sets=terms, counterparties="names.csv", **keys)


def test_a_run_sets_both_calibrations_beside_sa_ccr(results):
    table, now, crisis = results.table("capital"), *(results.table("summary", model=name) for name in MODELS)
    assert set(table["model"]) == {"now"}
    np.testing.assert_array_equal(table["ead_current"], now["ead"])
    np.testing.assert_array_equal(table["ead_stressed"], crisis["ead"])
    np.testing.assert_array_equal(table["ead_sa_ccr"], results.table("sa_ccr", model="now")["ead"])
    np.testing.assert_allclose(table["rwa"], 12.5 * crisis["capital"])
    corporate, financial, unrated, cleared = table[["rwa", "rwa_sa_ccr"]].to_numpy()
    assert (financial > 1.2 * corporate).all() and np.isnan(unrated).all()
    assert cleared == pytest.approx(0.02 * table[["ead_stressed", "ead_sa_ccr"]].to_numpy()[3])
    (message,) = results.table("notices").query("topic == 'no-rwa'")["message"]
    assert "the book more: C." in message


def test_cva_capital_takes_the_binding_models_ead_and_its_maturity_without_the_cap(results):
    table, crisis = results.table("cva_capital"), results.table("summary", model="crisis")
    assert table["risk_weight"].tolist() == [0.03, 0.12, 0.12, 0.12]
    maturity = 1.4 * table["scva"] / table["risk_weight"] / crisis["ead"]
    assert maturity[0] > 1.2 * crisis["effective_maturity"][0] == 6
    assert maturity[2:].tolist() == pytest.approx([crisis["effective_maturity"][2], 0])
    (message,) = results.table("notices").query("topic == 'no-sector'")["message"]
    assert "CP-B" in message and "CP-C" in message and "CP-D" not in message


def test_the_terms_are_shown_as_they_were_understood(results):
    table = results.table("netting_sets", model="now").set_index("netting_set")
    terms = ["own_threshold", "mpor_days", "flows_in_mpor", "initial_margin", "cleared", "netting_enforceable"]
    assert table.loc["D", terms].tolist() == [0, 5, "both", "posted", True, True]
    assert table.loc["B", ["pd", "financial", "initial_margin"]].tolist() == [0.01, True, "none"]
    assert table.loc["B", terms[:3]].isna().all()


def test_sa_ccr_is_the_same_however_the_book_is_cut(tmp_path, monkeypatch):
    ended = swap("ENDED", "B", start_date="2010-01-14", maturity_date="2015-01-14")
    trades = [swap("A1"), swap("A2", notional=3e6), swap("A3", notional=7e6), ended, swap("C1", "C", notional=2e6)]
    terms = [{"netting_set": name, "pd": 0.01, "lgd": 0.45} for name in "ABC"]
    whole = run_project(tmp_path / "whole", trades, netting_sets=terms)
    monkeypatch.setattr("scengen.pipeline.stages.sa_ccr._TRADES_AT_ONCE", 1)
    by_set = run_project(tmp_path / "by-set", trades, netting_sets=terms)
    assert list(by_set.table("sa_ccr")["netting_set"]) == ["A", "C"]
    for name in ("sa_ccr", "sa_ccr_trades", "capital"):
        pd.testing.assert_frame_equal(by_set.table(name), whole.table(name))


@pytest.mark.parametrize(
    ("capital", "message"),
    [({"model": "today"}, "no model 'today'; use one of now, crisis"), ({}, "must name the current model")],
)
def test_the_models_must_be_clear(tmp_path, capital, message):
    with pytest.raises(InputError, match=message):
        run_project(tmp_path, models=MODELS, capital=capital)


def test_the_trades_rebuild_their_sets_add_on_and_a_default_shift_gets_a_notice(tmp_path):
    floor = swap("F", type="floor", direction=None, position="long", fixed_rate=0.0)
    trades, terms = [swap("S", direction="receive"), floor], [{"netting_set": "A", "threshold": 0, "mpor_days": 10}]
    addons = []
    for shifts in ({}, {"EUR": 100}):
        results = run_project(tmp_path, trades, netting_sets=terms, sa_ccr={"shift_bp": shifts})
        table, [addon] = results.table("sa_ccr_trades"), results.table("sa_ccr")["addon"]
        sizes = table.eval("adjusted_notional * delta * maturity_factor").groupby(table["bucket"]).sum()
        correlation = np.array([[1, 0.7, 0.3], [0.7, 1, 0.7], [0.3, 0.7, 1]])
        assert addon == pytest.approx(0.005 * np.sqrt(sizes @ correlation @ sizes))
        assert table["maturity_factor"].to_numpy() == pytest.approx(0.3)
        assert ("sa-ccr-shift" in set(results.table("notices")["topic"])) == (not shifts)
        addons.append(addon)
    assert addons[1] > addons[0]


@pytest.fixture(scope="module")
def edge_cases(tmp_path_factory):
    """`LATE` owes the bank nothing until it has been lent money in two years."""
    folder, owners = tmp_path_factory.mktemp("edges"), ["CP-LATE", "CP-SPLIT"]

    def payment(name, direction, date, notional):
        terms = {"type": "payment", "direction": direction, "maturity_date": date, "notional": notional}
        return {"trade_id": name, "counterparty": "CP-LATE", "netting_set": "LATE"} | terms

    trades = [swap("lone", "SPLIT", fixed_rate=0.05, maturity_date="2024-07-03")]
    trades += [payment("lent", "pay", "2020-07-03", 2e7), payment("repaid", "receive", "2024-07-03", 1e7)]
    terms = [{"netting_set": "SPLIT", "threshold": 0, "netting_enforceable": False}]
    write_table(
        folder / "names.csv", [{"counterparty": name, "sector": "other", "pd": 0.01, "lgd": 0.45} for name in owners]
    )
    return run_project(folder, trades, netting_sets=terms, counterparties="names.csv", capital={})


def test_cva_capital_does_not_vanish_with_the_first_years_exposure(edge_cases):
    ead, scva = edge_cases.table("summary").set_index("netting_set")["ead"], edge_cases.table("cva_capital")
    spans = edge_cases.table("timeline", netting_set="LATE")
    days = (pd.to_datetime(spans["last"]) - pd.to_datetime(spans["first"])).dt.days + 1
    assert ead["LATE"] == 0
    # Today's discount factors stand in for the paths' own, and those of the first year are all but 1.
    expected = 0.12 * (spans["discounted_ee"] * days).sum() / 365
    assert scva.set_index("counterparty")["scva"]["CP-LATE"] == pytest.approx(expected, rel=0.01)


def test_collateral_posted_without_netting_has_the_maturity_of_its_trades(edge_cases):
    table = edge_cases.table("capital").set_index("netting_set")
    weights = table["rwa_sa_ccr"] / table["ead_sa_ccr"]
    assert weights["SPLIT"] == pytest.approx(weights["lone"])
