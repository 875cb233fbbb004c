"""Sensitivities to rates, exchange rates and volatility, against scenarios and runs on the same draws."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

import scengen

TENORS = ["1Y", "2Y", "5Y", "10Y", "20Y", "30Y"]
ADJUSTMENTS = ["cva", "fca", "fba", "mva"]
A_CENT = 0.01
TERMS = {
    "open": {},
    "margined": {"threshold": 1e5},
    "unpaid": {"threshold": 5e4, "flows_in_mpor": "none", "mpor_days": 20},
    "initial": {"threshold": 2e5, "initial_margin": "both", "im_threshold": 1e5},
    "unenforceable": {"threshold": 0, "netting_enforceable": False},
}


def one_basis_point(currency, tenor):
    return {"rates_bp": {currency: {each: float(each == tenor) for each in TENORS}}}


SCENARIOS = {
    ("rates", "EUR", "2Y"): one_basis_point("EUR", "2Y"),
    ("rates", "USD", "5Y"): one_basis_point("USD", "5Y"),
    ("rates", "GBP", "1Y"): one_basis_point("GBP", "1Y"),
    ("fx", "USD", ""): {"fx_pct": {"USD": 1}},
}


def trade(name, netting_set, kind, **terms):
    return {"trade_id": name, "counterparty": netting_set, "netting_set": netting_set, "type": kind} | terms


def trades(name):
    swap = {"notional": 1e7, "direction": "pay", "start_date": "2018-09-14", "maturity_date": "2021-09-14"}
    swaption = swap | {"position": "long", "settlement": "physical", "expiry_date": "2018-09-12"}
    fx = {"buy_currency": "USD", "buy_amount": 3e6, "sell_currency": "EUR", "sell_amount": 2.4e6}
    yield trade(f"{name}-1", name, "swap", currency="GBP", float_index="GBP-SONIA", fixed_rate=0.012, **swap)
    yield trade(f"{name}-2", name, "swaption", currency="USD", float_index="USD-SOFR", fixed_rate=0.025, **swaption)
    yield trade(f"{name}-3", name, "fx-option", position="long", maturity_date="2020-03-16", **fx)
    euribor = swap | {"currency": "EUR", "float_index": "EUR-EURIBOR-6M", "fixed_rate": 0.002}
    yield trade(f"{name}-4", name, "swaption", exercise="bermudan", **swaption | euribor | {"direction": "receive"})
    yield trade(f"{name}-5", name, "cap", position="short", **euribor | {"direction": None})


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moves")
    shutil.copytree(Path(__file__).parents[1] / "acceptance" / "cases" / "daily-fx", folder, dirs_exist_ok=True)
    euros_only = trade(
        "euros-1", "euros", "payment", currency="EUR", notional=1e6, direction="receive", maturity_date="2019-12-16"
    )
    pd.DataFrame([*(one for name in TERMS for one in trades(name)), euros_only]).to_csv(
        folder / "trades.csv", index=False
    )
    terms = pd.DataFrame([{"netting_set": name} | own for name, own in (TERMS | {"euros": {}}).items()])
    terms.assign(hazard_rate=0.02, recovery=0.4).to_csv(folder / "netting_sets.csv", index=False)
    config = yaml.safe_load((folder / "scengen.yaml").read_text())
    config["simulation"] |= {"paths": 2048, "grid": ["3M", "6M", "1Y", "2Y", "3Y", "4Y"]}
    config["xva"] = {"funding_bp": 80}
    return folder, config


def run(folder, config, name):
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(config))
    return scengen.run(folder / f"{name}.yaml", store=folder / name, quiet=True)


@pytest.fixture(scope="module")
def results(project):
    folder, config = project
    scenarios = {" ".join(move): shock for move, shock in SCENARIOS.items()}
    return run(folder, config | {"xva": config["xva"] | {"sensitivities": True}, "scenarios": scenarios}, "base")


def assert_close(results, move, expected):
    table = results.table("sensitivities").fillna({"tenor": ""})
    found = table[(table[["risk", "name", "tenor"]] == list(move)).all(axis=1)].set_index("counterparty")
    for name in ADJUSTMENTS:
        # The largest of its kind is the counterparty's own, so that a large set cannot hide a small one's error.
        largest = (
            table[table["risk"] == move[0]].set_index("counterparty")[f"{name}_change"].abs().groupby(level=0).max()
        )
        assert largest.max() > 0
        errors = found[f"{name}_change"].sub(expected[name], fill_value=0).abs()
        assert (errors <= 0.02 * largest.reindex(errors.index, fill_value=0) + A_CENT).all(), (name, errors / largest)


@pytest.mark.parametrize("move", SCENARIOS, ids=" ".join)
def test_a_sensitivity_is_its_scenarios_change(results, move):
    owners = results.table("summary")[["netting_set", "counterparty"]]
    changes = results.table("scenarios").merge(owners).query(f"scenario == '{' '.join(move)}'").groupby("counterparty")
    totals = changes[[f"{name}_change" for name in ADJUSTMENTS]].sum()
    assert_close(results, move, totals.set_axis(ADJUSTMENTS, axis=1))


def test_counterparties_with_rights_to_swaps_are_told_of_the_noise(results):
    [message] = results.table("notices").query("topic == 'noisy-sensitivities'")["message"]
    assert "margined" in message and "euros" not in message


@pytest.mark.parametrize("name", ["GBP", "GBPEUR"])
def test_a_sensitivity_to_volatility_is_a_run_with_that_volatility(project, results, name):
    folder, config = project
    model = config["models"]["hw"]
    if name == "GBP":
        model = model | {
            "currencies": model["currencies"] | {"GBP": {"sigma": 1.01 * model["currencies"]["GBP"]["sigma"]}}
        }
    else:
        model = model | {"fx_sigma": model["fx_sigma"] | {"GBP": 1.01 * model["fx_sigma"]["GBP"]}}
    before, after = (
        each.table("summary").groupby("counterparty")[ADJUSTMENTS].sum()
        for each in (results, run(folder, config | {"models": {"hw": model}}, name))
    )
    assert_close(results, ("volatility", name, ""), after - before)
