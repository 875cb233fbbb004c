import os

import numpy as np
import pandas as pd
import pytest

import scengen
from tests.projects import BOOK, command, run_project, swap, write_table

CANDIDATES = (
    swap("W1", direction="receive", notional=7_000_000, start_date="2018-03-20", maturity_date="2026-03-20"),
    swap("W2", "B", type="swaption", position="long", expiry_date="2018-09-12", settlement="physical"),
    swap("W3", "NEW", type="cap", position="long", fixed_rate=0.01),
)


def test_it_equals_a_full_run_with_the_trades_added_and_leaves_the_store_alone(store, results, project_with):
    def files():
        return {path: path.stat().st_mtime_ns for path in store.rglob("*")}

    untouched, full = files(), scengen.open(project_with(CANDIDATES))
    for name, keys, figures in (
        ("summary", ["as_of", "model", "netting_set"], ["npv", "epe", "peak_pfe", "ead", "cva", "capital"]),
        ("profiles", ["as_of", "model", "netting_set", "date"], ["ee", "pfe"]),
    ):
        table = results.whatif(pd.DataFrame(list(CANDIDATES)), profiles=name == "profiles").set_index(keys)
        assert set(table.index.droplevel(["as_of", *keys[3:]])) == {
            (m, s) for m in results.models for s in ("A", "B", "NEW")
        }
        for side, run in (("before", results), ("after", full)):
            expected = run.table(name).set_index(keys)[figures].reindex(table.index, fill_value=0.0)
            np.testing.assert_allclose(table[[f"{f}_{side}" for f in figures]], expected, rtol=1e-9, atol=1e-5)
    assert files() == untouched


AMENDED = BOOK[1] | {"notional": 9_000_000}


@pytest.mark.parametrize(
    ("added", "removed", "sets"),
    [([], ["T3"], ["B"]), ([AMENDED], ["T2", "T4"], ["A", "C"]), ([], ["T1", "T2"], ["A"])],
    ids=["a margined set ends", "a trade is amended and a sibling ends", "a counterparty ends"],
)
def test_removing_trades_equals_a_run_without_them(added, removed, sets, tmp_path):
    terms = [{"netting_set": name, "hazard_rate": 0.02, "recovery": 0.4} for name in "AC"]
    terms.append({"netting_set": "B", "hazard_rate": 0.02, "recovery": 0.4, "threshold": 50_000, "mpor_days": 10})
    settings = {"netting_sets": terms, "simulation": {"paths": 128, "grid": ["6M", "1Y", "2Y"]}}
    whole = run_project(tmp_path / "whole", BOOK, **settings)
    changed = run_project(tmp_path / "changed", [t for t in BOOK if t["trade_id"] not in removed] + added, **settings)
    table = whole.whatif(added, remove=removed)
    assert list(table["netting_set"]) == sets
    for side, run in (("before", whole), ("after", changed)):
        for prefix, name, key in (("", "summary", "netting_set"), ("counterparty_", "counterparties", "counterparty")):
            expected = run.table(name).set_index(key).select_dtypes(float).reindex(table[key], fill_value=0.0)
            for figure in ("npv", "peak_pfe", "ead", "cva"):
                np.testing.assert_allclose(table[f"{prefix}{figure}_{side}"], expected[figure], rtol=1e-9, atol=1e-5)
    by_date = whole.whatif(added, remove=removed, profiles=True).set_index(["netting_set", "date"])
    expected = changed.table("profiles").set_index(["netting_set", "date"])["ee"].reindex(by_date.index, fill_value=0.0)
    assert len(by_date) == 4 * len(sets)
    np.testing.assert_allclose(by_date["ee_after"], expected, rtol=1e-9, atol=1e-5)


def test_the_command_removes_a_trade_and_shows_its_counterparty(store):
    lines = command("whatif", store, "--remove", "T4", "--model", "one").stdout.splitlines()
    after = {line.split()[3]: line.split()[5:6] for line in lines[1:]}
    assert float(after["ead"][0]) == 0 < float(after["counterparty_ead"][0].replace(",", ""))


def test_a_figure_that_a_new_set_leaves_unknown_is_shown_as_empty_after_the_change(store, results, tmp_path):
    """The counterparty's other sets have credit terms, and the new one has none."""
    candidate = swap("W1", "WITHOUT-TERMS") | {"counterparty": BOOK[0]["counterparty"]}
    [row] = results.whatif([candidate], model="one").to_dict("records")
    assert row["counterparty_cva_before"] > 0
    assert np.isnan(row["counterparty_cva_after"]) and np.isnan(row["counterparty_cva_change"])
    assert "cva_after" not in row

    shown = command("whatif", store, write_table(tmp_path / "new.csv", [candidate]), "--model", "one").stdout
    [[before]] = [cells[4:] for cells in map(str.split, shown.splitlines()) if cells[3] == "counterparty_cva"]
    assert float(before.replace(",", "")) == pytest.approx(row["counterparty_cva_before"], abs=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"remove": "T9"}, "no trade T9"), ({}, "give some trades"), ({"trades": [1]}, "a list of dicts")],
)
def test_a_question_that_cannot_be_answered_is_refused(results, arguments, message):
    with pytest.raises(scengen.InputError, match=message):
        results.whatif(**arguments)


def test_the_command_starts_no_cluster_and_names_a_new_set(store, tmp_path):
    trades = write_table(tmp_path / "new.csv", [swap("W1", "NEW")])
    done = command(
        "whatif",
        store,
        trades,
        "--model",
        "one",
        "--as-of",
        "2018-05-31",
        env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
    )
    assert "nothing to net against: NEW" in done.stderr
    assert [line.split()[3] for line in done.stdout.splitlines()[1:]] == [
        *("npv", "peak_ee", "epe", "peak_pfe", "ead", "cva", "capital", "ead_sa_ccr")
    ]
    imported = {line.rsplit("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "pandas" in imported
    assert not imported & {"distributed", "prefect"}


def test_a_rate_far_from_the_market_gets_a_notice(results):
    table = results.whatif(pd.DataFrame([swap("W1", fixed_rate=0.12)]), model="one")
    assert any("far from the fixed rate of W1" in notice for notice in table.attrs["notices"])


@pytest.mark.parametrize(
    ("trade", "message"),
    [
        (swap("T1"), "already has the trades T1"),
        (swap("T3"), "already has the trades T3"),
        (swap("A", "", counterparty="CP-A"), "also a netting set's name"),
        (swap("W1", counterparty="Other"), "netting set A belongs to CP-A"),
        (swap("W1", currency="USD"), "USD"),
        (swap("W1", start_date="2018-06-01", float_index="EUR-EURIBOR-3M"), "EUR-EURIBOR-3M"),
    ],
)
def test_a_candidate_that_cannot_join_is_refused(results, trade, message):
    with pytest.raises(scengen.InputError, match=message):
        results.whatif(pd.DataFrame([trade]))


def test_a_candidate_cannot_net_with_a_trade_that_stands_alone_as_in_a_run(tmp_path):
    book = [swap("SOLO", "", counterparty="X"), swap("NAMESAKE", "NAMESAKE", counterparty="X")]
    results = run_project(tmp_path, book)
    assert len(results.whatif(pd.DataFrame([swap("W1", "NAMESAKE", counterparty="X")]))) == 1
    candidate, refusal = swap("W1", "SOLO", counterparty="X"), "SOLO.* stands alone but is also a netting set's name"
    with pytest.raises(scengen.InputError, match=refusal):
        results.whatif(pd.DataFrame([candidate]))
    with pytest.raises(scengen.InputError, match=refusal):
        run_project(tmp_path, [*book, candidate])


def test_an_amended_trade_keeps_its_steps_only_where_they_fit(tmp_path):
    matured = swap("OLD", "Z", start_date="2012-03-14", maturity_date="2017-03-14")
    steps = [{"trade_id": "T1", "date": "2023-09-14", "notional": 5_000_000}]
    results = run_project(tmp_path, [swap("T1"), matured], notionals=steps, simulation={"paths": 64, "grid": ["1Y"]})
    same = results.whatif([swap("T1")], remove="T1")
    assert same["npv_change"].abs().max() < 1e-6 and "keep their notional steps" in same.attrs["notices"][0]
    with pytest.raises(scengen.InputError, match="T1 has notional steps"):
        results.whatif([swap("T1", type="cap", position="long")], remove="T1")
    assert "nothing changes" in results.whatif(pd.DataFrame(), remove="OLD").attrs["notices"][-1]
