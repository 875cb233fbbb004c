"""What each month-end may see of a project's inputs."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Ints
from scengen.calibration.currencies.correlations import Listed
from scengen.calibration.currencies.past import Past
from scengen.calibration.history.data import History
from scengen.calibration.history.selection import rate_history, recent_past
from scengen.calibration.registry import ModelSpec, refuse_currencies, refuse_options
from scengen.errors import InputError, Notice, some
from scengen.exposure.terms import NettingSets
from scengen.figures.bands import limits_on, name_notices
from scengen.figures.credit import CreditMarket
from scengen.figures.terms import CREDIT_TERMS
from scengen.inputs.book.lone_trades import with_posted_collateral, with_sets_left_without_trades
from scengen.inputs.book.netting_sets import AMOUNTS_OF_A_DAY, OPTIONAL_SET_TERMS, terms_on, without_amounts_of_a_day
from scengen.inputs.project import Project
from scengen.labels import are_among
from scengen.market.curve import Curve
from scengen.market.dates import day_number, day_numbers
from scengen.market.snapshot import build_snapshot
from scengen.pipeline.keys import holidays_key, key
from scengen.products.coverage import ADD_ON, refuse_add_ons_without_rates
from scengen.products.fixings import PastFixings, fx_indices
from scengen.products.optional_terms import without_unused_terms
from scengen.products.resolve import Book, option_ids


@dataclass(frozen=True)
class BookVersion:
    """The trades that a month-end holds, with their own notional steps and the netting sets' terms."""

    trades: pd.DataFrame
    notionals: pd.DataFrame
    terms: pd.DataFrame
    set_aside: pd.DataFrame
    credit_terms: pd.DataFrame  # no part of the stored book or of its key, so that a change in them revalues nothing

    @cached_property
    def indices(self) -> tuple[str, ...]:
        return indices_of(self.trades)

    @cached_property
    def ends(self) -> int:
        """A day by which all exposure has ended, allowing for holidays, payment lags and margin periods."""
        paid = day_numbers(self.trades["maturity_date"]) + 2 * self.trades["payment_lag"].to_numpy() + 5
        return int(paid.max()) + int(NettingSets.of(self.terms.assign(counterparty="")).look_back.max(initial=0))

    @cached_property
    def trades_key(self) -> str:
        """Worked out once, because many month-ends may share one large book."""
        return key(self.trades, self.notionals if len(self.notionals) else None)

    def key_parts(self) -> object:
        """What is unused is left out, so that a term which a release adds leaves the keys of stored books alone."""
        terms = self.terms.drop(columns=[name for name in OPTIONAL_SET_TERMS if self.terms[name].isna().all()])
        return self.trades_key, terms, self._holidays_keys, *([self.set_aside] if len(self.set_aside) else [])

    @cached_property
    def _holidays_keys(self) -> list[str]:
        """Schedules go stale when the holidays of the trades' calendars change."""
        return [holidays_key(name) for name in sorted(self.trades["calendar"].unique())]


@dataclass(frozen=True)
class UsableFixings:
    """Those of some indices up to a day. Only their values count in a key, so appending later ones redoes nothing."""

    indices: tuple[str, ...] = field(compare=False)
    until: str = field(compare=False)
    values_key: str

    @classmethod
    def among(cls, fixings: pd.DataFrame, indices: tuple[str, ...], until: str) -> "UsableFixings":
        return cls(indices, until, key(_row_hashes(fixings[_usable(fixings, indices, until)])))

    def of(self, fixings: pd.DataFrame) -> pd.DataFrame:
        return fixings[_usable(fixings, self.indices, self.until)]


class Sources:
    """Month-ends are named by their ISO dates."""

    def __init__(self, project: Project, stored_dates: Collection[str] = ()) -> None:
        """`stored_dates` count among the dates even if the project lacks their inputs."""
        self.project, self.config = project, project.config
        self.quotes = {str(day): quotes for day, quotes in project.months.items()}
        self.has_book = len(project.trades) + len(project.set_aside) > 0
        self._dates = sorted(
            {*map(str, [*project.months, *project.bad_months]), *stored_dates}
        )  # also those that cannot be used
        self.month_ends = [day for day in self._dates if day in stored_dates or not self._only_calibrates(day)]
        self._books: dict[tuple[date | None, bool, str | None], BookVersion] = {}
        self.rules = {currency: self.config.market_rules(currency) for currency in project.currencies}

    def refuse_what_cannot_work(self) -> None:
        for name, spec in self.config.models.items():
            refuse_currencies(self.project.currencies, name, spec)
            if not spec.prices_options:
                refuse_options(self._option_ids, name, spec)
            if (day := spec.calibration.as_of) and day not in self._dates:
                nearest = min(self._dates, key=lambda other: abs(int(day_numbers(other) - day_numbers(day))))
                raise InputError(
                    f"models.{name}.calibration.as_of: {day} is not one of the month-ends; add its market, or write "
                    f"another, such as the nearest, {nearest}"
                )
            for currency in self.project.currencies:
                self.history(spec, self.month_ends[-1], currency)
        for name, scenario in self.config.scenarios.items():
            for shock, named in (("fx_pct", scenario.fx_pct), ("rates_bp", scenario.rates_by_currency)):
                if unknown := sorted(set(named) - set(self.project.currencies)):
                    listed = ", ".join(self.project.currencies)
                    raise InputError(f"scenarios.{name}.{shock} names {unknown[0]}, but the market has only {listed}")
        refuse_add_ons_without_rates(self.project.set_aside, self.project.currencies)
        if self.config.portfolio == "frozen" and self.has_book:
            self.book(self.month_ends[-1])

    def seen_on(self, as_of: str) -> date:
        """The day whose trades, with that day's remaining lives, the month-end values."""
        if self.config.portfolio == "frozen":
            return self.config.book_date or date.fromisoformat(self.month_ends[-1])
        return date.fromisoformat(as_of)

    def book(self, as_of: str) -> BookVersion:
        """Dates that see the same trades and terms share one object, whose key is then worked out once."""
        trades_day = self.seen_on(as_of) if self._monthly_books else None
        drops_values = "market_value" in self.project.trades and not self._has_market_values(as_of)
        version = trades_day, drops_values, as_of if self._monthly_terms else None
        if version not in self._books:
            trades, steps, aside = self._trades_on(trades_day), self.project.notionals, self.project.set_aside
            trades = without_unused_terms(trades.drop(columns=["as_of", "row", *["market_value"] * drops_values]))
            aside = aside if trades_day is None else aside[aside["as_of"] == pd.Timestamp(trades_day)]
            trades, terms = with_posted_collateral(trades, self._terms(as_of), self.config.currency)
            trades = with_sets_left_without_trades(trades, terms, aside, self.config.currency)
            credit = terms[["netting_set", *CREDIT_TERMS, "cleared"]].reset_index(drop=True)
            # A row with credit alone would put the set's name into the book's key.
            terms = terms.drop(columns=CREDIT_TERMS).dropna(subset=["threshold", *OPTIONAL_SET_TERMS], how="all")
            is_own = are_among(steps["trade_id"], trades["trade_id"]) | are_among(steps["trade_id"], aside["trade_id"])
            own_steps = steps[is_own].reset_index(drop=True)
            self._books[version] = BookVersion(trades, own_steps, terms, aside.drop(columns="as_of"), credit)
        return self._books[version]

    def _has_market_values(self, as_of: str) -> bool:
        """They belong to one day's market: that of their book's date, or else the latest."""
        if self.config.portfolio == "frozen":
            return str(self.seen_on(as_of)) == as_of
        return self._monthly_books or as_of == self.month_ends[-1]

    def fixings(self, as_of: str, until: str) -> UsableFixings:
        """What a month-end's book can need when it is valued on `until` or earlier."""
        indices = self.book(as_of).indices
        rows = _usable(self.project.fixings, indices, until)
        return UsableFixings(indices, until, key(self._fixing_hashes[rows]))

    def credit_market(self, as_of: str, discount: Curve | None = None) -> CreditMarket:
        """`discount` is the reporting currency's curve."""
        day, xva = date.fromisoformat(as_of), self.config.xva
        quotes, lending_bp = self.project.credit[day], xva.funding_bp if xva.lending_bp is None else xva.lending_bp
        return CreditMarket(
            day_number(day), quotes, discount if quotes else None, xva.own_credit, xva.funding_bp, lending_bp
        )

    def limits(self, as_of: str) -> pd.DataFrame:
        return limits_on(self.project.limits, date.fromisoformat(as_of))

    def limit_notices(self, as_of: str) -> list[Notice]:
        book = self.book(as_of)
        add_ons = book.set_aside["counterparty"][book.set_aside["treatment"] == ADD_ON]
        return name_notices(self.limits(as_of), {*book.trades["counterparty"].unique(), *add_ons})

    def history(self, spec: ModelSpec, as_of: str, currency: str) -> History | None:
        return rate_history(spec.for_currency(currency), self.project.history.get(currency), as_of, currency)

    def past(self, spec: ModelSpec, as_of: str) -> Past:
        return recent_past(spec, self.project.history, self.project.fx_history, as_of)

    @cached_property
    def correlations(self) -> Listed:
        rows = self.project.correlations[["first", "second", "correlation"]]
        return tuple(sorted(rows.itertuples(index=False, name=None)))

    @cached_property
    def _option_ids(self) -> list[str]:
        """Of any date's book. Any market serves to write the trades as legs; its faults are reported with its date."""
        first_day = day_number(self.seen_on(self.month_ends[0]))
        for quotes in self.quotes.values():
            with suppress(InputError):
                past = PastFixings(self.project.fixings, build_snapshot(quotes, self.rules), estimate=True)
                return option_ids(Book(self.project.trades, self.project.notionals, first_day), past)
        return []

    def _only_calibrates(self, day: str) -> bool:
        """Whether it is a model's `calibration.as_of` and has no book. The latest date always needs one."""
        is_held = any(spec.calibration.as_of == day for spec in self.config.models.values())
        if not is_held or day == self._dates[-1] or self.config.portfolio == "frozen" or not self._monthly_books:
            return False
        try:
            self._trades_on(date.fromisoformat(day))
        except InputError:
            return True
        return False

    def _trades_on(self, day: date | None) -> pd.DataFrame:
        """`day` is None where one book serves every month-end."""
        every = self.project.trades
        trades = every
        if day is not None:
            # A slice where it can be: filtering a year of books for each day takes long, and fragments the memory.
            rows = np.flatnonzero(every["as_of"] == pd.Timestamp(day))
            is_one_run = len(rows) > 0 and rows[-1] - rows[0] == len(rows) - 1
            trades = every.iloc[rows[0] : rows[-1] + 1] if is_one_run else every.iloc[rows]
        aside = self.project.set_aside
        if trades.empty and (day is None or (aside["as_of"] == pd.Timestamp(day)).any()):
            raise InputError(
                "every trade has ended or has an add-on, so there is nothing to simulate; add a live trade"
            )
        if trades.empty:
            dates = sorted(every["as_of"].dt.strftime("%Y-%m-%d").unique())
            raise InputError(f"the trades file has no rows with as_of {day}; add that book (it has {some(dates)})")
        return trades

    def _terms(self, as_of: str) -> pd.DataFrame:
        """A balance belongs to one day's market, so a frozen book has it on its own date alone."""
        seen_on = self.seen_on(as_of)
        holds_undated_balance = self.config.portfolio == "frozen" or as_of == self.month_ends[-1]
        terms = terms_on(self.project.netting_sets, seen_on, holds_undated_balance)
        return terms if str(seen_on) == as_of else without_amounts_of_a_day(terms)

    @cached_property
    def _monthly_terms(self) -> bool:
        return bool(self.project.netting_sets[["as_of", *AMOUNTS_OF_A_DAY]].notna().any(axis=None))

    @cached_property
    def _monthly_books(self) -> bool:
        return bool(self.project.trades["as_of"].notna().any())

    @cached_property
    def _fixing_hashes(self) -> Ints:
        return _row_hashes(self.project.fixings)


def indices_of(trades: pd.DataFrame) -> tuple[str, ...]:
    """Those whose fixings a book may need, among them the exchange rates that it converts at."""
    return tuple(sorted({*filter(None, trades["float_index"].unique()), *fx_indices(trades)}))


def _row_hashes(fixings: pd.DataFrame) -> Ints:
    return pd.util.hash_pandas_object(fixings, index=False).to_numpy().view(np.int64)


def _usable(fixings: pd.DataFrame, indices: tuple[str, ...], until: str) -> Bools:
    codes, names = fixings["index"].array.factorize()
    is_wanted = np.array([name in indices for name in names], dtype=bool)
    return np.asarray(is_wanted[codes] & (fixings["date"].to_numpy() <= np.datetime64(until)))
