"""The table `attribution`: EAD revalued, on the same draws, with each mix of two month-ends' inputs."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from scengen.calibration.currencies.parameters import JointParameters
from scengen.calibration.registry import ModelSpec
from scengen.engine.engine import Engine
from scengen.errors import InputError, Notice
from scengen.exposure.blocks import Budget, set_parts
from scengen.exposure.figures import Horizons
from scengen.exposure.revaluation import eepe_of_sets
from scengen.market.quotes import FxVolQuotes, SnapshotQuotes
from scengen.market.snapshot import MarketRules, Snapshot, build_market, build_snapshot
from scengen.pipeline.keys import key
from scengen.pipeline.month_view import MonthView, curves_only
from scengen.pipeline.stage import Stage
from scengen.pipeline.stages.calibration import refit
from scengen.pipeline.stages.costs import revaluation_seconds
from scengen.results.book_files import read_sets
from scengen.simulation.paths import Simulation
from scengen.store.objects import Draft, Output
from scengen.studies.attribution import (
    AFTER,
    BEFORE,
    CORNERS,
    Corner,
    shapley_split,
    with_balances_moved,
    with_whole_moves,
)


@dataclass(frozen=True)
class MonthInputs:
    """One of the two month-ends that are compared."""

    stored: MonthView
    quotes: SnapshotQuotes
    fitted: dict[str, Any]  # the calibration's parameters and speeds

    def summary(self) -> pd.DataFrame:
        return self.stored.stored("exposure").table("summary").set_index("netting_set")


@dataclass(frozen=True)
class _Mix:
    """All that a corner's revaluation rests on. Corners with equal keys share one."""

    month: MonthView  # the portfolio's, which brings the date, the book, the grid and the draws
    snapshot: Snapshot
    parameters: JointParameters

    def key_parts(self) -> object:
        return self.month, curves_only(self.snapshot), self.parameters.to_json()


@dataclass(frozen=True, kw_only=True)
class AttributionStage(Stage):
    kind = "attribution"

    before: MonthInputs
    after: MonthInputs
    spec: ModelSpec
    rules: dict[str, MarketRules]
    alpha: float

    def work(self, engine: Engine, draft: Draft) -> Output:
        try:
            ead = self._ead_at_corners(engine)
        except InputError as error:
            message = f"The change in EAD is not attributed, because the two month-ends' inputs do not mix: {error}"
            return Output(notices=[Notice("no-attribution", message)])
        owners_before, owners_after = self.before.summary()["counterparty"], self.after.summary()["counterparty"]
        table = with_whole_moves(shapley_split(ead), owners_before, owners_after)
        return Output(draft.write_tables({"attribution": table}))

    def seconds(self) -> float:
        return revaluation_seconds(self.after.stored) * (2 if self._fx_has_moved() else 1)

    def _ead_at_corners(self, engine: Engine) -> "dict[Corner, pd.Series[float]]":
        ends = {BEFORE: self.before, AFTER: self.after}
        # Unchanged FX quotes imply other spreads over other curves. That is the curves' doing, so it goes with them.
        fx_has_moved = self._fx_has_moved()
        stand_in = {corner: corner if fx_has_moved else corner._replace(fx=corner.curve) for corner in CORNERS}
        between = sorted(set(stand_in.values()) - ends.keys())
        built = engine.map(self.label, [partial(self._mix, corner) for corner in between])
        mixes = dict(zip(between, built, strict=True)) | {corner: _unmixed(month) for corner, month in ends.items()}

        keys = {corner: key(mix) for corner, mix in mixes.items()}
        stored = {keys[corner]: month.summary()["ead"] for corner, month in ends.items()}
        due = {keys[corner]: mix for corner, mix in mixes.items() if keys[corner] not in stored}
        ead = stored | self._revalue(engine, due)
        return {corner: ead[keys[stand_in[corner]]] for corner in CORNERS}

    def _fx_has_moved(self) -> bool:
        return self.before.quotes.seen_on(self.after.quotes.as_of).fx != self.after.quotes.fx

    def _mix(self, corner: Corner) -> _Mix:
        """The quotes are taken by remaining life to the portfolio's date, where curves and steps are fitted again.

        The currencies are the portfolio's month-end's. It supplies whatever the other one lacks for one of them.
        """
        curve, volatility, portfolio, fx = (self.after if side else self.before for side in corner)
        own, day = portfolio.quotes, portfolio.quotes.as_of
        curves, swaptions = own.rates | curve.quotes.seen_on(day).rates, own.rates | volatility.quotes.rates
        unchanged = portfolio.stored.snapshot()
        linked = (
            unchanged if fx is portfolio else build_snapshot(_without_swaptions(fx.quotes.seen_on(day)), self.rules)
        )
        markets, fx_today = {}, {}
        for currency in own.rates:
            is_fitted = self.spec.for_currency(currency).source == "swaptions"
            quotes = replace(curves[currency], swaptions=swaptions[currency].swaptions if is_fitted else None)
            source = linked if currency in linked.markets else unchanged
            markets[currency] = replace(
                build_market(quotes, self.rules[currency]), spread=source.markets[currency].spread
            )
            fx_today[currency] = source.fx_today[currency]
        snapshot = Snapshot(markets, fx_today, _fx_volatilities(volatility.quotes, own))
        held = volatility.fitted if volatility.quotes.rates.keys() == own.rates.keys() else portfolio.fitted
        return _Mix(portfolio.stored, snapshot, refit(self.spec, snapshot, held))

    def _revalue(self, engine: Engine, mixes: dict[str, _Mix]) -> "dict[str, pd.Series[float]]":
        _, draws = self.after.stored.grid()
        budget = Budget(engine.memory, draws.paths)
        tasks = {
            (name, part): partial(_ead, mix, part, budget, self.alpha)
            for name, mix in mixes.items()
            for part in set_parts(mix.month.stored("book").table("sets"), budget, 1)
        }
        found: dict[str, list[pd.Series[float]]] = {name: [] for name in mixes}
        for (name, _), ead in zip(tasks, engine.map(self.label, list(tasks.values())), strict=True):
            found[name].append(ead)
        return {name: pd.concat(parts) for name, parts in found.items()}


def _unmixed(month: MonthInputs) -> _Mix:
    snapshot = month.stored.snapshot()
    return _Mix(month.stored, snapshot, JointParameters.from_json(month.fitted["parameters"], snapshot.currency))


def _without_swaptions(quotes: SnapshotQuotes) -> SnapshotQuotes:
    return replace(quotes, rates={currency: replace(own, swaptions=None) for currency, own in quotes.rates.items()})


def _fx_volatilities(wanted: SnapshotQuotes, own: SnapshotQuotes) -> tuple[FxVolQuotes, ...]:
    """Those of `wanted` for the currencies of `own`, and its own for a currency that `wanted` lacks."""
    shared = [quotes for quotes in wanted.fx_vols if set(quotes.pair) <= own.rates.keys()]
    return (*shared, *(quotes for quotes in own.fx_vols if not set(quotes.pair) <= wanted.rates.keys()))


def _ead(mix: _Mix, part: range, budget: Budget, alpha: float) -> "pd.Series[float]":
    days, draws = mix.month.grid()
    dates = Horizons.of(mix.snapshot.as_of, days).dates_in_year
    trades, sets = read_sets(mix.month.stored("book"), part)
    simulation = Simulation.simulated(mix.parameters.build(mix.snapshot), days, draws, dates)
    summary = mix.month.stored("exposure").table("summary", ["netting_set", "npv"]).set_index("netting_set")
    own_npv = summary["npv"].reindex(sets["netting_set"], fill_value=0.0).to_numpy()
    book = with_balances_moved(mix.month.resolved(trades, sets, mix.snapshot), simulation.model, own_npv)
    eepe = eepe_of_sets(book, simulation, budget.sets)
    return pd.Series(alpha * eepe, sets["netting_set"])
