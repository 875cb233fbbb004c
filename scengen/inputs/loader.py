"""Reads all of a project's files, and reports every fault at once."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from scengen.config.files import FileSettings
from scengen.config.schema import Config
from scengen.errors import InputError, Notice
from scengen.inputs.book.by_date import read_books, read_terms_by_date
from scengen.inputs.book.netting_sets import NETTING_SETS, read_netting_sets
from scengen.inputs.book.notionals import NOTIONALS, read_notionals
from scengen.inputs.book.trades import no_trades, read_trades, split_set_aside
from scengen.inputs.correlations import CORRELATIONS, read_correlations
from scengen.inputs.counterparties import COUNTERPARTIES, read_counterparties, unknown_curve
from scengen.inputs.cross_checks import (
    check_fixed_rates,
    check_fixing_units,
    check_fx_amounts,
    quoted_prices,
    quoted_rates,
)
from scengen.inputs.fixings import FIXINGS, read_fixings
from scengen.inputs.fx_history import FX_HISTORY, read_fx_history, with_exchange_rates
from scengen.inputs.history import HISTORY, read_history
from scengen.inputs.limits import LIMITS, read_limits
from scengen.inputs.market.credit import check_credit_moves
from scengen.inputs.market.fx_levels import check_fx_levels
from scengen.inputs.market.month_ends import market_dates, read_market
from scengen.inputs.market.quality import check_quality
from scengen.inputs.project import Project
from scengen.market.currencies import currency_calendar
from scengen.market.quotes import SnapshotQuotes
from scengen.products.optional_terms import term
from scengen.tables.findings import Findings, listed
from scengen.tables.layout import Layout
from scengen.tables.places import Place
from scengen.tables.settings import TableSettings
from scengen.tables.sheet import Sheet
from scengen.tables.table import Table
from scengen.tables.table_files import open_sheets, table_stem

T = TypeVar("T")


@dataclass(frozen=True)
class Inspection:
    """`project` is None if a fault concerns the whole project or no month-end is usable."""

    project: Project | None
    faults: list[str]
    readings: list[str]
    notices: list[Notice]


def load_project(config: Config, folder: Path, unread: Collection[date] = ()) -> Project:
    """The project whose config lies in `folder`. Month-ends with faults of their own are in `bad_months`.

    The market's folders of the `unread` dates are passed over, and so are the files that serve only those dates.
    """
    inspection = inspect_project(config, folder, unread)
    if inspection.project is None:
        raise InputError(*inspection.faults)
    return inspection.project


def inspect_project(config: Config, folder: Path, unread: Collection[date] = ()) -> Inspection:
    """Reads everything the config's models need. Bad data is reported, never raised."""
    findings, place = Findings(), Place(folder)

    def read(layout: Layout, reader: Callable[[Table], T], needed: bool = True, findings: Findings = findings) -> T:
        """The table under the config's key of the layout's name. One that is omitted or at fault has no rows."""
        settings: FileSettings | None = getattr(config, layout.name)
        if settings and needed:
            with findings.collecting():
                [(sheet, _)] = open_sheets(place.join(settings.path), layout, settings, layout.name, findings)
                with Table(sheet, layout, settings, layout.name, findings).reading() as table:
                    if not table.size:
                        findings.notice("empty-table", f"{settings.path} has a header but no rows")
                    return reader(table)
        return reader(_without_rows(layout))

    # The book comes first, because it says which currencies the market must have.
    book, terms = (settings and place.join(settings.path) for settings in (config.trades, config.netting_sets))
    if book and _is_folder(book):
        rows = read_books(book, config, market_dates(config, place, unread), findings)
    else:
        rows = read_trades(book, config.trades, config, findings) if book and config.trades else no_trades(config)
    lacks_books = bool(unread or findings.bad_months())
    valued, set_aside = split_set_aside(no_trades(config) if rows is None else rows)
    trades = None if rows is None else valued
    paid_in = (term(valued, name) for name in ("currency", "buy_currency", "sell_currency", "settlement_currency"))
    traded = {code for column in paid_in for code in column.dropna().unique() if code}

    months, currencies, credit, curve_names = read_market(config, place, findings, traded, unread)
    holidays = currency_calendar(config.currency, config.all_indices().values())
    held = {spec.calibration.as_of for spec in config.models.values()}
    check_quality(months, [*findings.bad_months(), *unread], holidays, findings, held)
    check_fx_levels(months, findings)
    check_credit_moves(credit, findings)
    if config.trades:
        check_fixed_rates(config.trades.path, valued, quoted_rates(months), findings)
        check_fx_amounts(config.trades.path, valued, quoted_prices(months), findings)
    notionals = read(NOTIONALS, lambda table: read_notionals(table, trades, set_aside, lacks_books))
    fixings = read(FIXINGS, lambda table: _checked_fixings(table, config, currencies, months))
    balance_day = _day_of_undated_balances(config, {*months, *findings.bad_months(), *unread})
    if balance_day and trades is not None:
        _notice_undated_values(trades, set_aside, balance_day, findings)
    by_date = terms if terms and _is_folder(terms) else None
    sets = read(NETTING_SETS, lambda table: read_netting_sets(table, config.currency, rows, balance_day), not by_date)
    if by_date:
        with findings.collecting():
            found = read_terms_by_date(by_date, config, {*months, *findings.bad_months()}, rows, findings)
            sets = sets if found is None else found
    counterparties = read(COUNTERPARTIES, lambda table: read_counterparties(table, rows, curve_names))
    limits = read(LIMITS, lambda table: read_limits(table, config.currency))
    if curve_names is not None and trades is not None:
        _check_credit_names(config, curve_names, set(trades["counterparty"].unique()), findings)

    # Among several currencies the histories also give correlations and FX volatilities.
    several = len(currencies) > 1
    needs_history = several or any(spec.for_currency(config.currency).reads_history for spec in config.models.values())
    compounding = config.history.compounding if config.history else None
    of_history = findings if needs_history else Findings()  # if only the backtest reads it, a fault stops no run
    history = read(HISTORY, lambda table: read_history(table, currencies, compounding), findings=of_history)
    if not needs_history and of_history.faults:
        cause = listed(of_history.faults)[0]
        findings.notice("not-read", f"`history` cannot be read, so the backtest has no horizon 10D: {cause}")
    fx_history = read(FX_HISTORY, lambda table: read_fx_history(table, currencies, months), several)
    fixings = with_exchange_rates(fixings, fx_history)
    correlations = read(CORRELATIONS, lambda table: read_correlations(table, currencies), several)
    _notice_unused_tables(config, folder, several, findings)

    notices, bad_months, project = list(dict.fromkeys(findings.notices)), findings.bad_months(), None
    sound = {month: quotes for month, quotes in months.items() if month not in bad_months}
    if sound and trades is not None and all(fault.month for fault in findings.faults):
        project = Project(
            config, tuple(currencies), sound, bad_months, trades, set_aside, notionals, fixings, sets,
            history, fx_history, correlations, credit, counterparties, limits, notices, findings.checksums,
        )  # fmt: skip
    return Inspection(project, listed(findings.faults), findings.readings(), notices)


def _is_folder(place: Place) -> bool:
    """Reading it as a file says what is wrong with one that cannot be reached."""
    try:
        return table_stem(place.label) is None and place.is_folder()
    except InputError:
        return False


def _day_of_undated_balances(config: Config, month_ends: set[date]) -> date | None:
    """None where that is the project's only month-end, and so goes without saying."""
    book_date = config.book_date if config.portfolio == "frozen" else None
    day = book_date or max(month_ends, default=None)
    return None if month_ends == {day} else day


def _notice_undated_values(trades: pd.DataFrame, set_aside: pd.DataFrame, day: date, findings: Findings) -> None:
    if (trades["as_of"].isna() & term(trades, "market_value").notna()).any():
        findings.notice("market-values", f"a market_value without as_of counts on {day} alone")
    if (set_aside["as_of"].isna() & set_aside["market_value"].notna()).any():
        message = f"an add-on has no other value, so on every date it takes its market_value of {day}"
        findings.notice("market-values", f"{message}; date the trades with as_of to give each date its own")


def _check_credit_names(config: Config, curves: set[str], counterparties: set[str], findings: Findings) -> None:
    if (own := config.xva.own_credit) and own not in curves:
        findings.fault(f"xva.own_credit: {unknown_curve(own, curves)}")
    for title, scenario in config.scenarios.items():
        if isinstance(shifts := scenario.credit_bp_of_all, dict) and shifts.keys() <= curves | counterparties:
            name, shift = next(iter(shifts.items()))
            findings.fault(f"scenarios.{title}.credit_bp: {name} is both a tenor and a name; write {shift:g} alone to "
                           f"shift every name, or {{{name}: {{5Y: {shift:g}}}}} to shift that one")  # fmt: skip
        for name in sorted(scenario.credit_by_name.keys() - curves - counterparties):
            findings.fault(f"scenarios.{title}.credit_bp: {unknown_curve(name, curves | counterparties)}")


def _notice_unused_tables(config: Config, folder: Path, several_currencies: bool, findings: Findings) -> None:
    of_currencies = ("fx_history", "correlations")
    for key in (
        "trades",
        "fixings",
        "notionals",
        "netting_sets",
        "counterparties",
        "limits",
        *(of_currencies if several_currencies else ()),
    ):
        for name in (f"{key}.{ending}" for ending in ("csv", "tsv", "xlsx", "csv.gz", "parquet")):
            if getattr(config, key) is None and (folder / name).is_file():
                findings.notice("not-read", f"{name} is not used; to use it, add `{key}: {name}` to the config")
    if config.book_date and config.portfolio != "frozen":
        findings.notice("not-read", "`book_date` is not used, because it is for `portfolio: frozen`")
    if config.limit_model and not config.limits:
        findings.notice("not-read", "`limit_model` is not used, because there are no `limits`")
    for key in () if config.trades else ("capital", "scenarios"):
        if getattr(config, key):
            findings.notice("not-read", f"`{key}` is not used, because there are no `trades`")
    for key in () if several_currencies else of_currencies:
        if getattr(config, key):
            findings.notice("not-read", f"`{key}` is not used, because all the curves are in {config.currency}")


def _checked_fixings(
    table: Table, config: Config, currencies: list[str], months: dict[date, SnapshotQuotes]
) -> pd.DataFrame:
    faults = len(table.findings.faults)
    fixings = read_fixings(table, config, currencies)
    if len(table.findings.faults) == faults:
        check_fixing_units(table, fixings, months, config.all_indices())
    return fixings


def _without_rows(layout: Layout) -> Table:
    header, no_cells = list(layout.columns), pa.array([], pa.string())
    sheet = Sheet(layout.name, "omitted", header, 1, [no_cells] * len(header), np.zeros(0, dtype=np.int64))
    return Table(sheet, layout, TableSettings(), layout.name, Findings())
