"""Credit and funding in whole runs. The spreads are made up."""

import numpy as np
import pandas as pd
import pytest

from scengen.figures.adjustments import SERIES
from scengen.pipeline.check import check
from scengen.pipeline.request import Request
from scengen.pipeline.run import execute
from tests.projects import BOOK, MONTH_ENDS, swap, write_project, write_table

ADJUSTMENTS = list(SERIES)
SETTINGS = {
    "counterparties": "counterparties.csv",
    "xva": {"own_credit": "Bank", "funding_bp": 90},
    "exposure": {"contributions": True},
    "scenarios": {"wider": {"credit_bp": 50}, "both": {"credit_bp": 50, "rates_bp": 100}},
    "simulation": {"paths": 256, "grid": ["6M", "1Y", "2Y", "3Y", "5Y", "8Y", "13Y"]},
    "netting_sets": [{"netting_set": "B", "threshold": 100_000, "mpor_days": 10, "initial_margin": "posted"}],
}


def write_credit(folder, wider_bp=0):
    levels = {"Bank": 40, "BBB": 120, "CP-B": 300}
    rows = [(name, f"{years}Y", level + 5 * years + wider_bp) for name, level in levels.items() for years in (1, 5, 10)]
    write_table(
        folder / "market" / MONTH_ENDS[-1] / "credit.csv",
        (dict(zip(("name", "tenor", "spread_bp"), row, strict=True)) for row in rows),
    )


def project(folder, trades=BOOK):
    config = write_project(folder, trades, **SETTINGS)
    write_credit(folder)
    owners = [{"counterparty": name, "credit_curve": "BBB", "pd": 0.01, "lgd": 0.45} for name in ("CP-A", "CP-N")]
    write_table(folder / "counterparties.csv", owners)
    return config


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    more = "xva.sensitivities=true", "scenarios={five: {rates_bp: {2Y: 0, 5Y: 1, 10Y: 0}}}"
    return execute(Request(project(tmp_path_factory.mktemp("credit")), overrides=more, quiet=True)).checked()


def test_a_rates_sensitivity_counts_that_the_curve_discounts_the_cds_too(tmp_path):
    """A lone payment's discounted exposure is the same on all days, so the sampled ones miss nothing of it."""
    payment = {name: BOOK[0][name] for name in ("trade_id", "counterparty", "netting_set", "currency", "notional")}
    payment |= {"type": "payment", "direction": "receive", "maturity_date": "2025-06-30"}
    more = "xva.sensitivities=true", "scenarios={five: {rates_bp: {2Y: 0, 5Y: 1, 10Y: 0}}}"
    results = execute(Request(project(tmp_path, [payment]), overrides=more, quiet=True)).checked()
    changes = [f"{name}_change" for name in ADJUSTMENTS]
    found = results.table("sensitivities").query("risk == 'rates' and tenor == '5Y'").iloc[0]
    assert found[changes].tolist() == pytest.approx(results.table("scenarios")[changes].iloc[0].tolist(), rel=2e-3)


def test_the_adjustments_add_up_over_trades_and_sets(results):
    summary = results.table("summary").set_index("netting_set")
    assert (summary[ADJUSTMENTS[:4]] > 0).all(axis=None)
    assert (summary["mva"] > 0).tolist() == [False, True, False]
    assert summary["capital"].notna().tolist() == [True, False, False]
    np.testing.assert_allclose(
        results.table("contributions").groupby("netting_set")[ADJUSTMENTS].sum(), summary[ADJUSTMENTS]
    )
    np.testing.assert_allclose(
        results.table("counterparties")[ADJUSTMENTS], summary.groupby("counterparty")[ADJUSTMENTS].sum()
    )


def test_a_contribution_is_the_slope_in_its_trades_size(results):
    more = pd.DataFrame([BOOK[1] | {"trade_id": "more", "notional": BOOK[1]["notional"] / 100}])
    change, share = results.whatif(more).iloc[0], results.table("contributions").set_index("trade_id").loc["T2"]
    whole = results.table("summary").iloc[0]
    for name in ADJUSTMENTS[:4]:
        assert 100 * change[f"{name}_change"] == pytest.approx(share[name], abs=0.02 * whole[name])


def test_a_what_if_with_a_new_counterparty_equals_a_run(results, tmp_path):
    new = swap("T5", "N")
    change = results.whatif(pd.DataFrame([new])).iloc[0]
    whole = execute(Request(project(tmp_path, [*BOOK, new]), quiet=True)).checked().table("summary", netting_set="N")
    for name in (*ADJUSTMENTS, "capital"):
        assert change[f"{name}_change"] == pytest.approx(whole[name].item(), rel=1e-4)


def test_new_spreads_revalue_nothing_and_give_the_scenarios_figures(tmp_path):
    config = project(tmp_path)
    first = execute(Request(config, quiet=True))
    assert first.computed["scenario"] == 1
    shocked = first.checked().table("scenarios").query("scenario == 'wider'")
    write_credit(tmp_path, wider_bp=50)
    second = execute(Request(config, overrides=("scenarios.both.credit_bp=10",), quiet=True))
    np.testing.assert_allclose(second.checked().table("summary")[ADJUSTMENTS], shocked[ADJUSTMENTS], rtol=1e-9)
    assert any("CDS spreads" in notice.message for notice in second.notices if notice.topic == "revised")
    third = execute(Request(config, overrides=("xva.funding_bp=60", "xva.own_credit=BBB"), quiet=True))
    assert not {"calibration", "cube", "book", "exposure", "scenario"} & {*second.computed, *third.computed}


def test_names_that_could_be_taken_for_others_are_pointed_out(tmp_path):
    config = project(tmp_path)
    with (tmp_path / "market" / MONTH_ENDS[-1] / "credit.csv").open("a") as file:
        file.write("bbb,3Y,130\n3M,5Y,60\n")
    assert any("differ only in case" in notice.message for notice in check(config, ()).notices)
    [fault] = check(config, ("scenarios={one: {credit_bp: {3M: 100}}}",)).faults
    assert "3M is both a tenor and a name" in fault
