"""The tables `rates` and `martingale`, which summarise a cube."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from scengen.engine.engine import Engine
from scengen.exposure.blocks import Budget
from scengen.market.dates import YEAR, Tenor, iso_dates
from scengen.models.protocol import zero_rates
from scengen.pipeline.month_view import MonthView
from scengen.pipeline.stage import Stage
from scengen.pipeline.stages.costs import simulation_seconds
from scengen.results.cube_files import DATES_PER_CHUNK
from scengen.simulation.statistics import block_sums, mean_and_error, quantile
from scengen.store.objects import Draft, Output

_VALUES_PER_TASK = 2**21


@dataclass(frozen=True, kw_only=True)
class RatesStage(Stage):
    kind = "rates"

    month: MonthView
    level: float

    def work(self, engine: Engine, draft: Draft) -> Output:
        days, draws = self.month.grid()
        size = max(1, _VALUES_PER_TASK // (draws.paths * DATES_PER_CHUNK)) * DATES_PER_CHUNK
        spans = [range(first, min(first + size, len(days))) for first in range(0, len(days), size)]
        memory = Budget(engine.memory, draws.paths).cache
        table = pd.concat(engine.map(self.label, [partial(self._statistics, span, memory) for span in spans]))
        tables = {"rates": table[["date", "time", "tenor", "mean", "mean_se", "low", "high"]]}
        if self.month.stored("cube").info["measure"] != "real-world":
            tables["martingale"] = table[["date", "tenor", "market", "simulated", "simulated_se"]]
        return Output(draft.write_tables(tables))

    def seconds(self) -> float:
        days, draws = self.month.grid()
        return simulation_seconds(len(days), draws.paths) / 4

    def _statistics(self, dates: range, memory: int) -> pd.DataFrame:
        market, labels = self.month.market(), self.month.stored("cube").info["tenors"]
        simulation, tenors = self.month.simulation(memory), np.array([Tenor.parse(tenor).years for tenor in labels])
        model, count, columns = simulation.model, simulation.draws.paths, []
        for date in dates:
            time, paths = simulation.days[date] / YEAR, simulation.source(date)
            rates = zero_rates(model, time, tenors, paths.state[0])
            bonds = mean_and_error(block_sums(np.exp(-tenors[:, None] * rates), 1 / paths.numeraire[0]), count)
            maturities = time + tenors
            today = np.exp(model.log_intercept(0.0, maturities) - model.loadings(maturities) @ model.initial_state)
            mean = mean_and_error(block_sums(rates), count)
            columns.append([*mean, quantile(rates, 1 - self.level), quantile(rates, self.level), today, *bonds])
        names = ["mean", "mean_se", "low", "high", "market", "simulated", "simulated_se"]
        days = np.repeat(simulation.days[dates.start : dates.stop], len(labels))
        table = pd.DataFrame(np.hstack(columns).T, columns=names)
        return table.assign(date=iso_dates(market.as_of + days), time=days / YEAR, tenor=labels * len(dates))
