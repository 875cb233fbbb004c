"""Reads the history of zero curves."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scengen.errors import InputError, some
from scengen.inputs.columns import RATE, as_datetimes
from scengen.inputs.series import read_days, take_unnamed_dates
from scengen.inputs.tenors import header_tenor
from scengen.market.dates import Tenor
from scengen.tables.duplicates import single_rows
from scengen.tables.findings import quoted
from scengen.tables.layout import Layout
from scengen.tables.quantities import read_rates, too_small
from scengen.tables.table import NO_DAY, Table

HISTORY = Layout(
    "history", {"date": ("date", "observation date, as of, as of date, time period, day")}, across=header_tenor
)

# A history in percent that never leaves this band, at any tenor, is one in decimals.
_FLATTEST_HISTORY = 0.002


def read_history(table: Table) -> pd.DataFrame:
    take_unnamed_dates(table)
    label, tenors = table.sheet.label, dict[str, Tenor]()
    for column in list(table.headers.spare):
        if found := header_tenor(column.header):
            tenor, mark = found
            if str(tenor) in tenors or not tenor.years:
                raise InputError(f"{label}: the tenor {quoted(column.header)} is zero or is there twice; remove it")
            table.take(replace(column, marks=(mark,) if mark else ()), str(tenor))
            tenors[str(tenor)] = tenor
    table.require("date")
    if not tenors:
        raise InputError(
            f"{label}: no header in row {table.sheet.header_line} is a tenor; head the rates like 3M or 10Y"
        )
    days = read_days(table)
    if ignored := table.ignored():
        table.findings.notice(
            "ignored-columns", f"{label}: columns that are no tenor were not used: {some(ignored, 20)}"
        )
    series = {}
    for name in sorted(tenors, key=lambda name: tenors[name].years):
        rates = read_rates(table, name, RATE, unstated=-2)
        rows = single_rows(table, name, rates, (days != NO_DAY) & ~np.isnan(rates), "date", days)
        if rows.any():
            series[name] = pd.Series(rates[rows], pd.DatetimeIndex(as_datetimes(days[rows]), name="date"))
    if not series:
        raise InputError(f"{label}: holds no usable rates; add a row for each date")
    history = pd.DataFrame(series).sort_index()
    largest, first = float(np.nanmax(np.abs(history.to_numpy()))), next(iter(series))
    if largest < _FLATTEST_HISTORY and not table.settings.unit and "cells" not in table.understood[first]:
        raise InputError(too_small(table, first, largest, "the rates reach only"))
    return history
