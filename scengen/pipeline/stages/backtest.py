"""The table `backtest`: each month-end's forecasts, ranked against the later month-ends."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from scengen.engine.engine import Engine
from scengen.errors import Notice
from scengen.exposure.blocks import Budget, set_parts
from scengen.market.dates import YEAR, Tenor, day_numbers, month_number
from scengen.models.protocol import zero_rates
from scengen.pipeline.month_view import MonthView
from scengen.pipeline.stage import Stage
from scengen.results.book_files import read_sets
from scengen.simulation.paths import Simulation
from scengen.store.objects import Draft, Output
from scengen.studies.backtest import FEWEST_WINDOWS, HORIZONS, judge, rank
from scengen.valuation.valuer import Valuer, trade_values

_COLUMNS = ["model", "target", "months", "month", "rank"]


@dataclass(frozen=True, kw_only=True)
class BacktestStage(Stage):
    kind = "backtest"

    months: list[MonthView]
    level: float

    def work(self, engine: Engine, draft: Draft) -> Output:
        by_month = {
            (view.entry.model, _month(view)): view for view in self.months
        }  # a month's last snapshot stands for it
        budget, tasks = Budget(engine.memory, self.months[0].grid()[1].paths), []
        for (model, month), view in by_month.items():
            later = {
                months: by_month[model, month + months] for months in HORIZONS if (model, month + months) in by_month
            }
            if later:
                tasks.append(partial(_ranks, view, later, budget))
        # Rows without a rank give every horizon its line, also one that no pair of month-ends spans.
        models, tenors = dict.fromkeys(model for model, _ in by_month), self.months[0].stored("cube").info["tenors"]
        rows = [(m, f"zero_rate {tenor}", months, 0, np.nan) for m in models for tenor in tenors for months in HORIZONS]
        rows += sorted(row for found in engine.map(self.label, tasks) for row in found)
        table = judge(pd.DataFrame(rows, columns=_COLUMNS), self.level)
        few = int(table["light"].str.startswith("too few").sum())
        message = f"{few} of {len(table)} backtests cannot pass: they have under {FEWEST_WINDOWS} separate windows."
        return Output(
            draft.write_tables({"backtest": table}), notices=[Notice("short-backtest", message)] if few else []
        )

    def seconds(self) -> float:
        return 0.1 * len(self.months)


def _month(view: MonthView) -> int:
    return int(month_number(day_numbers(view.entry.as_of)))


def _ranks(view: MonthView, later: dict[int, MonthView], budget: Budget) -> list[tuple[str, str, int, int, float]]:
    """The forecast knows this month-end's calibration and book only. Values are before collateral."""
    market, outcomes = view.market(), [future.market() for future in later.values()]
    days = np.array([0, *(outcome.as_of - market.as_of for outcome in outcomes)])
    simulation, labels = (
        Simulation.simulated(view.model(market), days, view.grid()[1], len(days)),
        view.stored("cube").info["tenors"],
    )
    tenors, found = np.array([Tenor.parse(label).years for label in labels]), []
    for date, (months, outcome) in enumerate(zip(later, outcomes, strict=True), start=1):
        forecasts = zero_rates(simulation.model, days[date] / YEAR, tenors, simulation.source(date).state[0])
        ranks = rank(forecasts, -outcome.discount.log_discount(tenors) / tenors)
        found += [(f"zero_rate {label}", months, value) for label, value in zip(labels, ranks, strict=True)]

    for part in set_parts(view.stored("book").table("sets"), budget, 1) if "book" in view.entry.objects else ():
        trades, sets = read_sets(view.stored("book"), part)
        resolved = view.resolved(trades, sets, market)
        valuer = Valuer(resolved.flows, resolved.set_of_trade, len(sets), market.discount, simulation)
        for day, (months, future), outcome in zip(days[1:].tolist(), later.items(), outcomes, strict=True):
            aged = view.resolved(trades, sets, outcome, days_later=day)
            values = np.bincount(
                resolved.set_of_trade, trade_values(aged.flows, outcome.discount, future.model(outcome))
            )
            # No snapshot says whether a swaption that expired in between was exercised.
            swaptions = resolved.flows.swaptions
            unknown = resolved.set_of_trade[swaptions.trade[swaptions.physical & (swaptions.expiry <= day)]]
            rows = np.setdiff1d(np.flatnonzero(valuer.last_payment > day), unknown)
            for batch in np.split(rows, range(budget.sets, len(rows), budget.sets)) if len(rows) else ():
                ranks = rank(valuer.values(day, batch), values[batch].astype(float))
                found += [
                    (f"netting_set {name}", months, r)
                    for name, r in zip(sets["netting_set"][batch], ranks, strict=True)
                ]
    return [(view.entry.model, target, months, _month(view), float(value)) for target, months, value in found]
