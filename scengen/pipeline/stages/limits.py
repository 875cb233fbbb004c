"""The table `limits`. It needs no path, so a changed amount revalues nothing."""

from dataclasses import dataclass

import pandas as pd

from scengen.engine.engine import Engine
from scengen.figures.limits import NEEDED, Usage, breach_notices, limit_table, reach_notices
from scengen.market.dates import day_numbers
from scengen.pipeline.stage import Stage
from scengen.results.sa_ccr_tables import stored_add_ons
from scengen.store.objects import Draft, Output, StoredObject


@dataclass(frozen=True, kw_only=True)
class LimitsStage(Stage):
    kind, has_tasks = "limits", False

    bands: pd.DataFrame
    exposure: StoredObject
    sa_ccr: StoredObject  # for the trades that have an add-on
    decides: bool  # whether this is the model that decides a breach

    def work(self, engine: Engine, draft: Draft) -> Output:
        exposure = {name: self.exposure.table(name) for name in NEEDED}
        usage = Usage.of(exposure, stored_add_ons(self.sa_ccr), int(day_numbers(self.as_of)))
        table = limit_table(self.bands, usage)
        notices = breach_notices(table) + reach_notices(self.bands, usage) if self.decides else []
        return Output(draft.write_tables({"limits": table}), notices=notices)
