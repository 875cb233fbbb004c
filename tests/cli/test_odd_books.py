"""Valid projects in which some table has no rows, or no figure. Each must run to its report."""

import pytest

import scengen
from tests.projects import command, swap, write_project, write_table

PAST = {"start_date": "2017-08-10", "maturity_date": "2018-02-10"}
ADD_ON = swap("J", "", counterparty="CP-A", type="inflation swap", asset_class="rates", market_value=1e5)
SECTORS = [{"counterparty": "CP-A", "sector": "financial", "pd": 0.01, "lgd": 0.45}]


def run(folder, trades, **settings):
    names = write_table(folder / "names.csv", SECTORS).name
    simulation = {"paths": 64, "grid": ["1Y", "11Y"]}
    config = write_project(
        folder, trades, counterparties=names, unsupported="add-on", simulation=simulation, **settings
    )
    shown = command("run", config).stdout
    assert (folder / "store" / "report.html").exists()
    return scengen.open(folder / "store"), shown


def test_a_book_in_which_all_has_matured(tmp_path):
    results, _ = run(tmp_path, [swap("T", **PAST)])
    assert results.table("cva_capital").empty


def test_a_book_in_which_only_an_add_on_is_live_and_has_terms_under_its_id(tmp_path):
    results, shown = run(tmp_path, [swap("T", **PAST), ADD_ON], netting_sets=[{"netting_set": "J", "cleared": True}])
    [row] = results.table("capital").itertuples()
    assert row.rwa == pytest.approx(0.02 * row.ead_sa_ccr)
    assert list(results.table("counterparties")["ead_add_on"]) == [row.ead_sa_ccr]
    assert "CP-A" in shown


def test_sensitivities_of_funding_without_any_credit(tmp_path):
    results, _ = run(tmp_path, [swap("T")], xva={"funding_bp": 80, "sensitivities": True})
    table = results.table("sensitivities")
    assert "cva_change" not in table and table["fca_change"].abs().max() > 0
