"""Exposure that starts from the front office's values, or under stress from the current model's."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import scengen
from tests.projects import GIVEN, swap, write_project

TODAY, EXPIRY, END = date(2018, 6, 29), date(2020, 9, 10), date(2028, 9, 14)
OPTION = {"type": "swaption", "settlement": "cash", "expiry_date": EXPIRY, "start_date": "2020-09-14"}
BOOK = [
    swap("swap", "A", market_value=500_000),
    swap("beside", "A", direction="receive", notional=3e6, maturity_date="2023-09-14"),
    swap("bought", "B", position="long", market_value=400_000, **OPTION),
    swap("sold", "C", position="short", market_value=-10_000, **OPTION),
    swap("far-out", "D", position="long", market_value=5_000, **OPTION | {"fixed_rate": 0.06}),
]
SETTINGS = {"simulation": {"paths": 256, "grid": ["3M", "1Y", "2Y", "3Y", "6Y", "11Y"]}}


def run(folder, trades=BOOK, **settings):
    return scengen.run(write_project(folder, trades, **SETTINGS | settings), quiet=True)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return run(tmp_path_factory.mktemp("plain"), scenarios={"up": {"rates_bp": 100}})


@pytest.fixture(scope="module")
def anchored(tmp_path_factory):
    settings = {"exposure": {"anchor": True, "contributions": True}, "scenarios": {"up": {"rates_bp": 100}}}
    return run(tmp_path_factory.mktemp("anchored"), **settings)


def by(results, table, key, column):
    return results.table(table).set_index(key)[column]


def left_until(values, day):
    return np.maximum(1 - values["time"].to_numpy() * 365 / (day - TODAY).days, 0)


def test_the_summary_and_sa_ccr_start_from_the_market_values(anchored):
    expected = [500_000 + by(anchored, "npv", "trade_id", "npv")["beside"], 400_000, -10_000, 5_000]
    np.testing.assert_allclose(anchored.table("summary")["npv"], expected)
    np.testing.assert_allclose(anchored.table("sa_ccr")["replacement_cost"], np.maximum(expected, 0))
    np.testing.assert_allclose(anchored.table("profiles").query("time == 0")["mean_mtm"], expected, rtol=1e-5)


def test_a_swaps_difference_runs_off_in_a_straight_line(plain, anchored):
    before, difference = plain.values("A"), 500_000 - by(plain, "npv", "trade_id", "npv")["swap"]
    np.testing.assert_allclose(anchored.values("A"), before + difference * left_until(before, END), atol=1)


@pytest.mark.parametrize(("name", "trade", "market_value"), [("B", "bought", 400_000), ("C", "sold", -10_000)])
def test_an_option_is_scaled_and_keeps_its_sign(plain, anchored, name, trade, market_value):
    before, ratio = plain.values(name), market_value / by(plain, "npv", "trade_id", "npv")[trade]
    np.testing.assert_allclose(anchored.values(name), before * (1 + (ratio - 1) * left_until(before, EXPIRY)), atol=1)


def test_a_ratio_stops_at_its_bound_with_a_notice(anchored):
    [message] = anchored.table("notices").query("topic == 'anchor-ratio'")["message"]
    assert message.endswith("far-out.")


def test_a_scenario_holds_the_anchors(plain, anchored):
    before, after = (by(results, "scenarios", "netting_set", "npv_change") for results in (plain, anchored))
    assert after["A"] == pytest.approx(before["A"])
    assert after["B"] == pytest.approx(before["B"] * 400_000 / by(plain, "npv", "trade_id", "npv")["bought"])


def test_a_share_is_the_derivative_in_the_trades_size_with_its_anchor(anchored, tmp_path):
    larger = [BOOK[0] | {"notional": 1.01e7, "market_value": 505_000}, BOOK[1]]
    change = (
        run(tmp_path, larger, exposure={"anchor": True}).table("summary")["ead"][0]
        - anchored.table("summary")["ead"][0]
    )
    assert by(anchored, "contributions", "trade_id", "ead")["swap"] == pytest.approx(100 * change, rel=0.01)


def test_the_stressed_model_starts_from_the_current_values_and_so_does_its_what_if(tmp_path):
    options = [
        swap("bought", "B", position="long", **OPTION),
        swap("sold", "B", position="short", notional=4e6, **OPTION),
    ]
    settings = {
        "models": {"hw": GIVEN, "stressed": GIVEN | {"sigma": 0.012}},
        "capital": {"stressed_model": "stressed"},
    }
    whole = run(tmp_path / "whole", options, **settings).table("summary").set_index("model")
    assert whole["npv"]["stressed"] == pytest.approx(whole["npv"]["hw"])
    assert whole["peak_pfe"]["stressed"] > whole["peak_pfe"]["hw"]
    what_if = run(tmp_path / "part", options[:1], **settings).whatif(pd.DataFrame(options[1:])).set_index("model")
    np.testing.assert_allclose(what_if["ead_after"], whole["ead"], rtol=1e-6)


@pytest.mark.parametrize("kind", [{}, OPTION | {"position": "long"}], ids=["swap", "option"])
def test_a_stress_does_not_raise_the_initial_margin_that_is_held_today(tmp_path, kind):
    terms = [{"netting_set": "B", "threshold": 0, "initial_margin": "both"}]
    settings = {
        "models": {"hw": GIVEN, "stressed": GIVEN | {"sigma": 0.014}},
        "capital": {"stressed_model": "stressed"},
        "netting_sets": terms,
    }
    trades = [swap("first", "B", **kind), swap("second", "B", notional=3e6)]
    whole = run(tmp_path / "whole", trades, **settings)
    today = whole.table("profiles").query("time == 0").set_index("model")["expected_im"]
    assert today["stressed"] == pytest.approx(today["hw"], rel=1e-5)
    ead = whole.table("summary").set_index("model")["ead"]
    assert ead["stressed"] > 5 * ead["hw"]
    what_if = run(tmp_path / "part", trades[:1], **settings).whatif(pd.DataFrame(trades[1:])).set_index("model")
    np.testing.assert_allclose(what_if["ead_after"], ead, rtol=1e-4)


def test_one_euro_does_not_change_the_stressed_margin_of_a_set_that_is_hedged_today(tmp_path):
    mirror = {"direction": "receive", "break_date": "2018-08-01", "break_type": "mandatory"}
    trades = [swap(f"{name}{n}", name, **terms) for name in "AB" for n, terms in enumerate(({}, mirror))]
    terms = [{"netting_set": name, "threshold": 0, "initial_margin": "both"} for name in "AB"]
    models = {"hw": GIVEN, "stressed": GIVEN | {"sigma": 0.014}}
    settings = {"models": models, "capital": {"stressed_model": "stressed"}, "netting_sets": terms}
    profiles = run(tmp_path, [*trades, swap("euro", "B", notional=1)], **settings).table("profiles", model="stressed")
    hedged, with_a_euro = profiles.groupby("netting_set")["expected_im"].max()
    assert hedged == pytest.approx(with_a_euro, rel=1e-4) and hedged > 1e5
