"""The table `attribution`: EAD revalued, on the same draws, with each mix of two month-ends' inputs."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import pandas as pd

from scengen.calibration.fitting import calibrate
from scengen.config.model_specs import ModelSpec
from scengen.engine.engine import Engine
from scengen.errors import InputError, Notice
from scengen.exposure.blocks import Budget, first_year, set_parts
from scengen.exposure.revaluation import revalue
from scengen.exposure.tables import exposure_at_default
from scengen.market.quotes import Quotes
from scengen.market.snapshot import MarketRules, build_market
from scengen.models.parameters import build_model
from scengen.results.book_files import read_sets
from scengen.results.stored_month import StoredMonth
from scengen.simulation.paths import Simulation
from scengen.store.objects import Draft, Output
from scengen.studies.attribution import CORNERS, Corner, shapley_split


@dataclass(frozen=True)
class Change:
    """The previous month-end and this one, under one model."""

    cases: tuple[StoredMonth, StoredMonth]
    quotes: tuple[Quotes, Quotes]
    spec: ModelSpec
    rules: MarketRules
    alpha: float


def store_attribution(change: Change, engine: Engine, draft: Draft) -> Output:
    stored = (case.stored("exposure").table("summary").set_index("netting_set")["ead"] for case in change.cases)
    ead = dict(zip((CORNERS[0], CORNERS[-1]), stored, strict=True))
    budget = Budget(engine.memory, change.cases[1].grid()[1].paths)
    parts = [set_parts(case.stored("book").table("sets"), budget, 1) for case in change.cases]
    blocks = [(corner, part) for corner in CORNERS[1:-1] for part in parts[corner[-1]]]
    try:
        found = engine.map([partial(_mixed_ead, change, corner, part, budget) for corner, part in blocks])
    except InputError as error:
        message = f"The change in EAD is not attributed, because the two month-ends' inputs do not mix: {error}"
        return Output(notices=[Notice("no-attribution", message)])
    for corner in CORNERS[1:-1]:
        ead[corner] = pd.concat([values for (mix, _), values in zip(blocks, found, strict=True) if mix == corner])
    table = shapley_split(ead)
    shown = table["netting_set"].isin(ead[CORNERS[0]].index.union(ead[CORNERS[-1]].index))
    return Output(draft.write_tables({"attribution": table[shown]}))


def _mixed_ead(change: Change, corner: Corner, part: range, budget: Budget) -> "pd.Series[float]":
    """The portfolio brings the date. The other two are quotes, so curves are rebuilt and steps refitted on it."""
    curve, volatility, portfolio = corner
    case, fitted = change.cases[portfolio], change.cases[volatility].stored("calibration").info
    quotes = _redated(change.quotes[curve], change.quotes[portfolio].as_of)
    swaptions = change.quotes[volatility].swaptions if change.spec.source == "swaptions" else None
    market = build_market(replace(quotes, swaptions=swaptions), change.rules)
    from_history = change.spec.source == "history"
    parameters = (
        fitted["parameters"] if from_history else calibrate(change.spec, market, None, fitted["speeds"]).parameters
    )

    days, draws = case.grid()
    dates = first_year(market.as_of, days)[1]
    trades, sets = read_sets(case.stored("book"), part)
    simulation = Simulation.simulated(build_model(parameters, market.discount), days, draws, dates)
    profiles = revalue(case.resolved(trades, sets, market), simulation, range(dates), None, False, 0, budget.sets)
    return pd.Series(exposure_at_default(profiles, market.as_of, days, change.alpha)[: len(sets)], sets["netting_set"])


def _redated(quotes: Quotes, as_of: date) -> Quotes:
    """The same quotes by remaining life, as if seen on another day."""
    shift = as_of - quotes.as_of
    curves = tuple(
        replace(curve, pillars=tuple(str(date.fromisoformat(day) + shift) for day in curve.pillars))
        if curve.dated
        else curve
        for curve in quotes.curves
    )
    return replace(quotes, as_of=as_of, curves=curves)
