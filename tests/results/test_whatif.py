import numpy as np
import pandas as pd
import pytest

import scengen
from tests.projects import MONTH_ENDS, command, run_project, swap, write_table

CANDIDATES = (
    swap("W1", direction="receive", notional=7_000_000, start_date="2018-03-20", maturity_date="2026-03-20"),
    swap("W2", "B", type="swaption", position="long", expiry_date="2018-09-12", settlement="physical"),
    swap("W3", "NEW", type="cap", position="long", fixed_rate=0.01),
)


def test_it_equals_a_full_run_with_the_trades_added_and_leaves_the_store_alone(store, results, project_with):
    def files():
        return {path: path.stat().st_mtime_ns for path in store.rglob("*")}

    untouched, full = files(), scengen.open(project_with(CANDIDATES, MONTH_ENDS[1:]))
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


def test_the_command_starts_no_cluster_and_names_a_new_set(store, tmp_path):
    trades = write_table(tmp_path / "new.csv", [swap("W1", "NEW")])
    done = command(
        "whatif", store, trades, "--model", "one", "--as-of", "2018-05-31", env={"PYTHONPROFILEIMPORTTIME": "1"}
    )
    assert "nothing to net against: NEW" in done.stderr
    assert [line.split()[3] for line in done.stdout.splitlines()[1:]] == [
        *("npv", "peak_ee", "epe", "peak_pfe", "ead", "cva", "capital")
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
