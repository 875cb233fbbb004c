"""The table `backtest`: each month-end's forecasts, ranked against the later month-ends."""

from functools import partial

import numpy as np
import pandas as pd

from scengen.engine.engine import Engine
from scengen.errors import Notice
from scengen.exposure.blocks import Budget, set_parts
from scengen.market.dates import YEAR, Tenor, day_numbers, month_number
from scengen.models.protocol import zero_rates
from scengen.results.book_files import read_sets
from scengen.results.stored_month import StoredMonth
from scengen.simulation.paths import Simulation
from scengen.store.objects import Draft, Output
from scengen.studies.backtest import FEWEST_WINDOWS, HORIZONS, judge, rank
from scengen.valuation.valuer import Valuer, trade_values

_COLUMNS = ["model", "target", "months", "month", "rank"]


def store_backtest(cases: list[StoredMonth], level: float, engine: Engine, draft: Draft) -> Output:
    by_month = {(case.entry.model, _month(case)): case for case in cases}  # a month's last snapshot stands for it
    budget, tasks = Budget(engine.memory, cases[0].grid()[1].paths), []
    for (model, month), case in by_month.items():
        later = {months: by_month[model, month + months] for months in HORIZONS if (model, month + months) in by_month}
        if later:
            tasks.append(partial(_ranks, case, later, budget))
    # Rows without a rank give every horizon its line, also one that no pair of month-ends spans.
    models, tenors = dict.fromkeys(model for model, _ in by_month), cases[0].stored("cube").info["tenors"]
    rows = [(m, f"zero_rate {tenor}", months, 0, np.nan) for m in models for tenor in tenors for months in HORIZONS]
    rows += sorted(row for found in engine.map(tasks) for row in found)
    table = judge(pd.DataFrame(rows, columns=_COLUMNS), level)
    few = int(table["light"].str.startswith("too few").sum())
    message = f"{few} of {len(table)} backtests cannot pass: they have under {FEWEST_WINDOWS} separate windows."
    return Output(draft.write_tables({"backtest": table}), notices=[Notice("short-backtest", message)] if few else [])


def _month(case: StoredMonth) -> int:
    return int(month_number(day_numbers(case.entry.as_of)))


def _ranks(case: StoredMonth, later: dict[int, StoredMonth], budget: Budget) -> list[tuple[str, str, int, int, float]]:
    """The forecast knows this month-end's calibration and book only. Values are before collateral."""
    market, outcomes = case.market(), [future.market() for future in later.values()]
    days = np.array([0, *(outcome.as_of - market.as_of for outcome in outcomes)])
    simulation, labels = (
        Simulation.simulated(case.model(market), days, case.grid()[1], len(days)),
        case.stored("cube").info["tenors"],
    )
    tenors, found = np.array([Tenor.parse(label).years for label in labels]), []
    for date, (months, outcome) in enumerate(zip(later, outcomes, strict=True), start=1):
        forecasts = zero_rates(simulation.model, days[date] / YEAR, tenors, simulation.source(date).state[0])
        ranks = rank(forecasts, -outcome.discount.log_discount(tenors) / tenors)
        found += [(f"zero_rate {label}", months, value) for label, value in zip(labels, ranks, strict=True)]

    for part in set_parts(case.stored("book").table("sets"), budget, 1) if "book" in case.entry.objects else ():
        trades, sets = read_sets(case.stored("book"), part)
        held = case.resolved(trades, sets, market)
        portfolio = Valuer(held.flows, held.set_of_trade, len(sets), market.discount, simulation)
        for day, (months, future), outcome in zip(days[1:].tolist(), later.items(), outcomes, strict=True):
            aged = case.resolved(trades, sets, outcome, days_later=day)
            values = np.bincount(held.set_of_trade, trade_values(aged.flows, outcome.discount, future.model(outcome)))
            # No snapshot says whether a swaption that expired in between was exercised.
            swaptions = held.flows.swaptions
            unknown = held.set_of_trade[swaptions.trade[swaptions.physical & (swaptions.expiry <= day)]]
            rows = np.setdiff1d(np.flatnonzero(portfolio.last_payment > day), unknown)
            for batch in np.split(rows, range(budget.sets, len(rows), budget.sets)) if len(rows) else ():
                ranks = rank(portfolio.values(day, batch), values[batch].astype(float))
                found += [
                    (f"netting_set {name}", months, r)
                    for name, r in zip(sets["netting_set"][batch], ranks, strict=True)
                ]
    return [(case.entry.model, target, months, _month(case), float(value)) for target, months, value in found]
