"""The tables `npv`, `profiles`, `summary` and `counterparties`, block by block."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from scengen.config.schema import ExposureSettings
from scengen.engine.engine import Engine
from scengen.errors import InputError, Notice, some
from scengen.exposure.blocks import Budget, date_spans, set_parts
from scengen.exposure.notices import book_notices, terms_notices
from scengen.exposure.spikes import spike_notices
from scengen.pipeline.month_view import MonthView
from scengen.pipeline.stage import Stage
from scengen.pipeline.stages.costs import revaluation_seconds
from scengen.products.resolve import OPTION_TYPES, days_to_expiry
from scengen.results.book_files import read_sets
from scengen.results.revaluation import Block, block_tables, revalue_block
from scengen.results.stored_month import StoredMonth
from scengen.store.objects import Draft, Output


@dataclass(frozen=True, kw_only=True)
class ExposureStage(Stage):
    kind = "exposure"

    month: MonthView
    settings: ExposureSettings
    rivals: int = field(compare=False)  # how many such stages share the workers

    def work(self, engine: Engine, draft: Draft) -> Output:
        month, settings = self.month, self.settings
        book, (days, draws) = month.stored("book"), month.grid()
        sets, budget = book.table("sets"), Budget(engine.memory, draws.paths)
        parts = set_parts(sets, budget, engine.workers)
        (trades, _), seen_on = read_sets(book, range(len(sets))), month.entry.seen_on
        option_days = days_to_expiry(trades[trades["type"].isin(OPTION_TYPES)], seen_on)
        share = -(-engine.workers // (len(parts) * self.rivals))
        spans = date_spans(days, book.info["ends"] - seen_on, len(sets), option_days, share)
        tasks = [partial(_block, month, settings, budget, part, span) for part in parts for span in spans]
        found = engine.map(self.label, tasks)
        blocks = [found[first : first + len(spans)] for first in range(0, len(found), len(spans))]

        pieces = [
            block_tables(month, sets.iloc[part.start : part.stop], row, settings.alpha)
            for part, row in zip(parts, blocks, strict=True)
        ]
        tables = {name: pd.concat([piece[name] for piece in pieces], ignore_index=True) for name in pieces[0]}
        today = [row[0].today for row in blocks if row[0].today]
        last_payment = np.concatenate([part.last_payment for part in today])
        npv = trades[["netting_set", "trade_id"]].assign(npv=np.concatenate([part.npv for part in today]))
        tables["npv"] = npv[last_payment > 0]
        _refuse_overflow(tables["profiles"])

        notices: list[Notice] = [notice for part in today for notice in part.notices]
        notices += book_notices(trades, last_payment, month.market(), seen_on, days)
        notices += terms_notices(sets, month.stored("cube").info["measure"], settings.alpha)
        notices += spike_notices(sets, np.vstack([part.spike_errors for part in today]), tables["summary"])
        return Output(draft.write_tables(tables), notices=list(dict.fromkeys(notices)))

    def seconds(self) -> float:
        return revaluation_seconds(self.month)


def _block(month: StoredMonth, settings: ExposureSettings, budget: Budget, sets: range, dates: range) -> Block:
    simulation, book = month.simulation(budget.cache), read_sets(month.stored("book"), sets)
    return revalue_block(month, simulation, book, dates, settings.quantile, settings.gross, budget)


def _refuse_overflow(profiles: pd.DataFrame) -> None:
    broken = profiles["netting_set"][~np.isfinite(profiles["discounted_mtm_se"] + profiles["ee_se"])].unique()
    if len(broken):
        raise InputError(
            f"the values of {some(list(broken))} overflow on some paths; check the model's sigma and speeds"
        )
