"""Reads a table of FX spots and forwards."""

from collections.abc import Collection
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scengen.arrays import Floats, Ints
from scengen.errors import some
from scengen.inputs.columns import AS_OF
from scengen.inputs.market.gaps import notice_gaps
from scengen.inputs.pairs import PAIR, parse_pair
from scengen.inputs.tenors import join_tenor_units, parse_tenor
from scengen.market.currencies import delivery_days
from scengen.market.dates import iso_dates, to_date
from scengen.market.indices import Index
from scengen.market.quotes import SPOT, FxQuotes, Pair
from scengen.tables.duplicates import row_groups, single_rows
from scengen.tables.layout import Layout
from scengen.tables.quantities import read_numbers
from scengen.tables.sheet import Mask
from scengen.tables.table import NO_DAY, Table

FX = Layout(
    "fx",
    {
        "as_of": AS_OF,
        "pair": PAIR,
        "tenor": ("period", "term, maturity, period"),
        "date": ("date", "delivery, delivery date, value date, settlement date, maturity date"),
        "rate": ("number", "fx rate, exchange rate, outright, outright rate, forward rate, spot, spot rate, mid"),
        "forward_points": ("number", "points, fwd points, fwd pts, forward pts, swap points, pips"),
    },
    mid="rate",
    suspects="scale factor divisor multiplier invert inverse point pips forward fwd tenor",
)

_BEFORE_SPOT = r"o/?n|t/?n|overnight|tom[-/ ]?next"


def choose_fx_columns(table: Table) -> None:
    """Beside a tenor in every row, a date may be the month-end's."""
    if {"tenor", "date"} <= table.columns.keys() and "as_of" not in table.columns and not table.empty("tenor").any():
        one_date = len(table.cells("date").distinct) < len(table.cells("tenor").distinct)
        if table.month is None or one_date:
            table.rename("date", "as_of")
    join_tenor_units(table, "tenor")
    table.require("pair", "rate or forward_points")
    table.notice_ignored()


def read_pairs(table: Table, currencies: Collection[str]) -> NDArray[Any]:
    """Each row's pair as text. Rows in a currency that has no curve are skipped, with a notice."""
    table.demand("pair")
    pairs = table.parsed("pair", lambda text: str(parse_pair(text)), "")
    unusable = sorted(text for text in set(pairs) if text and not set(parse_pair(text)) <= set(currencies))
    if unusable:
        lacking = sorted({currency for text in unusable for currency in parse_pair(text)} - set(currencies))
        message = f"{table.sheet.label}: there is no curve in {some(lacking)}, so these pairs were left out"
        table.findings.notice("not-read", f"{message}: {some(unusable)}", table.month)
    table.skipped = np.isin(pairs, unusable)
    return np.where(table.skipped, "", pairs)


def read_fx(table: Table, currencies: Collection[str], indices: list[Index]) -> dict[date, list[FxQuotes]]:
    pairs = read_pairs(table, currencies)
    deliveries = _deliveries(table)
    rates, points = read_numbers(table, "rate"), read_numbers(table, "forward_points")
    table.refuse(rates <= 0, "rate", "{} is not above zero; if it is points, put it in a column forward_points")
    rows = (pairs != "") & (deliveries != "") & (table.months != NO_DAY) & ~table.skipped & ~(rates <= 0)
    notice_gaps(table, rows & table.empty("rate") & table.empty("forward_points"), pairs + " " + deliveries)
    usable = rows & ~(np.isnan(rates) & np.isnan(points))

    outrights = rates.copy()
    for group in row_groups(usable, table.months, pairs):
        pair, as_of = parse_pair(pairs[group[0]]), int(table.months[group[0]])
        with table.findings.collecting(to_date(as_of)):
            spot_day, *days = delivery_days(pair, [SPOT, *deliveries[group]], as_of, indices)
            outrights[group] = _outrights(table, pair, group, np.equal(days, spot_day), rates, points)
    name = "rate" if "rate" in table.columns else "forward_points"
    single = single_rows(table, name, outrights, usable & (outrights > 0), "delivery", table.months, pairs, deliveries)

    found: dict[date, list[FxQuotes]] = {}
    for group in row_groups(single, table.months, pairs):
        in_order = group[np.argsort(deliveries[group])]  # so that the order of the rows changes no key
        quotes = FxQuotes(
            parse_pair(pairs[group[0]]),
            tuple(deliveries[in_order]),
            tuple(outrights[in_order].tolist()),
            in_points=bool(np.isnan(rates[group]).any()),
        )
        found.setdefault(to_date(table.months[group[0]]), []).append(quotes)
    return found


def _deliveries(table: Table) -> NDArray[Any]:
    """SPOT, a tenor or an ISO date; empty where the row cannot be used. A table with neither column holds spots."""
    if not table.columns.keys() & {"tenor", "date"}:
        return np.full(table.size, SPOT, dtype=object)
    early = table.is_("tenor", _BEFORE_SPOT) & ~table.skipped
    if early.any():
        message = f"{table.sheet.label}: ON and TN were left out; the curves carry the rate from spot back to today"
        table.findings.notice("not-read", message, table.month)
    table.skipped = table.skipped | early
    dated, spot = ~table.empty("date"), table.is_("tenor", r"spot|sp|spt|s|0d?")
    table.demand("tenor" if "tenor" in table.columns else "date", ~dated, "give SPOT, a tenor or a date")
    days = table.days("date")
    known = (days != NO_DAY) & (table.months != NO_DAY)
    table.refuse(known & (days < table.months), "date", "{} lies before the month-end; give the date of delivery")

    def from_spot(text: str) -> str:
        return "1D" if text.lower().replace("/", "") == "sn" else parse_tenor(table, "tenor", text)

    deliveries = table.parsed("tenor", from_spot, "", ~dated & ~spot)
    deliveries[spot] = SPOT
    deliveries[known] = iso_dates(days[known])
    deliveries[dated & ~(known & (days >= table.months))] = ""
    return deliveries


def _outrights(table: Table, pair: Pair, group: Ints, at_spot: Mask, rates: Floats, points: Floats) -> Floats:
    """The rates of one pair's rows on one month-end, with points added to its spot."""
    own_rates, own_points = rates[group], points[group]
    spots = own_rates[at_spot & ~np.isnan(own_rates)]
    point = 0.01 if pair.quote == "JPY" else 0.0001

    def refuse(wrong: Mask, problem: str) -> None:
        table.refuse(np.isin(np.arange(table.size), group[wrong]), "forward_points", problem)

    if not len(spots):
        refuse(np.isnan(own_rates), f"{pair} has points but no spot to add them to; add its rate with the tenor SPOT")
        return own_rates
    from_points = np.round(spots[0] + own_points * point, 12)
    unit = f"points count in units of {point:g}"
    refuse(from_points <= 0, f"{{}} takes {pair} below zero; {unit}")
    # Some files repeat the spot beside each forward's points.
    from_rate = ~np.isnan(own_rates) & (np.isnan(own_points) | at_spot | (own_rates != spots[0]))
    refuse(
        from_rate & (np.abs(from_points - own_rates) > 1.5 * point),
        f"{{}} added to the spot of {pair} does not give the rate beside it; {unit}",
    )
    return np.where(from_rate, own_rates, from_points)
