"""Three currencies beside ORE, and the cost of going from three to ten."""

import math
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import scengen
from benchmarks import make_book, make_fx_book
from benchmarks.harness import AS_OF, PATHS, Bench, figure
from benchmarks.ore import BEST_SIZE, ee_error, same_grid

_INDICES = {
    **{"EUR": "EUR-ESTR", "USD": "USD-SOFR", "GBP": "GBP-SONIA", "CHF": "CHF-SARON", "JPY": "JPY-TONA"},
    **{"CAD": "CAD-CORRA", "AUD": "AUD-AONIA", "SEK": "SEK-SWESTR", "NOK": "NOK-NOWA", "DKK": "DKK-DESTR"},
}
_EURO_PRICES = dict(zip(list(_INDICES)[1:], (1.23, 0.88, 1.18, 131, 1.59, 1.6, 10.3, 9.7, 7.45), strict=True))
_DANISH_INDEX = {"tenor": "ON", "calendar": "COPENHAGEN", "day_count": "ACT/360"}
# ORE fixes an overnight coupon when its period starts, which moves EE by some percent with yearly coupons.
_AGREEMENT = 0.04


def run(bench: Bench) -> None:
    small, large = fx_book(bench, BEST_SIZE, 1), fx_book(bench, 100_000, 1000)
    label = f"ORE amc-cg-full, {BEST_SIZE:,} trades in one set"
    peer, theirs = bench.run_ore(label, small, "amc-cg-full", PATHS, "ore_fx_peer.py")
    bench.run("scengen, the same", small, same_grid(theirs))
    gap = ee_error(theirs, scengen.open(bench.store).table("profiles"))
    figure("gap in discounted EE, share of the peak", gap, most=_AGREEMENT)
    ours = bench.run("scengen, 100,000 trades in 1,000 sets", large)
    figure("times ORE's rate per CPU second", (100_000 / ours.cpu) / (BEST_SIZE / peer.cpu), least=50)

    three, ten = (bench.run(f"10,000 swaps in 100 sets, {count} currencies", _swaps(bench, count)) for count in (3, 10))
    figure("ten currencies over three: times the time", ten.wall / three.wall)
    figure("and times the memory", ten.memory / three.memory)


def fx_book(bench: Bench, trades: int, sets: int, variant: str = "") -> Path:
    project = bench.folder / f"fx-{trades}-{sets}{variant}"
    make_fx_book.write_case(project, AS_OF, make_fx_book.trade_rows(AS_OF, trades, sets, 1, "1Y"))
    return project


def _swaps(bench: Bench, count: int) -> Path:
    """The usual book with overnight legs, every set holding every currency."""
    project, currencies = bench.book(10_000, 100, f"-{count}-currencies"), list(_INDICES)[:count]
    trades, market = pd.read_csv(project / "trades.csv"), project / "market" / str(AS_OF)
    currency = pd.Series(np.random.default_rng(1).choice(currencies, len(trades)))
    overnight = trades.assign(currency=currency, float_index=currency.map(_INDICES), float_frequency="1Y")
    overnight.to_csv(project / "trades.csv", index=False)

    pillars = [(years, AS_OF + timedelta(days=365 * years)) for years in (1, 5, 45)]
    curves = [(_INDICES[name], day, math.exp(-0.01 * years)) for name in currencies for years, day in pillars]
    make_book.write_csv(market / "curves.csv", ("curve", "date", "discount_factor"), curves)
    rates = [(f"EUR{name}", AS_OF, _EURO_PRICES[name]) for name in currencies[1:]]
    make_book.write_csv(market / "fx.csv", ("pair", "date", "rate"), rates)
    config = yaml.safe_load(make_book.CONFIG) | {"missing_fixings": "estimate", "indices": {"DKK-DESTR": _DANISH_INDEX}}
    config["models"]["hw"]["fx_sigma"] = dict.fromkeys(currencies[1:], 0.1)
    (project / "scengen.yaml").write_text(yaml.safe_dump(config))
    return project
