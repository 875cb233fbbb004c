"""What the tables of past values share: a date in every row, and gaps."""

from scengen.arrays import Ints
from scengen.tables.table import Table


def read_days(table: Table) -> Ints:
    table.gaps_allowed = True
    table.check_row_lengths()
    table.demand("date")
    return table.days("date")


def take_unnamed_dates(table: Table) -> None:
    """A data frame's index is saved without a header."""
    if "date" not in table.columns and table.headers.spare and not table.headers.spare[0].header:
        table.take(table.headers.spare[0], "date")
