"""What each month-end may see of a project's inputs, with a key for each part."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from scengen.arrays import Ints
from scengen.calibration.history.data import History
from scengen.config.model_specs import ModelSpec
from scengen.errors import InputError, some
from scengen.inputs.project import Project
from scengen.market.calendars import calendar
from scengen.market.dates import Tenor, day_number, day_numbers
from scengen.market.snapshot import MarketRules
from scengen.pipeline.keys import key
from scengen.products.resolve import refuse_options
from scengen.results.book_files import book_end


@dataclass(frozen=True)
class BookVersion:
    trades: pd.DataFrame
    key: str
    indices: list[str]
    ends: int


class Sources:
    def __init__(self, project: Project) -> None:
        self.project, self.config = project, project.config
        self._books: dict[date | None, BookVersion] = {}
        market = self.config.market
        indices = {
            name: index for name, index in self.config.all_indices().items() if index.currency == self.config.currency
        }
        self.rules = MarketRules(
            indices, market.discount_curve, market.swaption_index, market.interpolation, market.vol_shift
        )

    def refuse_what_cannot_work(self) -> None:
        for name, spec in self.config.models.items():
            refuse_options(self.project.trades, name, spec.type)
        if self.config.portfolio == "frozen" and len(self.project.trades):
            self.book(self.book_date)

    @cached_property
    def rules_key(self) -> str:
        """With the holidays, because schedules go stale when those change."""
        return key(
            self.rules, {index.calendar: calendar(index.calendar).open_days for index in self.rules.indices.values()}
        )

    @cached_property
    def terms_key(self) -> str:
        return key(self.project.netting_sets)

    @property
    def book_date(self) -> date:
        return self.config.book_date or max([*self.project.months, *self.project.bad_months])

    def seen_on(self, as_of: date) -> date:
        return self.book_date if self.config.portfolio == "frozen" else as_of

    def book(self, day: date) -> BookVersion:
        trades = self.project.trades
        version = day if self._monthly_books else None
        if version not in self._books:
            if version and (trades := trades[trades["as_of"] == pd.Timestamp(day)]).empty:
                dates = sorted(self.project.trades["as_of"].dt.strftime("%Y-%m-%d").unique())
                raise InputError(f"the trades file has no rows with as_of {day}; add that book (it has {some(dates)})")
            trades = trades.drop(columns=["as_of", "row"])
            steps = self.project.notionals
            digest = key(trades, steps[steps["trade_id"].isin(trades["trade_id"])] if len(steps) else None)
            self._books[version] = BookVersion(trades, digest, list(trades["float_index"].unique()), book_end(trades))
        return self._books[version]

    def fixings_key(self, as_of: date, book: BookVersion) -> str:
        """Of those the month-end can use, so that appending later fixings redoes nothing."""
        days, hashes = self._fixing_rows
        usable = (days <= day_number(as_of)) & self.project.fixings["index"].isin(book.indices).to_numpy()
        return key(hashes[usable], self.config.missing_fixings)

    def history(self, spec: ModelSpec, as_of: date) -> History | None:
        if spec.source != "history":
            return None
        table, days = self.project.history, day_numbers(self.project.history.index)
        since = day_numbers(spec.calibration.since or "1900-01-01")
        table = table[(days >= since) & (days <= day_number(as_of))].dropna(axis=1, how="all")
        tenors = np.array([Tenor.parse(str(column)).years for column in table.columns])
        return History(day_numbers(table.index), tenors, table.to_numpy(float))

    @cached_property
    def _monthly_books(self) -> bool:
        return bool(self.project.trades["as_of"].notna().any())

    @cached_property
    def _fixing_rows(self) -> tuple[Ints, Ints]:
        fixings = self.project.fixings
        return day_numbers(fixings["date"]), pd.util.hash_pandas_object(fixings, index=False).to_numpy().view(np.int64)
