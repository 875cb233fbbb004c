"""Stress scenarios: the market and the model as a run on shifted inputs would have them, and what that changes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scengen.arrays import Floats
from scengen.config.decisions import Scenario
from scengen.market.curve import Curve
from scengen.market.dates import YEAR, Tenor, iso_dates
from scengen.market.quotes import CurveQuotes, SnapshotQuotes
from scengen.market.snapshot import MarketRules, Snapshot, build_snapshot

FIGURES = ["npv", "peak_pfe", "ead", "cva"]


def shocked_snapshot(quotes: SnapshotQuotes, rules: dict[str, MarketRules], scenario: Scenario) -> Snapshot:
    """Zero rates move at each curve's pillars. Each volatility quote is scaled in its own kind, Black or normal."""
    scaled = _with_volatilities_scaled(quotes, scenario.volatility)
    moved = build_snapshot(_with_rates_shifted(scaled, rules, scenario.rates_bp), rules)
    fx_today = {name: rate * (1 + scenario.fx_pct.get(name, 0) / 100) for name, rate in moved.fx_today.items()}
    return replace(moved, fx_today=fx_today)


def changes(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """From two tables `summary`: each set's figures after the shock, each followed by its change."""
    old, new = (summary.set_index("netting_set")[FIGURES] for summary in (before, after))
    columns: dict[str, pd.Series[float]] = {}
    for name in FIGURES:
        columns |= {name: new[name], f"{name}_change": new[name] - old[name]}
    return pd.DataFrame(columns, index=new.index).reset_index()


def _with_volatilities_scaled(quotes: SnapshotQuotes, factor: float) -> SnapshotQuotes:
    rates = {
        currency: replace(own, swaptions=replace(own.swaptions, values=_scaled(own.swaptions.values, factor)))
        for currency, own in quotes.rates.items()
        if own.swaptions
    }
    fx_vols = tuple(replace(pair, values=_scaled(pair.values, factor)) for pair in quotes.fx_vols)
    return replace(quotes, rates=quotes.rates | rates, fx_vols=fx_vols)


def _with_rates_shifted(
    quotes: SnapshotQuotes, rules: dict[str, MarketRules], rates_bp: float | dict[str, float]
) -> SnapshotQuotes:
    if not rates_bp:
        return quotes
    rates = {}
    for currency, market in build_snapshot(quotes, rules).markets.items():
        curves = [_shifted(name, market.curves[name], market.as_of, rates_bp) for name in sorted(market.curves)]
        rates[currency] = replace(quotes.rates[currency], curves=tuple(curves))
    return replace(quotes, rates=rates)


def _shifted(name: str, curve: Curve, as_of: int, rates_bp: float | dict[str, float]) -> CurveQuotes:
    days = np.rint(curve.times * YEAR).astype(np.int64)
    zero_rates = -curve.log_discounts / curve.times + _shift_bp(days / YEAR, as_of, rates_bp) / 1e4
    return CurveQuotes(name, "zero_rate", True, tuple(iso_dates(as_of + days)), tuple(zero_rates.tolist()))


def _shift_bp(times: Floats, as_of: int, rates_bp: float | dict[str, float]) -> Floats:
    """Linear between the scenario's tenors, and flat outside them."""
    if not isinstance(rates_bp, dict):
        return np.full(len(times), rates_bp)
    knots = [(Tenor.parse(tenor).after(as_of) - as_of) / YEAR for tenor in rates_bp]
    return np.asarray(np.interp(times, knots, list(rates_bp.values())))


def _scaled(values: tuple[float, ...], factor: float) -> tuple[float, ...]:
    return tuple(factor * value for value in values)
