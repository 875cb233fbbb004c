"""Reads a table of swaption volatilities: a list of quotes, or a matrix."""

import re
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, get_args

import numpy as np

from scengen.config.schema import MarketSettings, for_currency
from scengen.errors import InputError
from scengen.inputs.columns import (
    AS_OF_ALIASES,
    CURRENCY,
)
from scengen.inputs.market.exclusions import Exclusions
from scengen.inputs.market.gaps import notice_gaps
from scengen.inputs.tenors import header_tenor, join_tenor_units, read_tenors, tenors_across
from scengen.market.dates import Tenor, to_date
from scengen.market.quotes import VolKind, VolQuotes
from scengen.tables.duplicates import single_rows
from scengen.tables.findings import as_yaml, quoted
from scengen.tables.headers import Column
from scengen.tables.layout import Layout, words_of
from scengen.tables.quantities import Range, read_rates
from scengen.tables.table import NO_DAY, Table
from scengen.tables.units import PERIOD_UNITS, RATE_UNITS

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
    mid="vol",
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
_SWAP_WORDS = {"swap", "swaps", "tenor", "tenors", "term", "terms", "underlying", "tail", "tails", "length"}
_OPTION_WORDS = {"option", "options", "opt", "expiry", "expiries", "exp", "expiration", "exercise"}


@dataclass(frozen=True)
class Shape:
    """`columns` are those that hold volatilities. A matrix's are named by the tenors across, and it has `down`."""

    kind: VolKind
    columns: tuple[str, ...]
    down: Literal["expiry", "tenor"] | None = None


def choose_swaption_columns(table: Table, settings: MarketSettings, currency: str) -> Shape:
    columns = table.columns
    stated: VolKind | None = for_currency(settings.vol_type, currency)
    across = tenors_across(table)
    present = [name for name in (*KINDS, "vol") if name in columns]
    # Each currency may fill in a column of its own.
    filled = [name for name in present if not table.empty(name).all()] or present
    given = [name for name in filled if columns[name].assigned] or [name for name in filled if name != "vol"] or filled
    if stated in given:
        given = [stated]
    kind = _kind(table, given, stated, for_currency(settings.vol_shift, currency))
    for name in set(present) - set(given):
        table.release(name)
    if not across:
        for name in ("expiry", "tenor"):
            join_tenor_units(table, name)
        table.require("expiry", "tenor", " or ".join((*KINDS, "vol")))
        table.notice_ignored()
        return Shape(kind, (given[0],))

    first = min(column.position for column in across)
    before = [column for column in table.headers.spare if column.position < first]
    headed = columns.pop(given[0]) if given else None
    corner = columns.get("expiry") or headed or columns.get("tenor") or (before[-1] if before else None)
    if corner is None:
        raise InputError(f"{table.sheet.label}: has tenors across but no expiries; add a first column expiry")
    down = _axis_down(table, corner, list(across.values()))
    table.release("tenor")
    table.take(corner if corner.marks and corner.marks[0] in PERIOD_UNITS else replace(corner, marks=()), down)
    if down == "tenor":
        columns.pop("expiry", None)
    marks = headed.marks if headed else tuple(word for word in words_of(corner.header) if word in RATE_UNITS)
    for column, tenor in across.items():
        table.take(replace(column, marks=column.marks or marks), tenor)
    for column in table.headers.spare:
        if column.position > first and column.header[:1].isdigit():
            raise InputError(f"{table.sheet.label}: the header {quoted(column.header)} is not a tenor; write it like "
                             f"10Y, or list it under {table.key}.ignore")  # fmt: skip
    table.require(down)
    table.notice_ignored()
    return Shape(kind, tuple(across.values()), down)


def _kind(table: Table, given: list[str], stated: VolKind | None, shift: float | None) -> VolKind:
    label = table.sheet.label
    if len(given) > 1:
        raise InputError(f"{label}: has columns for {' and '.join(given)}; choose one with market.vol_type")
    kind = next((kind for kind in KINDS if kind in given), stated)
    if kind is None:
        raise InputError(f"{label}: does not say which volatility it holds; head the column, or a matrix's corner, "
                         f"with one of {', '.join(KINDS)}, or set market.vol_type")  # fmt: skip
    if {kind, stated} == {"black_vol", "shifted_black_vol"}:
        raise InputError(f"{label}: is headed {kind}, but market.vol_type is {stated}; correct one of them")
    if kind == "black_vol" and shift:
        table.findings.notice("units", "market.vol_shift is not applied to quotes headed black_vol; if they are "
                              "shifted, head them shifted_black_vol")  # fmt: skip
    if kind == "shifted_black_vol" and shift is None:
        raise InputError(f"{label}: shifted Black volatilities need their shift; set market.vol_shift, such as 0.02")
    return kind


def _axis_down(table: Table, corner: Column, across: list[str]) -> Literal["expiry", "tenor"]:
    """A matrix has expiries down unless it says otherwise. Where it only hints at that, it is refused."""
    if corner.assigned and corner is table.columns.get("expiry"):
        return "expiry"
    if corner.assigned and corner is table.columns.get("tenor"):
        return "tenor"
    # A corner such as Swap\Option names what runs down, and then what runs across.
    sides = [_names_axis(part) for part in re.split(r"\\|/|\||\b(?:x|vs|by)\b", corner.header.lower())]
    if sides == ["tenor", "expiry"] and "\\" in corner.header:
        return "tenor"
    named = next((axis for axis in sides if axis), None)
    if named == "expiry":
        return "expiry"
    above = table.sheet.titles[-1] if table.sheet.titles else ""
    if named == "tenor":
        hint = f"the corner says {corner.header!r}"
    elif len(words_of(above)) <= 3 and _names_axis(above) == "expiry" and "/" not in above:
        hint = f"the row above the header says {quoted(above)}"
    elif any(Tenor.parse(tenor).years < 1 for tenor in across) and not _short_rows(table, corner):
        hint = "only the periods across are shorter than a year"
    else:
        return "expiry"
    header = as_yaml(corner.header) if corner.header else "HEADER"
    raise InputError(
        f"{table.sheet.label}: {hint}, so the matrix may have swap tenors down and expiries across; if it has, set "
        f"{table.key}.columns: {{tenor: {header}}}, and if the expiries run down, {{expiry: {header}}}"
        + ("" if corner.header else ", after giving the first column a header")
    )


def _names_axis(text: str) -> Literal["expiry", "tenor"] | None:
    words = set(words_of(text))
    return "expiry" if words & _OPTION_WORDS else "tenor" if words & _SWAP_WORDS else None


def _short_rows(table: Table, corner: Column) -> bool:
    labels = map(header_tenor, table.sheet.columns[corner.position].unique().to_pylist())
    return any(found is None or found[0].years < 1 for found in labels)


def read_swaptions(table: Table, shape: Shape, exclusions: Exclusions, currency: str) -> dict[date, VolQuotes]:
    kind = shape.kind
    if kind not in shape.columns:
        table.sheet.form += f", holding {kind}"
    axes = {}
    for axis in [shape.down] if shape.down else ["expiry", "tenor"]:
        table.demand(axis)
        axes[axis] = read_tenors(table, axis)
    quotes: dict[int, list[tuple[str, str, float]]] = {}
    for name in shape.columns:
        across = np.full(table.size, name, dtype=object)
        expiries, swaps = axes.get("expiry", across), axes.get("tenor", across)
        table.refuse(expiries == "0D", "expiry" if "expiry" in axes else name, "the expiry has no length; remove it")
        uneven = [text for text in set(swaps) if text and (Tenor.parse(text).days or not Tenor.parse(text).months)]
        problem = "the swap's tenor must be whole months or years"
        table.refuse(np.isin(swaps, uneven), "tenor" if "tenor" in axes else name, problem)
        exclusions.skip_swaptions(table, currency, expiries, swaps)
        values = read_rates(table, name, _RANGES[kind])
        table.refuse(values == 0, name, "{} is no volatility; leave the cell empty if the quote is missing")
        # A matrix need not be full.
        gaps = table.empty(name) & ~table.is_(name, "|-+") if shape.down else table.empty(name)
        notice_gaps(table, gaps, expiries + "x" + swaps)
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
            _check_surface(table, shape.columns[0], found[month], month)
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
