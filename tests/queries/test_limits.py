"""Limits in a run, in a what-if and at the command line."""

import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import scengen
from scengen.cli.main import app
from scengen.pipeline.check import check
from scengen.pipeline.request import Request
from scengen.pipeline.run import execute
from tests.projects import GIVEN, swap, write_project, write_table

SHORT = {"type": "swap", "maturity_date": "2022-09-14"}
EXOTIC = {"type": "snowball", "asset_class": "rates", "market_value": 5e4, "maturity_date": "2019-01-15"}
BOOK = [
    swap("T1", "open", counterparty="Group", **SHORT),
    swap("T2", "margined", counterparty="Group", direction="receive", **SHORT),
    swap("T3", "B", **SHORT),
    swap("T4", "free", **SHORT),
    swap("X", "", counterparty="CP-B", **EXOTIC),
]
TRADE = swap("NEW", "margined", counterparty="Group", notional=3e7, **SHORT)
FIRST_TRADE = swap("FIRST", "new", counterparty="Prospect", **SHORT)


def write_limits(folder, amount):
    rows = [
        {"counterparty": name, "until": until, "limit": amount}
        for name in ("Group", "CP-B", "Prospect")
        for until in ("6M", "12M", "All" if name == "Group" else "")
    ]
    write_table(folder / "limits.csv", rows)


def project(folder, trades=BOOK):
    write_limits(folder, 2e6)
    return write_project(
        folder,
        trades,
        netting_sets=[{"netting_set": "margined", "threshold": 0, "mpor_days": 10}],
        limits="limits.csv",
        unsupported="add-on",
        models={"calm": GIVEN, "wild": GIVEN | {"sigma": 0.02}},
        simulation={"paths": 256, "grid": ["6M", "1Y", "2Y", "5Y"], "tenors": ["5Y"]},
    )


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    config = project(tmp_path_factory.mktemp("limits"))
    return config, scengen.run(config, quiet=True)


@pytest.fixture
def config(desk, tmp_path):
    return shutil.copytree(desk[0].parent, tmp_path / "project") / "scengen.yaml"


def status(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).exit_code


def test_peaks_are_the_daily_ones_with_add_ons_until_they_mature(desk):
    config, results = desk
    table = results.table("limits", model="calm").set_index(["counterparty", "until"])
    group = results.table("counterparties", model="calm", counterparty="Group").iloc[0]
    assert table["peak"]["Group"].max() == group["peak_pfe"]
    assert table["peak_date"][table["peak"] == group["peak_pfe"]].tolist() == [group["peak_pfe_date"]]
    spans = results.table("timeline", model="calm", netting_set="B")
    add_on = 5e4 + 5 * results.table("sa_ccr", model="calm", netting_set="X")["addon"][0]
    assert table["peak"]["CP-B", "6M"] == pytest.approx(spans.query("last <= '2018-12-29'")["peak_pfe"].max() + add_on)
    assert table["peak"]["CP-B", ""] == spans.query("first > '2019-06-29'")["peak_pfe"].max()
    said = {notice.topic: notice.message for notice in check(config, ()).notices}
    assert "Prospect" in said["unused-limit"] and "CP-free" in said["no-limit"]
    assert {said["unused-limit"], said["no-limit"]} <= set(results.table("notices")["message"])


def test_a_what_if_gives_the_bands_and_the_sa_ccr_of_a_full_run(desk, tmp_path):
    _, results = desk
    full = scengen.run(project(tmp_path, [*BOOK[:2], *BOOK[3:], TRADE, FIRST_TRADE]), quiet=True)
    keys, change = ["model", "counterparty", "until"], {"trades": [TRADE, FIRST_TRADE], "remove": "T3"}
    bands = results.whatif(**change, limits=True).set_index(keys)
    before, after = (run.table("limits").set_index(keys) for run in (results, full))
    assert bands.index.equals(after.index[~np.isclose(after["peak"], before["peak"])]) and len(bands) == 18
    np.testing.assert_allclose(bands[["peak_after", "headroom_after"]], after[["peak", "headroom"]], rtol=1e-9)
    assert bands["peak_before"].equals(before["peak"]) and bands["breach_after"].equals(after["breach"])

    sets = results.whatif(**change).set_index(["model", "netting_set"])
    for side, run in (("before", results), ("after", full)):
        standardised = run.table("sa_ccr").set_index(["model", "netting_set"])["ead"]
        np.testing.assert_allclose(sets[f"ead_sa_ccr_{side}"], standardised.reindex(sets.index, fill_value=0))


def test_a_what_if_says_where_no_limit_would_stop_it(desk, capsys):
    table = desk[1].whatif([swap("NEW", "free", **SHORT)], limits=True)
    assert table.empty and "breach_after" in table
    assert "notice: These counterparties have no limit: CP-free." in capsys.readouterr().err


def test_a_what_if_cannot_slip_past_a_limit_by_another_spelling(desk):
    with pytest.raises(scengen.InputError, match="GROUP has no limit, but Group has"):
        desk[1].whatif([swap("NEW", "fresh", counterparty="GROUP", **SHORT)], limits=True)


def test_a_changed_amount_revalues_nothing(config):
    write_limits(config.parent, 1e5)
    outcome = execute(Request(config, quiet=True))
    assert dict(outcome.computed) == {"limits": 2}
    said = {(notice.topic, notice.model): notice.message for notice in outcome.notices}
    assert "a change in: limits." in said["revised", "calm"]
    assert "Group" in said["limit-breach", "calm"] and ("limit-breach", "wild") not in said


def test_the_deciding_model_sets_the_exit_status(desk, config):
    peaks = desk[1].table("limits").groupby("model")["peak"].max()
    write_limits(config.parent, 1.01 * peaks["calm"])
    assert status("run", config, "--fail-on-breach") == 0
    large = write_table(config.parent / "large.csv", [TRADE | {"netting_set": "open"}])
    small = write_table(config.parent / "small.csv", [TRADE | {"netting_set": "open", "notional": 1000}])
    assert status("whatif", config, large) == status("whatif", config, small, "--limits", "--fail-on-breach") == 0
    assert status("whatif", config, large, "--fail-on-breach", "--model", "wild") == 3
    assert status("run", config, "--fail-on-breach", "--set", "limit_model=wild") == 3
    assert status("whatif", config, small, "--limits", "--fail-on-breach") == 3
    assert status("whatif", config, "--remove", "T1", "--fail-on-breach") == 0


def test_a_pre_deal_check_cannot_pass_a_band_that_lies_beyond_the_grid(config):
    write_table(
        config.parent / "limits.csv", [{"counterparty": "Group", "until": until, "limit": 1e9} for until in ("6Y", "")]
    )
    scengen.run(config, quiet=True)
    long = write_table(config.parent / "long.csv", [TRADE | {"maturity_date": "2038-09-14"}])
    with pytest.raises(scengen.InputError, match="cannot be checked"):
        status("whatif", config, long, "--fail-on-breach")


def test_a_check_that_could_not_fail_is_refused(config, results):
    with pytest.raises(scengen.InputError, match="needs limits"):
        status("run", config, "--fail-on-breach", "--set", "limits=null")
    with pytest.raises(scengen.InputError, match="has no limits"):
        results.whatif(remove="T1", limits=True)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ({"limit": -1}, "is negative"),
        ({"limit": None}, "write the amount"),
        ({"until": 5}, "has no unit"),
        ({"until": "1Y", "limit": 7}, "counterparty and band"),
        ({"currency": "USD"}, "not the project's currency"),
        ({"limit ccy": "JPY"}, "not the project's currency"),
        ({"expires": "2019-01-01"}, "expires"),
    ],
)
def test_a_limit_that_is_unclear_is_refused(config, row, fault):
    rows = pd.read_csv(config.parent / "limits.csv").to_dict("records")
    write_table(config.parent / "limits.csv", [*rows, {"counterparty": "Group", "until": "9Y", "limit": 1e6} | row])
    assert fault in " ".join(check(config, ()).faults)
