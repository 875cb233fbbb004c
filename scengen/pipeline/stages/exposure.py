"""The tables `npv`, `profiles`, `summary` and `counterparties`, block by block."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import partial

import numpy as np
import pandas as pd

from scengen.arrays import Floats
from scengen.config.schema import ExposureSettings
from scengen.engine.engine import Engine
from scengen.exposure.blocks import Budget, date_spans, set_parts
from scengen.exposure.contributions import contributions_table
from scengen.exposure.curve_risk import curve_risk_notices
from scengen.exposure.figures import Horizons
from scengen.exposure.notices import COLUMNS_FOR_NOTICES, book_notices, terms_notices
from scengen.exposure.profiles import STATISTICS
from scengen.market.dates import day_numbers
from scengen.pipeline.month_view import MonthView
from scengen.pipeline.stage import Stage
from scengen.pipeline.stages.costs import revaluation_seconds
from scengen.products.resolve import OPTION_TYPES, days_to_expiry
from scengen.products.terms import one_row_a_trade
from scengen.results.book_files import read_columns, read_sets
from scengen.results.revaluation import Block, Today, block_tables, refuse_overflow, revalue_block
from scengen.results.stored_month import StoredMonth
from scengen.store.objects import Draft, Output

_HOLIDAY_DAYS = 31


@dataclass(frozen=True, kw_only=True)
class ExposureStage(Stage):
    kind = "exposure"

    month: MonthView
    settings: ExposureSettings
    rivals: int = field(compare=False)  # how many such stages share the workers

    def work(self, engine: Engine, draft: Draft) -> Output:
        month, settings = self.month, self.settings
        book, (days, _) = month.stored("book"), month.grid()
        sets = book.table("sets")
        profiles, today = self._revalue(engine, draft, sets)
        tables = block_tables(month, sets, profiles, today, settings)
        trades, by_trade = read_columns(book, COLUMNS_FOR_NOTICES), today.trades
        last_payment = by_trade["last_payment"].to_numpy()
        npv = one_row_a_trade(trades)[["netting_set", "trade_id"]].assign(npv=by_trade["npv"])
        tables["npv"] = npv[last_payment > 0]
        tables["daily"] = today.spikes  # for the report alone
        if settings.contributions:
            shares = pd.concat([npv, by_trade[["eepe", "cva"]]], axis=1)[last_payment > 0]
            margined = sets["netting_set"][sets["threshold"].notna()]
            tables["contributions"] = contributions_table(shares, tables["summary"], margined, settings.alpha)
        refuse_overflow(tables["profiles"])

        notices = today.notices + book_notices(trades, last_payment, month.snapshot(), month.record.seen_on, days)
        measure = month.stored("cube").info["measure"]
        notices += terms_notices(sets, measure, settings.alpha)
        shown = today.sets["curve_risk_shown"].set_axis(sets["netting_set"])
        notices += curve_risk_notices(shown, real_world=measure == "real-world")
        # A short grid may leave capital empty, but whoever gave its terms will look for the column.
        info = {"kept_if_empty": ["capital"] if sets["pd"].notna().any() else []}
        return Output(draft.write_tables(tables), info, list(dict.fromkeys(notices)))

    def seconds(self) -> float:
        return revaluation_seconds(self.month)

    def _revalue(self, engine: Engine, draft: Draft, sets: pd.DataFrame) -> tuple[Floats, Today]:
        """Profiles [set and then counterparty, date, statistic], and what else is found today."""
        _, draws = self.month.grid()
        budget = Budget(engine.memory, draws.paths)
        parts = set_parts(sets, budget, -(-engine.workers // self.rivals))
        spans = self._date_spans(sets, workers=-(-engine.workers // (len(parts) * self.rivals)))
        block_of = partial(_block, self.month, self.settings, budget)
        if len(parts) == len(spans) == 1:
            whole = engine.call(self.label, partial(block_of, *parts, *spans))
            assert whole.today
            return whole.profiles, whole.today

        part_sets = [sets.iloc[part.start : part.stop] for part in parts]
        part_rows = tuple(len(some_sets) + some_sets["counterparty"].nunique() for some_sets in part_sets)
        chunks = part_rows, tuple(map(len, spans)), len(STATISTICS)
        profiles = engine.map_blocks(self.label, partial(_profiles, block_of, draft), parts, spans, chunks)

        # Each part has its sets and then its counterparties, and the tables want all the sets first.
        is_counterparty = [np.arange(rows) >= len(part) for part, rows in zip(parts, part_rows, strict=True)]
        sets_first, today = np.argsort(np.concatenate(is_counterparty), kind="stable"), _collect(draft, parts)
        return profiles[sets_first], replace(today, figures=today.figures.iloc[sets_first].reset_index(drop=True))

    def _date_spans(self, sets: pd.DataFrame, workers: int) -> list[range]:
        """The runs of dates among which that many workers share each part."""
        book, (days, _), seen_on = self.month.stored("book"), self.month.grid(), self.month.record.seen_on
        if workers == 1 or self.settings.contributions:
            return [range(len(days))]
        trades = read_columns(book, ["netting_set", "type", "start_date", "expiry_date", "maturity_date"])
        horizons = Horizons.of(self.month.market().as_of, days)
        if _may_be_valued_daily(trades, sets, seen_on, horizons):
            return [range(len(days))]
        option_days = days_to_expiry(trades[trades["type"].isin(OPTION_TYPES)], seen_on)
        book_days = book.info["ends"] - seen_on
        return date_spans(days, book_days, len(sets), option_days, workers, together=horizons.dates_in_year)


def _may_be_valued_daily(trades: pd.DataFrame, sets: pd.DataFrame, seen_on: int, horizons: Horizons) -> bool:
    """Such sets carry their state from day to day, so their dates cannot be shared out. It errs towards yes."""
    # An FRA pays at its start and a swaption may at its expiry; a holiday can bring a payment forward.
    ends_from = trades["expiry_date"].fillna(
        trades["maturity_date"].mask(trades["type"] == "fra", trades["start_date"])
    )
    days_left = day_numbers(ends_from) - seen_on
    soonest_end = pd.Series(days_left).groupby(trades["netting_set"]).max().min()
    return bool(sets["threshold"].notna().any() or soonest_end <= horizons.year + _HOLIDAY_DAYS)


def _block(month: StoredMonth, settings: ExposureSettings, budget: Budget, part: range, dates: range) -> Block:
    trades, sets = read_sets(month.stored("book"), part)
    return revalue_block(month, month.simulation(budget.cache), trades, sets, dates, settings, budget)


def _profiles(block_of: Callable[[range, range], Block], draft: Draft, part: range, dates: range) -> Floats:
    """[row, date, statistic]. What else a block finds is no part of that array, and goes by the store."""
    block = block_of(part, dates)
    if block.today:
        draft.write_tables({f"part-{part.start}-{name}": table for name, table in vars(block.today).items()})
    return block.profiles


def _collect(draft: Draft, parts: list[range]) -> Today:
    """The parts' tables, one below the other."""

    def joined(name: str) -> pd.DataFrame:
        return pd.concat([draft.take_table(f"part-{part.start}-{name}") for part in parts], ignore_index=True)

    return Today(**{field.name: joined(field.name) for field in fields(Today)})
