"""The table `attribution`: EAD revalued, on the same draws, with each mix of two month-ends' inputs."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from scengen.calibration.registry import ModelSpec
from scengen.engine.engine import Engine
from scengen.errors import InputError, Notice
from scengen.exposure.blocks import Budget, set_parts
from scengen.exposure.figures import Horizons
from scengen.exposure.revaluation import eepe_of_sets
from scengen.market.quotes import SnapshotQuotes
from scengen.market.snapshot import MarketRules, build_snapshot
from scengen.pipeline.month_view import MonthView
from scengen.pipeline.stage import Stage
from scengen.pipeline.stages.calibration import refit
from scengen.pipeline.stages.costs import revaluation_seconds
from scengen.results.book_files import read_sets
from scengen.simulation.paths import Simulation
from scengen.store.objects import Draft, Output
from scengen.studies.attribution import CORNERS, Corner, shapley_split, with_whole_moves


@dataclass(frozen=True)
class MonthInputs:
    """One of the two month-ends that are compared."""

    stored: MonthView
    quotes: SnapshotQuotes
    fitted: dict[str, Any]  # the calibration's parameters and speeds


@dataclass(frozen=True, kw_only=True)
class AttributionStage(Stage):
    kind = "attribution"

    before: MonthInputs
    after: MonthInputs
    spec: ModelSpec
    rules: dict[str, MarketRules]
    alpha: float

    def work(self, engine: Engine, draft: Draft) -> Output:
        months = self.before.stored, self.after.stored
        stored = (month.stored("exposure").table("summary").set_index("netting_set")["ead"] for month in months)
        ead = dict(zip((CORNERS[0], CORNERS[-1]), stored, strict=True))
        _, draws = self.after.stored.grid()
        budget = Budget(engine.memory, draws.paths)
        parts = [set_parts(month.stored("book").table("sets"), budget, 1) for month in months]
        blocks = [(corner, part) for corner in CORNERS[1:-1] for part in parts[corner[-1]]]
        try:
            found = engine.map(self.label, [partial(self._mixed_ead, corner, part, budget) for corner, part in blocks])
        except InputError as error:
            message = f"The change in EAD is not attributed, because the two month-ends' inputs do not mix: {error}"
            return Output(notices=[Notice("no-attribution", message)])
        for corner in CORNERS[1:-1]:
            ead[corner] = pd.concat([values for (mix, _), values in zip(blocks, found, strict=True) if mix == corner])
        table = shapley_split(ead)
        owners = (m.stored("exposure").table("summary").set_index("netting_set")["counterparty"] for m in months)
        shown = table["netting_set"].isin(ead[CORNERS[0]].index.union(ead[CORNERS[-1]].index))
        return Output(draft.write_tables({"attribution": with_whole_moves(table[shown], *owners)}))

    def seconds(self) -> float:
        return revaluation_seconds(self.after.stored)

    def _mixed_ead(self, corner: Corner, part: range, budget: Budget) -> "pd.Series[float]":
        """The portfolio brings the date. The other two are quotes, so curves are rebuilt and steps refitted on it."""
        curve, volatility, portfolio = (self.after if side else self.before for side in corner)
        month, fitted = portfolio.stored, volatility.fitted
        quotes = curve.quotes.seen_on(portfolio.quotes.as_of)
        quoted = {
            name: own
            for name, own in volatility.quotes.rates.items()
            if self.spec.for_currency(name).source == "swaptions"
        }
        rates = {
            currency: replace(own, swaptions=quoted[currency].swaptions if currency in quoted else None)
            for currency, own in quotes.rates.items()
        }
        snapshot = build_snapshot(replace(quotes, rates=rates), self.rules)
        model = refit(self.spec, snapshot, fitted).build(snapshot)

        days, draws = month.grid()
        dates = Horizons.of(snapshot.as_of, days).dates_in_year
        trades, sets = read_sets(month.stored("book"), part)
        simulation = Simulation.simulated(model, days, draws, dates)
        eepe = eepe_of_sets(month.resolved(trades, sets, snapshot), simulation, budget.sets)
        return pd.Series(self.alpha * eepe, sets["netting_set"])
