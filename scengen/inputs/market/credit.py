"""Reads a table of CDS spreads."""

import re
from collections import Counter
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from scengen.arrays import Floats, Ints
from scengen.errors import InputError, some
from scengen.inputs.columns import AS_OF_ALIASES
from scengen.inputs.market.gaps import notice_gaps
from scengen.inputs.market.quality import largest_usual_move
from scengen.inputs.tenors import header_tenor, join_tenor_units, parse_tenor, tenors_across
from scengen.market.credit import USUAL_RECOVERY, CreditQuotes
from scengen.market.dates import Tenor, to_date
from scengen.tables.duplicates import row_groups, single_rows
from scengen.tables.findings import Findings, quoted
from scengen.tables.layout import Layout
from scengen.tables.quantities import Range, read_rates
from scengen.tables.sheet import Mask
from scengen.tables.table import NO_DAY, Table

CREDIT = Layout(
    "credit",
    {
        "as_of": ("date", f"{AS_OF_ALIASES}, date"),
        "name": ("text", "ticker, entity, reference entity, issuer, counterparty, curve, curve name, credit curve"),
        "tenor": ("period", "term, maturity, period"),
        "spread": ("rate", "par spread, cds spread, cds, par cds, credit spread, mid spread, mid, quote"),
        "recovery": ("rate", "recovery rate, rec, rr"),
    },
    across=header_tenor,
    mid="spread",
    named="name",
    suspects="upfront price hazard survival",
    free_names=True,
)

_RECOVERY = Range("a recovery rate", (0.0, 1.0), (0.0, 1.0))
_SPREAD = Range("a CDS spread", (0.0, 3.0), (0.0, 0.15))
_SPREAD_AT_TENOR = re.compile(r"(?:par|cds)?[ _]?spread[ _]?(\d+[my])\b.*", re.IGNORECASE)  # a header such as Spread5y
_USUAL_MEDIAN = (0.0003, 0.25)  # of a file's spreads
_OUTLYING_FACTOR = 8  # between the spreads of neighbouring tenors
_MONTHLY_JUMP = 1.4  # in the logarithm


def choose_credit_columns(table: Table) -> None:
    """The tenors may also run across, with a row for each name."""
    table.take_name_setting()
    table.headers.spare = [
        replace(column, alias=found[1]) if (found := _SPREAD_AT_TENOR.fullmatch(column.key)) else column
        for column in table.headers.spare
    ]
    if "tenor" not in table.columns and (across := tenors_across(table)):
        table.release("spread")
        table.unpivot(across, "tenor", "spread")
    join_tenor_units(table, "tenor")
    table.require("name", "tenor", "spread")
    table.notice_ignored()


def read_credit(table: Table) -> dict[date, list[CreditQuotes]]:
    names = table.names("name").texts.to_numpy(zero_copy_only=False)
    if table.size and table.skipped.all():
        table.findings.notice("not-read", f"{table.sheet.label} has no row for any date that has curves")
    table.demand("tenor")
    tenors = table.parsed("tenor", lambda text: _standard_tenor(parse_tenor(table, "tenor", text)), "")
    spreads, recoveries = read_rates(table, "spread", _SPREAD), read_rates(table, "recovery", _RECOVERY)
    table.refuse(spreads == 0, "spread", "{} is no spread; leave the cell empty if the quote is missing")
    table.refuse(recoveries == 1, "recovery", "{} leaves nothing to lose, so no spread is fair; write less")
    notice_gaps(table, table.empty("spread"), names + " " + tenors)
    dated = (table.months != NO_DAY) & (names != "")
    usable = dated & (spreads > 0) & (tenors != "") & (recoveries != 1)
    _check_unit(table, spreads[usable])
    _notice_namesakes(table, set(names[usable]))
    rows = single_rows(table, "spread", spreads, usable, "name and tenor", table.months, names, tenors)
    stated = single_rows(table, "recovery", recoveries, dated & (recoveries < 1), "name", table.months, names)
    recovery_of = dict(zip(zip(table.months[stated], names[stated], strict=True), recoveries[stated], strict=True))
    _notice_small_recoveries(table, stated & (recoveries > 0) & (recoveries <= 0.01), names)

    found: dict[date, list[CreditQuotes]] = {}
    for group in row_groups(rows, table.months, names):
        day, name = table.months[group[0]], names[group[0]]
        in_order = group[np.argsort([Tenor.parse(tenor).months for tenor in tenors[group]])]
        recovery = float(recovery_of.get((day, name), USUAL_RECOVERY))
        quotes = CreditQuotes(name, tuple(tenors[in_order]), tuple(spreads[in_order].tolist()), recovery)
        _notice_outliers(table, quotes, in_order)
        found.setdefault(to_date(day), []).append(quotes)
    return found


def check_credit_moves(months: dict[date, tuple[CreditQuotes, ...]], findings: Findings) -> None:
    """Notices of names whose spreads jump, or vanish, from one date to the next."""
    for (before, old), (after, new) in pairwise(months.items()):
        earlier = {
            (one.name, tenor): spread for one in old for tenor, spread in zip(one.tenors, one.spreads, strict=True)
        }
        bound = largest_usual_move(_MONTHLY_JUMP, before, after)
        if jumps := [
            f"{quoted(one.name)} {tenor} from {earlier[one.name, tenor] * 1e4:,.4g} to {spread * 1e4:,.4g} bp"
            for one in new
            for tenor, spread in zip(one.tenors, one.spreads, strict=True)
            if abs(np.log(spread / earlier.get((one.name, tenor), spread))) > bound
        ]:
            findings.notice(
                "curve-jump", f"since {before} CDS spreads moved: {some(jumps, 3)}; check their unit", after
            )
        if gone := sorted({one.name for one in old} - {one.name for one in new}):
            findings.notice("missing-quotes", f"there are no CDS spreads for {some(gone)}, as on {before}", after)


def _standard_tenor(text: str) -> str:
    tenor = Tenor.parse(text)
    if tenor.days or not tenor.months or tenor.months % 3:
        raise InputError(f"{text} is no tenor of a standard CDS; write whole quarters, such as 6M or 5Y")
    return text


def _check_unit(table: Table, spreads: Floats) -> None:
    """A header may state a unit that the numbers are not in. The config's word is taken."""
    median = float(np.median(spreads)) if len(spreads) else _USUAL_MEDIAN[0]
    settled = table.settings.unit and not table.marks("spread")
    if not (_USUAL_MEDIAN[0] <= median <= _USUAL_MEDIAN[1] or settled):
        table.findings.fault(
            f"{table.sheet.label}: read as {table.understood['spread']}, the typical spread is {median * 1e4:,.3g} bp, "
            f"which is implausible; correct the unit in the header, or remove it and set {table.key}.unit",
            table.month,
        )


def _notice_namesakes(table: Table, names: set[str]) -> None:
    spellings = Counter(name.casefold() for name in names)
    if alike := sorted(name for name in names if spellings[name.casefold()] > 1):
        message = f"{table.sheet.label}: these names differ only in case, and each has a curve of its own"
        table.findings.notice("counterparties", f"{message}: {some(list(map(quoted, alike)))}", table.month)


def _notice_small_recoveries(table: Table, rows: Mask, names: NDArray[np.object_]) -> None:
    if rows.any():
        message = (
            f"{table.sheet.label}: recovery is 1% or less, so check its unit, for {some(sorted(set(names[rows])))}"
        )
        table.findings.notice("units", message, table.month)


def _notice_outliers(table: Table, quotes: CreditQuotes, rows: Ints) -> None:
    steps = np.abs(np.diff(np.log(quotes.spreads)))
    for place in np.flatnonzero(steps > np.log(_OUTLYING_FACTOR))[:1]:
        first, second = (f"{quotes.spreads[n] * 1e4:,.4g} bp at {quotes.tenors[n]}" for n in (place, place + 1))
        message = f"{table.sheet.label}: the spread of {quoted(quotes.name)} is {first} but {second}; check their units"
        table.findings.notice("outlying-quotes", message, to_date(table.months[rows[0]]))
