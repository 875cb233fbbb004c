"""Reads the history of zero curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scengen.arrays import Ints
from scengen.errors import InputError, some
from scengen.inputs.columns import CURRENCY, RATE, by_currency
from scengen.inputs.compounding import COMPOUNDING, continuous_rates
from scengen.inputs.series import SERIES_DATE, dated_series, read_days, take_unnamed_dates
from scengen.inputs.tenors import header_tenor, join_tenor_units, read_tenors, tenors_across
from scengen.market.dates import Tenor
from scengen.tables.findings import as_yaml
from scengen.tables.layout import Layout
from scengen.tables.quantities import read_rates, too_small
from scengen.tables.table import Table

HISTORY = Layout(
    "history",
    {
        "date": SERIES_DATE,
        "currency": CURRENCY,
        "tenor": ("period", "term, maturity, pillar"),
        "rate": ("rate", "zero rate, zero, spot rate, yield, zero yield, value, obs value"),
        "compounding": COMPOUNDING,
    },
    across=header_tenor,
)

# A history in percent that never leaves this band, at any tenor, is one in decimals.
_FLATTEST_HISTORY = 0.002
_PERCENT = -2


def read_history(table: Table, currencies: Sequence[str], compounding: str | None) -> dict[str, pd.DataFrame]:
    """A column for each tenor, or columns for the tenor and its rate. `currencies` has the reporting one first."""
    if not table.size:
        return {}
    take_unnamed_dates(table)
    across = _choose_columns(table)
    table.gaps_allowed = True
    table.check_row_lengths()
    if ignored := table.ignored():
        message = f"{table.sheet.label}: columns that are no tenor were not used"
        table.findings.notice("ignored-columns", f"{message}: {some(ignored, 20)}")
    histories = {}
    for currency, part in by_currency(table, currencies):
        days = read_days(part)
        series = _wide(part, across, days, compounding) if across else _long(part, days, compounding)
        table.understood |= part.understood
        tenors = sorted((tenor for tenor in series if len(series[tenor])), key=lambda tenor: Tenor.parse(tenor).years)
        if not tenors:
            raise InputError(f"{table.sheet.label}: holds no usable rates in {currency}; add a row for each date")
        history = pd.DataFrame({tenor: series[tenor] for tenor in tenors}).sort_index()
        largest, name = float(np.nanmax(np.abs(history.to_numpy()))), tenors[0] if across else "rate"
        if largest < _FLATTEST_HISTORY and not table.settings.unit and "cells" not in table.understood[name]:
            raise InputError(too_small(table, name, largest, f"the rates in {currency} reach only"))
        histories[currency] = history
    return histories


def _choose_columns(table: Table) -> list[str]:
    """The tenors that head columns; none in a long table."""
    label, across = table.sheet.label, tenors_across(table)
    if "0D" in across.values():
        raise InputError(f"{label}: a column's tenor is zero; remove it")
    for column, tenor in across.items():
        table.take(column, tenor)
    if across:
        table.release("tenor")
        table.release("rate")
        table.require("date")
    elif "tenor" in table.columns:
        join_tenor_units(table, "tenor")
        table.require("date", "rate")
    else:
        table.require("date")
        example = next((column.header for column in table.headers.spare if column.header), "HEADER")
        raise InputError(
            f"{label}: no header in row {table.sheet.header_line} is a tenor; head the rates like 3M or 10Y, or give "
            f"each header its tenor with {table.key}.columns: {{TENOR: {as_yaml(example)}}}"
        )
    return list(across.values())


def _wide(table: Table, tenors: list[str], days: Ints, compounding: str | None) -> dict[str, "pd.Series[float]"]:
    series = {}
    for tenor in tenors:
        quoted = read_rates(table, tenor, RATE, unstated=_PERCENT)
        rates = continuous_rates(table, tenor, quoted, Tenor.parse(tenor).years, compounding)
        series[tenor] = dated_series(table, tenor, rates, days)
    return series


def _long(table: Table, days: Ints, compounding: str | None) -> dict[str, "pd.Series[float]"]:
    table.demand("tenor")
    tenors = read_tenors(table, "tenor")
    table.refuse(tenors == "0D", "tenor", "{} has no length; remove the row")
    years = np.array([Tenor.parse(tenor).years if tenor else 0.0 for tenor in tenors])
    rates = continuous_rates(table, "rate", read_rates(table, "rate", RATE, unstated=_PERCENT), years, compounding)
    return {
        tenor: dated_series(table, "rate", np.where(tenors == tenor, rates, np.nan), days)
        for tenor in set(tenors) - {"", "0D"}
    }
