"""What the tables of past values share: a date in every row, and gaps."""

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.inputs.columns import as_datetimes
from scengen.tables.duplicates import single_rows
from scengen.tables.layout import ColumnSpec
from scengen.tables.table import NO_DAY, Table

SERIES_DATE: ColumnSpec = "date", "observation date, as of, as of date, time period, day"


def read_days(table: Table) -> Ints:
    table.gaps_allowed = True
    table.check_row_lengths()
    table.demand("date")
    return table.days("date")


def dated_series(table: Table, name: str, values: Floats, days: Ints) -> "pd.Series[float]":
    """Without gaps and repeats, in date order."""
    rows = single_rows(table, name, values, (days != NO_DAY) & ~np.isnan(values), "date", days)
    return pd.Series(values[rows], pd.DatetimeIndex(as_datetimes(days[rows]), name="date")).sort_index()


def take_unnamed_dates(table: Table) -> None:
    """A data frame's index is saved without a header."""
    if "date" not in table.columns and table.headers.spare and not table.headers.spare[0].header:
        table.take(table.headers.spare[0], "date")
