"""The table `backtest`: each month-end's forecasts, ranked against the later month-ends."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from scengen.arrays import Floats
from scengen.engine.engine import Engine
from scengen.errors import InputError, Notice, some
from scengen.exposure.blocks import Budget, set_parts
from scengen.exposure.resolved_book import ResolvedBook, arrange
from scengen.market.dates import YEAR, day_numbers, month_number
from scengen.models.protocol import zero_rates
from scengen.pipeline.month_view import MonthView
from scengen.pipeline.stage import Stage
from scengen.results.book_files import read_sets
from scengen.simulation.paths import Simulation
from scengen.store.objects import Draft, Output
from scengen.studies.backtest import FEWEST_WINDOWS, HORIZONS, CurveTargets, judge, rank
from scengen.valuation.valuer import Valuer, trade_values

# What may be left, per unit of notional, of the values of trades that cancel: rounding, and for options the error of
# the series that price them.
_NOISE, _NOISE_OF_OPTIONS = 1e-12, 1e-7


class _Window(NamedTuple):
    """From a forecast's month-end to a later one. `date` is the later one's place on the forecast's grid."""

    months: int
    date: int
    outcome: MonthView


class _LeftOut(NamedTuple):
    """A set whose outcome is unknown, because this trade cannot be valued on the later month-end."""

    netting_set: str
    trade_id: str
    as_of: str
    cause: str


@dataclass
class _Findings:
    """Of one month-end's forecasts."""

    ranks: list[tuple[str, int, float]] = field(default_factory=list)  # target, months, rank
    left_out: list[_LeftOut] = field(default_factory=list)
    flat_sets: set[str] = field(default_factory=set)


@dataclass(frozen=True, kw_only=True)
class BacktestStage(Stage):
    kind = "backtest"

    months: list[MonthView]
    level: float

    def work(self, engine: Engine, draft: Draft) -> Output:
        # A calendar month's last snapshot stands for it.
        by_month = {(view.record.model, _month(view)): view for view in self.months}
        _, draws = self.months[0].grid()
        budget, tasks = Budget(engine.memory, draws.paths), {}
        for (model, month), view in by_month.items():
            spanned = [months for months in HORIZONS if (model, month + months) in by_month]
            windows = [_Window(months, date, by_month[model, month + months]) for date, months in enumerate(spanned, 1)]
            if windows:
                tasks[model, month] = partial(_test_forecasts, view, windows, budget)
        findings = dict(zip(tasks, engine.map(self.label, list(tasks.values())), strict=True))

        # Rows without a rank give every horizon its line, also one that no pair of month-ends spans.
        models, tenors = dict.fromkeys(model for model, _ in by_month), self.months[0].stored("cube").info["tenors"]
        _, *foreign = self.months[-1].snapshot().currencies
        curve_targets = [name for currency in (None, *foreign) for name in CurveTargets.of(tenors, currency).names]
        targets = [*curve_targets, *(f"fx {currency}" for currency in foreign)]
        lines = [(model, target, months, 0, np.nan) for model in models for target in targets for months in HORIZONS]
        ranks = sorted(
            (model, target, months, month, value)
            for (model, month), found in findings.items()
            for target, months, value in found.ranks
        )
        table = judge(pd.DataFrame(lines + ranks, columns=["model", "target", "months", "month", "rank"]), self.level)
        return Output(draft.write_tables({"backtest": table}), notices=_notices(table, list(findings.values())))

    def seconds(self) -> float:
        return 0.1 * len(self.months)


def _month(view: MonthView) -> int:
    return int(month_number(day_numbers(view.record.as_of)))


def _test_forecasts(view: MonthView, windows: list[_Window], budget: Budget) -> _Findings:
    """The forecasts know this month-end's calibration and book only."""
    market, (_, draws) = view.market(), view.grid()
    days = np.array([0, *(window.outcome.market().as_of - market.as_of for window in windows)])
    simulation, findings = Simulation.simulated(view.joint_model(), days, draws, len(days)), _Findings()
    for window in windows:
        findings.ranks += _market_ranks(view, simulation, window)
    if "book" in view.record.objects:
        for part in set_parts(view.stored("book").table("sets"), budget, 1):
            _rank_sets(view, simulation, windows, part, budget, findings)
    return findings


def _market_ranks(view: MonthView, simulation: Simulation, window: _Window) -> list[tuple[str, int, float]]:
    """Of each curve and exchange rate that both month-ends have."""
    labels, later = view.stored("cube").info["tenors"], window.outcome.snapshot()
    model, (state,) = simulation.model, simulation.source(window.date).state
    time, ranks = simulation.days[window.date] / YEAR, dict[str, float]()
    for currency in (currency for currency in model.currencies if currency in later.markets):
        targets = CurveTargets.of(labels, None if currency == later.currency else currency)
        forecasts = zero_rates(model.rates[currency], time, targets.tenors, state[model.factors(currency)])
        outcomes = -later.market(currency).discount.log_discount(targets.tenors) / targets.tenors
        ranks.update(zip(targets.names, rank(targets.weights @ forecasts, targets.weights @ outcomes), strict=True))
        if (row := model.log_fx(currency)) is not None:
            ranks[f"fx {currency}"] = rank(state[[row]], np.log([later.fx_today[currency]])).item()
    return [(name, window.months, float(value)) for name, value in ranks.items()]


def _rank_sets(
    view: MonthView, simulation: Simulation, windows: list[_Window], part: range, budget: Budget, findings: _Findings
) -> None:
    """Add the ranks of some sets' values, before collateral, to the findings."""
    snapshot, (trades, sets) = view.snapshot(), read_sets(view.stored("book"), part)
    book, names = view.resolved(trades, sets, snapshot), sets["netting_set"].to_numpy()
    valuer = Valuer(book.flows, book.set_of_trade, len(sets), snapshot, simulation)
    swaptions, noise = book.flows.swaptions, _noise(book, len(sets))
    for window in windows:
        day = int(simulation.days[window.date])
        # No snapshot says whether a swaption that expired in between was exercised.
        undecided = book.set_of_trade[swaptions.trade[swaptions.physical & (swaptions.expiry <= day)]]
        testable = names[np.setdiff1d(np.flatnonzero(valuer.last_payment > day), undecided)]
        known, left_out = _outcomes(view, trades[trades["netting_set"].isin(testable)], window.outcome, day)
        findings.left_out += left_out
        outcomes = np.asarray(known.reindex(names), np.float64)
        rows = np.flatnonzero(~np.isnan(outcomes))
        for first in range(0, len(rows), budget.sets):
            batch = rows[first : first + budget.sets]
            ranks = rank(valuer.values(day, batch), outcomes[batch], noise[batch])
            for name, value in zip(names[batch], ranks, strict=True):
                if np.isnan(value):
                    findings.flat_sets.add(name)
                else:
                    findings.ranks.append((f"netting_set {name}", window.months, float(value)))


def _noise(book: ResolvedBook, sets: int) -> Floats:
    """By [set], the spread of values that is no sign of risk."""
    per_unit = np.full(len(book.flows.notional), _NOISE)
    per_unit[book.flows.option_trades] = _NOISE_OF_OPTIONS
    return np.bincount(book.set_of_trade, per_unit * np.abs(book.flows.notional), sets).astype(float)


def _outcomes(
    view: MonthView, trades: pd.DataFrame, later: MonthView, days_later: int
) -> "tuple[pd.Series[float], list[_LeftOut]]":
    """By netting set, the value of these trades aged to a later month-end; and the sets for which there is none.

    A trade that has left the book may need a fixing or a curve that the inputs lack. Halving the trades finds it.
    """
    snapshot, terms = later.snapshot(), view.stored("book").table("terms")
    model = later.joint_model()
    parts, left_out = [pd.Series(dtype=float)], dict[str, _LeftOut]()
    pending = [trades["trade_id"].unique()]
    while pending:
        chosen = trades[trades["trade_id"].isin(pending.pop()) & ~trades["netting_set"].isin(left_out)]
        if chosen.empty:
            continue
        arranged, sets = arrange(chosen, terms)
        try:
            aged = view.resolved(arranged, sets, snapshot, days_later)
            values = trade_values(aged.flows, snapshot, model)
        except InputError as error:
            ids, name = arranged["trade_id"].unique(), sets["netting_set"].iloc[0]
            if len(ids) > 1:
                pending += [ids[len(ids) // 2 :], ids[: len(ids) // 2]]
            else:
                left_out[name] = _LeftOut(name, ids[0], later.record.as_of, str(error))
        else:
            parts.append(pd.Series(np.bincount(aged.set_of_trade, values, len(sets)), sets["netting_set"]))
    by_set = pd.concat(parts).groupby(level=0).sum()
    return by_set[~by_set.index.isin(left_out)], list(left_out.values())


def _notices(table: pd.DataFrame, findings: list[_Findings]) -> list[Notice]:
    notices = []
    # Long horizons lack a light for years, and their own rows say so.
    if table.loc[table["horizon"] == HORIZONS[1], "observations"].max() < FEWEST_WINDOWS:
        message = f"No backtest can pass yet. The first need {FEWEST_WINDOWS + 1} month-ends in a row; add more."
        notices.append(Notice("short-backtest", message))
    if flat := sorted({name for found in findings for name in found.flat_sets}):
        message = f"A set is not backtested from a month-end on which its trades cancel on every path: {some(flat)}."
        notices.append(Notice("flat-backtest", message))
    by_set: dict[str, list[_LeftOut]] = {}
    for gap in sorted(gap for found in findings for gap in found.left_out):
        by_set.setdefault(gap.netting_set, []).append(gap)
    for name, gaps in by_set.items():
        first, month_ends = gaps[0], sorted({gap.as_of for gap in gaps})
        message = (
            f"The backtest of netting set {name} leaves out outcomes on {some(month_ends)}. "
            f"Its trade {first.trade_id} cannot be valued on {first.as_of}: {first.cause}."
        )
        notices.append(Notice("backtest-gap", message))
    return notices
