"""The tables `sa_ccr` and `sa_ccr_trades`. Of the exposure it reads only today's values."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from scengen.capital.sa_ccr.rate_options import LOWEST_RATE
from scengen.config.decisions import SaCcrSettings
from scengen.engine.engine import Engine
from scengen.errors import Notice, some
from scengen.exposure.blocks import runs_of_sets
from scengen.labels import positions_among
from scengen.pipeline.month_view import MonthView
from scengen.pipeline.stage import Stage
from scengen.results.book_files import read_sets
from scengen.results.sa_ccr_tables import add_on_tables, sa_ccr_tables
from scengen.results.stored_month import StoredMonth
from scengen.store.objects import Draft, Output

_SECONDS_A_TRADE = 1e-5
_TRADES_AT_ONCE = 100_000  # so that no worker has to hold a large book whole


@dataclass(frozen=True, kw_only=True)
class SaCcrStage(Stage):
    kind = "sa_ccr"

    month: MonthView
    settings: SaCcrSettings

    def work(self, engine: Engine, draft: Draft) -> Output:
        sets, npv = self.month.stored("book").table("sets"), self.month.stored("exposure").table("npv")
        set_of_npv = positions_among(npv["netting_set"], sets["netting_set"])
        tasks = [
            partial(
                _tables,
                self.month,
                part,
                npv[(set_of_npv >= part.start) & (set_of_npv < part.stop)],
                self.settings.shifts,
            )
            for part in runs_of_sets(sets, _TRADES_AT_ONCE)
        ]
        pieces = engine.map(self.label, tasks)
        pieces.append(add_on_tables(self.month, self.month.stored("book").table("set_aside")))
        names = dict.fromkeys(name for piece in pieces for name in piece)
        tables = {name: pd.concat([piece[name] for piece in pieces if name in piece]) for name in names}
        notices = _shift_notices(tables.pop("shifted"))
        return Output(draft.write_tables(tables), {"add_ons": len(tables.get("add_ons", ()))}, notices=notices)

    def seconds(self) -> float:
        return 0.05 + _SECONDS_A_TRADE * int(self.month.stored("book").info["trades"])


def _shift_notices(shifted: pd.DataFrame) -> list[Notice]:
    """`shifted` has the positions whose deltas rest on the default for low rates."""
    if shifted.empty:
        return []
    example = ", ".join(f"{currency}: 100" for currency in sorted(shifted["hedging_set"].unique()))
    trades = some(list(shifted["trade_id"].unique()))
    message = (
        f"In SA-CCR, a rate or a strike of {trades} is too low for an option's delta, so each option is shifted to "
        f"{LOWEST_RATE:.1%}, as in the EU. Basel's one shift for a currency can give a far larger add-on. To use it, "
        f"write one that lifts them above zero, such as sa_ccr: {{shift_bp: {{{example}}}}}."
    )
    return [Notice("sa-ccr-shift", message)]


def _tables(
    month: StoredMonth, part: range, npv_table: pd.DataFrame, shifts: dict[str, float]
) -> dict[str, pd.DataFrame]:
    """Of a run of sets."""
    held = month.stored("exposure").table("set_exposure", ["netting_set", "npv", "im_held"])
    exposure = {"npv": npv_table, "set_exposure": held}
    return sa_ccr_tables(month, *read_sets(month.stored("book"), part), exposure, shifts)
