"""A book shaped like a bank's, and what each feature of a desk adds to its cost."""

import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import scengen
from benchmarks.currencies import fx_book
from benchmarks.features import THREE_FACTORS, options_like
from benchmarks.harness import AS_OF, Bench, Cost, edit_trades, figure, quickest
from benchmarks.make_fx_book import PRICES_IN_EUR

_HUGE_SETS, _TRADES_IN_EACH, _TINY_SETS, _OPTIONS, _PATHS = 4, 5000, 2000, 200, 2048
_BERMUDANS, _FLOORED, _CREDIT_CURVES = 200, 200, 20
_TRADES = _HUGE_SETS * _TRADES_IN_EACH + 3 * _TINY_SETS


def plain_bank(bench: Bench) -> Path:
    """The project's folder. It has nothing that the second release could not run."""
    if (project := bench.folder / f"fx-{_TRADES}-1-bank").exists():
        return project
    project = fx_book(bench, _TRADES, 1, "-bank")
    edit_trades(project, _as_a_bank)
    margin_half_the_sets(project)
    return project


def margin_half_the_sets(project: Path) -> None:
    """It also gives every set a hazard rate, and the project three factors and the bank's number of paths."""
    names = pd.read_csv(project / "trades.csv", usecols=["netting_set"])["netting_set"].drop_duplicates().sort_values()
    terms = pd.DataFrame({"netting_set": names, "hazard_rate": 0.02, "recovery": 0.4})
    margin = pd.DataFrame({"threshold": 0, "minimum_transfer": 100_000, "mpor_days": 20}, index=names.index[::2])
    terms.join(margin).to_csv(project / "netting_sets.csv", index=False)

    config = yaml.safe_load((project / "scengen.yaml").read_text())
    config["models"]["hw"] = yaml.safe_load(THREE_FACTORS.partition("=")[2]) | {"fx_sigma": {"USD": 0.1, "GBP": 0.09}}
    config["simulation"] |= {"grid": "default", "paths": _PATHS}
    (project / "scengen.yaml").write_text(yaml.safe_dump(config | {"netting_sets": "netting_sets.csv"}))


def full_bank(bench: Bench) -> Path:
    """The plain bank with Bermudans, floors, resetting notionals, credit curves, funding and limits."""
    project = Path(shutil.copytree(plain_bank(bench), bench.folder / "full-bank", dirs_exist_ok=True))
    edit_trades(project, _with_every_product)
    days = pd.bdate_range(end=AS_OF, periods=400).date
    prices = {f"{name}EUR": PRICES_IN_EUR[name] for name in ("USD", "GBP")}
    pd.DataFrame({"date": days, **prices}).to_csv(project / "fx_history.csv", index=False)

    curves = [f"Curve {number}" for number in range(_CREDIT_CURVES)]
    quotes = [(name, f"{years}Y", 40 + 10 * n + 5 * years) for n, name in enumerate(curves) for years in (1, 3, 5, 10)]
    spreads = pd.DataFrame(quotes, columns=["name", "tenor", "spread_bp"])
    spreads.to_csv(project / "market" / str(AS_OF) / "credit.csv", index=False)
    names = pd.read_csv(project / "trades.csv", usecols=["counterparty"]).drop_duplicates()
    names.assign(credit_curve=np.resize(curves, len(names))).to_csv(project / "counterparties.csv", index=False)
    bands = names.merge(pd.DataFrame({"until": ["1Y", "5Y", "10Y", ""], "limit": 5e7}), how="cross")
    bands.to_csv(project / "limits.csv", index=False)

    terms = pd.read_csv(project / "netting_sets.csv").drop(columns=["hazard_rate", "recovery"]).dropna()
    terms.to_csv(project / "netting_sets.csv", index=False)
    with_initial_margin = terms.assign(initial_margin=np.where(np.arange(len(terms)) % 10 == 0, "both", ""))
    with_initial_margin.to_csv(project / "initial_margin.csv", index=False)

    config = yaml.safe_load((project / "scengen.yaml").read_text())
    config |= {name: f"{name}.csv" for name in ("fx_history", "counterparties", "limits")}
    (project / "scengen.yaml").write_text(yaml.safe_dump(config | {"xva": {"own_credit": curves[0], "funding_bp": 90}}))
    return project


def run(bench: Bench) -> None:
    project = plain_bank(bench)
    label = f"{_TRADES + _OPTIONS:,} trades in {_HUGE_SETS + _TINY_SETS:,} sets, half margined"
    whole = bench.run(label, project)
    bench.run("  with none margined", project, "netting_sets=null")

    project = full_bank(bench)
    full = bench.run("  with Bermudans, floors, resets, credit curves, limits", project)
    figure("times the time of the plain bank", full.wall / whole.wall)
    _pre_deal_check(bench, project, full)
    for feature, setting, most in (
        ("initial margin in a tenth of the margined sets", "netting_sets=initial_margin.csv", 1.3),
        ("sensitivities", "xva.sensitivities=true", 3),
    ):
        figure("times the time without", bench.run(f"  and {feature}", project, setting).wall / full.wall, most=most)


def _pre_deal_check(bench: Bench, project: Path, whole: Cost) -> None:
    """One more swap in a margined set of 5,000 trades."""
    swaps = pd.read_csv(project / "trades.csv", low_memory=False).query("netting_set == 'NS0000' and type == 'swap'")
    results, candidate = scengen.open(bench.store), swaps.head(1).assign(trade_id="NEW")
    check = partial(results.whatif, candidate, limits=True, quiet=True)
    figure("the first pre-deal check in an open store, seconds", quickest(check, repeats=1))
    figure("a whole run over each further check: times the time", whole.wall / quickest(check), least=50)


def _as_a_bank(trades: pd.DataFrame) -> pd.DataFrame:
    number, in_huge_sets = pd.factorize(trades["trade_id"])[0], _HUGE_SETS * _TRADES_IN_EACH
    group = np.where(number < in_huge_sets, number % _HUGE_SETS, _HUGE_SETS + (number - in_huge_sets) // 3)
    names = pd.Series(group).map("{:04d}".format)
    in_sets = trades.assign(counterparty="CP" + names, netting_set="NS" + names)
    euro_swaps = in_sets[(in_sets["type"] == "swap") & (in_sets["currency"] == "EUR")]
    return pd.concat([in_sets, options_like(euro_swaps.sample(_OPTIONS, random_state=1))])


def _with_every_product(trades: pd.DataFrame) -> pd.DataFrame:
    """Some euro swaps get a floor, every floating dollar leg resets, and there are further Bermudan swaptions."""
    euro_swaps = trades[(trades["type"] == "swap") & (trades["currency"] == "EUR")]
    floored = euro_swaps.sample(_FLOORED, random_state=2).index
    resets = (trades["type"] == "leg") & (trades["float_index"] == "USD-SOFR")
    options = options_like(euro_swaps.sample(2 * _BERMUDANS, random_state=3))
    bermudans = options[options["type"] == "swaption"].assign(exercise="bermudan")
    changed = trades.assign(index_floor=pd.Series(0.0, floored), notional_reset=np.where(resets, "true", ""))
    return pd.concat([changed, bermudans.assign(trade_id="B" + bermudans["trade_id"])])
