"""The walk through time of a month-end's whole book, block by block."""

from dataclasses import asdict, dataclass, field
from functools import partial

from scengen.engine.engine import Engine
from scengen.exposure.blocks import Budget, set_parts
from scengen.exposure.curve_risk import curve_risk_notices, leeway_notices
from scengen.exposure.notices import (
    COLUMNS_FOR_MARKET_VALUES,
    COLUMNS_FOR_NOTICES,
    book_notices,
    collateral_notices,
    margin_notices,
    market_value_notices,
    path_notices,
)
from scengen.exposure.revaluation import Wanted
from scengen.pipeline.month_view import MonthView
from scengen.pipeline.stage import Stage
from scengen.pipeline.stages.costs import revaluation_seconds
from scengen.results.book_files import maturities_and_options, read_columns, read_sets, sparse_columns
from scengen.results.revaluation import Revalued, revalued
from scengen.results.stored_month import StoredMonth
from scengen.store.objects import Draft, Output


@dataclass(frozen=True, kw_only=True)
class ExposureStage(Stage):
    kind = "exposure"

    month: MonthView
    wanted: Wanted
    rivals: int = field(compare=False)  # how many such stages share the workers

    def work(self, engine: Engine, draft: Draft) -> Output:
        month, book, (days, draws) = self.month, self.month.stored("book"), self.month.grid()
        found = revalue_book(engine, self.label, month, self.wanted, self.rivals)
        sets, trades = found.tables["set_exposure"], read_columns(book, COLUMNS_FOR_NOTICES)
        shown, is_real_world = sets.pop("curve_risk_shown"), month.record.measure == "real-world"
        notices = [
            *found.notices,
            *book_notices(trades, found.last_payment, month.snapshot(), month.record.seen_on, days),
            *collateral_notices(book.table("sets"), book.table("terms"), book.table("set_aside"), month.record.seen_on),
            *margin_notices(book.table("sets"), sets),
            *curve_risk_notices(shown.set_axis(sets["netting_set"]), real_world=is_real_world),
            *leeway_notices(sets.pop("curve_risk_leeway").set_axis(sets["netting_set"])),
            *path_notices(draws.paths),
        ]
        if "market_value" in sparse_columns(book):
            given = read_columns(book, COLUMNS_FOR_MARKET_VALUES)
            notices += market_value_notices(given, found.tables["npv"], month.snapshot())
        info = {"grid_end": int(days[-1]), "anchoring": asdict(month.planned_anchoring)}
        return Output(draft.write_tables(found.tables), info, list(dict.fromkeys(notices)))

    def seconds(self) -> float:
        return revaluation_seconds(self.month)


def revalue_book(engine: Engine, label: str, month: StoredMonth, wanted: Wanted, rivals: int) -> Revalued:
    """In blocks of whole counterparties, as many as suit this work's share of the workers."""
    book, (days, draws) = month.stored("book"), month.grid()
    budget, (maturities, options) = Budget(engine.memory, draws.paths), maturities_and_options(book)
    lives = (maturities - month.record.seen_on).clip(1, days[-1])
    parts = set_parts(book.table("sets"), budget, -(-engine.workers // rivals), lives, options)
    return Revalued.join(engine.map(label, [partial(_block, month, wanted, budget, part) for part in parts]))


def _block(month: StoredMonth, wanted: Wanted, budget: Budget, part: range) -> Revalued:
    return revalued(month, month.simulation(budget.cache), *read_sets(month.stored("book"), part), wanted)
