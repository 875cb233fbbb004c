"""The table `sa_ccr`. Of the exposure it reads only today's values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scengen.capital.sa_ccr.formula import sa_ccr
from scengen.capital.sa_ccr.positions import book_positions
from scengen.capital.sa_ccr.sizes import mean_maturities
from scengen.engine.engine import Engine
from scengen.pipeline.month_view import MonthView
from scengen.pipeline.stage import Stage
from scengen.products.resolve import like_trades
from scengen.products.terms import one_row_a_trade
from scengen.results.book_files import read_sets
from scengen.store.objects import Draft, Output

_SECONDS_A_TRADE = 1e-5


@dataclass(frozen=True, kw_only=True)
class SaCcrStage(Stage):
    kind = "sa_ccr"

    month: MonthView

    def work(self, engine: Engine, draft: Draft) -> Output:
        return Output(draft.write_tables(engine.call(self.label, self._tables)))

    def seconds(self) -> float:
        return 0.05 + _SECONDS_A_TRADE * int(self.month.stored("book").info["trades"])

    def _tables(self) -> dict[str, pd.DataFrame]:
        """`maturities` is no public table: capital needs it."""
        month, stored_book = self.month, self.month.stored("book")
        rows, sets = read_sets(stored_book, range(stored_book.info["sets"]))
        # A trade that has ended has no npv.
        ids, given = one_row_a_trade(rows)["trade_id"], month.stored("exposure").table("npv")
        npv = given.set_index("trade_id")["npv"].reindex(ids).to_numpy()
        is_alive, set_of_trade = ~np.isnan(npv), np.repeat(np.arange(len(sets)), sets["trades"])
        groups = like_trades(month.book(rows), month.past(month.snapshot()))
        alive = [trades.where(is_alive[trades.number]) for trades in groups]

        valued = sets.assign(
            npv=np.bincount(set_of_trade, np.nan_to_num(npv), len(sets)),
            trades=np.bincount(set_of_trade, is_alive, len(sets)),
        )
        names, shown = sets[["netting_set", "counterparty"]], (valued["trades"] > 0).to_numpy()
        figures = sa_ccr(book_positions(alive), set_of_trade, valued)
        return {
            "sa_ccr": pd.concat([names, figures], axis=1)[shown],
            "maturities": names[["netting_set"]].assign(maturity=mean_maturities(alive, set_of_trade))[shown],
        }
