"""The tables `rates`, `martingale` and `fx_rates`, which summarise the cubes."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from scengen.engine.engine import Engine
from scengen.exposure.blocks import Budget
from scengen.pipeline.month_view import MonthView
from scengen.pipeline.stage import Stage
from scengen.pipeline.stages.costs import simulation_seconds
from scengen.results.cube_files import dates_per_chunk
from scengen.simulation.summaries import martingale_notices, summarise_paths
from scengen.store.objects import Draft, Output

_VALUES_PER_TASK = 2**19


@dataclass(frozen=True, kw_only=True)
class RatesStage(Stage):
    kind = "rates"

    month: MonthView
    level: float

    def work(self, engine: Engine, draft: Draft) -> Output:
        days, draws = self.month.grid()
        chunk = dates_per_chunk(draws.paths)
        size = max(1, _VALUES_PER_TASK // (draws.paths * chunk)) * chunk
        spans = [range(first, min(first + size, len(days))) for first in range(0, len(days), size)]
        memory = Budget(engine.memory, draws.paths).cache
        parts = engine.map(self.label, [partial(self._statistics, span, memory) for span in spans])
        tables = {name: _by_currency([part[name] for part in parts]) for name in parts[0]}
        notices = martingale_notices(tables["martingale"], draws.paths) if "martingale" in tables else []
        return Output(draft.write_tables(tables), notices=notices)

    def seconds(self) -> float:
        days, draws = self.month.grid()
        return simulation_seconds(len(days), draws.paths) / 4

    def _statistics(self, dates: range, memory: int) -> dict[str, pd.DataFrame]:
        model, source, (days, _) = self.month.joint_model(), self.month.paths(memory), self.month.grid()
        tenors, as_of = self.month.stored("cube").info["tenors"], self.month.snapshot().as_of
        return summarise_paths(model, map(source, dates), as_of, days[dates.start : dates.stop], tenors, self.level)


def _by_currency(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """The rows of all dates, with each currency's together."""
    return pd.concat(rows for _, rows in pd.concat(parts).groupby("currency", sort=False))
