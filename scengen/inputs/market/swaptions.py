"""Reads a table of swaption volatilities: a list of quotes, or a matrix."""

from dataclasses import replace
from datetime import date
from typing import get_args

import numpy as np

from scengen.config.schema import Config
from scengen.errors import InputError
from scengen.inputs.columns import (
    AS_OF_ALIASES,
    CURRENCY,
)
from scengen.inputs.market.exclusions import Exclusions
from scengen.inputs.tenors import header_tenor, read_tenors
from scengen.market.dates import Tenor, to_date
from scengen.market.quotes import VolKind, VolQuotes
from scengen.tables.duplicates import single_rows
from scengen.tables.findings import quoted
from scengen.tables.headers import Column
from scengen.tables.layout import Layout, words_of
from scengen.tables.quantities import Range, read_rates
from scengen.tables.table import NO_DAY, Table
from scengen.tables.units import RATE_UNITS

SWAPTIONS = Layout(
    "swaptions",
    {
        "as_of": ("date", f"{AS_OF_ALIASES}, date"),
        "currency": CURRENCY,
        "expiry": ("period", "option expiry, option tenor, option term, expiration, expiry tenor, exp, option"),
        "tenor": ("period", "term, swap tenor, swap term, swap length, underlying, underlying tenor, tail, maturity"),
        "normal_vol": ("rate", "normal, normal vols, normal volatility, bachelier vol, bp vol"),
        "black_vol": ("rate", "black, black vols, black volatility, lognormal vol, lognormal volatility"),
        "shifted_black_vol": ("rate", "shifted black, shifted black volatility, shifted lognormal vol"),
        "vol": ("rate", "volatility, atm vol, implied vol, quote, value, mid"),
    },
    across=header_tenor,
    suspects="strike moneyness offset shift",
)

_MOST_QUOTES = 10_000  # of one month-end
KINDS: tuple[VolKind, ...] = get_args(VolKind)
_RANGES = {
    "normal_vol": Range("a normal volatility", (0.0, 0.1), (0.0, 0.04)),
    "black_vol": Range("a Black volatility", (0.0, 50.0), (0.0, 8.0)),
    "shifted_black_vol": Range("a shifted Black volatility", (0.0, 10.0), (0.0, 2.0)),
}
_LOWEST_MEDIAN = {"normal_vol": 0.0004, "black_vol": 0.025, "shifted_black_vol": 0.025}


def choose_swaption_columns(table: Table, config: Config) -> tuple[VolKind, dict[str, str]]:
    """The kind of volatility, and for each column of them its tenor, which is empty unless the table is a matrix."""
    columns = table.columns
    across = [(column, found) for column in table.headers.spare if (found := header_tenor(column.header))]
    given = [name for name in (*KINDS, "vol") if name in columns]
    given = [name for name in given if columns[name].assigned] or [name for name in given if name != "vol"] or given
    if config.market.vol_type in given:
        given = [config.market.vol_type]
    kind = _kind(table, given, config)
    for name in {*KINDS, "vol"} - set(given):
        table.release(name)
    if not across:
        table.require("expiry", "tenor", " or ".join((*KINDS, "vol")))
        return kind, {given[0]: ""}
    corner = columns.pop(given[0]) if given else None
    first = min(column.position for column, _ in across)
    if "expiry" not in columns:
        _take_expiries(table, corner, first)
    marks = corner.marks if corner else tuple(word for word in words_of(columns["expiry"].header) if word in RATE_UNITS)
    tenors = {}
    for column, (tenor, mark) in across:
        if str(tenor) in tenors:
            raise InputError(f"{table.sheet.label}: two columns hold the tenor {tenor}; keep one")
        table.take(replace(column, marks=(mark,) if mark else marks), str(tenor))
        tenors[str(tenor)] = str(tenor)
    for column in table.headers.spare:
        if column.position > first and column.header[:1].isdigit():
            raise InputError(f"{table.sheet.label}: the header {quoted(column.header)} is not a tenor; write it like "
                             f"10Y, or list it under {table.key}.ignore")  # fmt: skip
    table.require("expiry")
    return kind, tenors


def _kind(table: Table, given: list[str], config: Config) -> VolKind:
    label, stated = table.sheet.label, config.market.vol_type
    if len(given) > 1:
        raise InputError(f"{label}: has columns for {' and '.join(given)}; choose one with market.vol_type")
    kind = next((kind for kind in KINDS if kind in given), stated)
    if kind is None:
        raise InputError(f"{label}: does not say which volatility it holds; head the column, or a matrix's corner, "
                         f"with one of {', '.join(KINDS)}, or set market.vol_type")  # fmt: skip
    if {kind, stated} == {"black_vol", "shifted_black_vol"}:
        raise InputError(f"{label}: is headed {kind}, but market.vol_type is {stated}; correct one of them")
    if kind == "black_vol" and config.market.vol_shift:
        table.findings.notice("units", "market.vol_shift is not applied to quotes headed black_vol; if they are "
                              "shifted, head them shifted_black_vol")  # fmt: skip
    if kind == "shifted_black_vol" and config.market.vol_shift is None:
        raise InputError(f"{label}: shifted Black volatilities need their shift; set market.vol_shift, such as 0.02")
    return kind


def _take_expiries(table: Table, corner: Column | None, first_tenor: int) -> None:
    """The expiries run down the corner's column, or else the last one before the tenors."""
    before = [column for column in table.headers.spare if column.position < first_tenor]
    column = corner or table.columns.get("tenor") or (before[-1] if before else None)
    if column is None:
        return
    if column is table.columns.get("tenor") or words_of(column.header)[:1] in (("tenor",), ("term",)):
        raise InputError(
            f"{table.sheet.label}: the corner says {quoted(column.header)}, but a matrix has expiries down and tenors "
            f"across; transpose it, or confirm with {table.key}.columns: {{expiry: {column.header}}}"
        )
    table.take(replace(column, marks=()), "expiry")


def read_swaptions(
    table: Table, kind: VolKind, tenors: dict[str, str], exclusions: Exclusions
) -> dict[date, VolQuotes]:
    if kind not in tenors:
        table.sheet.form += f", holding {kind}"
    table.demand("expiry")
    expiries = read_tenors(table, "expiry")
    table.refuse(expiries == "0D", "expiry", "{} has no length; remove the row")
    quotes: dict[int, list[tuple[str, str, float]]] = {}
    for name, across in tenors.items():
        if across:
            swaps = np.full(table.size, across, dtype=object)
        else:
            table.demand("tenor")
            swaps = read_tenors(table, "tenor")
        uneven = [text for text in set(swaps) if text and (Tenor.parse(text).days or not Tenor.parse(text).months)]
        table.refuse(
            np.isin(swaps, uneven), name if across else "tenor", "the swap's tenor must be whole months or years"
        )
        exclusions.skip_swaptions(table, expiries, swaps)
        values = read_rates(table, name, _RANGES[kind])
        table.refuse(values == 0, name, "{} is no volatility; leave the cell empty if the quote is missing")
        table.skipped = np.zeros(table.size, dtype=bool)
        usable = (values > 0) & (expiries != "") & (swaps != "") & (table.months != NO_DAY)
        rows = single_rows(table, name, values, usable, "expiry and tenor", table.months, expiries, swaps)
        for day, *quote in zip(
            table.months[rows].tolist(), expiries[rows], swaps[rows], values[rows].tolist(), strict=True
        ):
            quotes.setdefault(day, []).append(tuple(quote))
    years = {
        text: Tenor.parse(text).years
        for text in {text for month in quotes.values() for quote in month for text in quote[:2]}
    }
    found = {}
    for day, month_quotes in quotes.items():
        month_quotes.sort(key=lambda quote: (years[quote[0]], years[quote[1]]))
        month = to_date(day)
        with table.findings.collecting(month):
            found[month] = VolQuotes(kind, *zip(*month_quotes, strict=True))
            _check_surface(table, next(iter(tenors)), found[month], month)
    return found


def _check_surface(table: Table, name: str, surface: VolQuotes, month: date) -> None:
    if len(surface.values) > _MOST_QUOTES:
        raise InputError(f"{table.sheet.label}: {month} has {len(surface.values):,} quotes, beyond the limit of "
                         f"{_MOST_QUOTES:,}; thin them out")  # fmt: skip
    median = sorted(surface.values)[len(surface.values) // 2]
    if median < _LOWEST_MEDIAN[surface.kind]:
        raise InputError(
            f"{table.sheet.label}: read as {table.understood[name]}, the median {surface.kind} on {month} is "
            f"{median * 100:.3g}%, which is implausibly low; correct the unit in the header or {table.key}.unit, "
            "or the kind of volatility"
        )
