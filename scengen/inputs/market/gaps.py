"""Quotes that a table lists without a value."""

from typing import Any

from numpy.typing import NDArray

from scengen.errors import some
from scengen.market.dates import to_date
from scengen.tables.duplicates import row_groups
from scengen.tables.sheet import Mask
from scengen.tables.table import NO_DAY, Table


def notice_gaps(table: Table, gaps: Mask, names: NDArray[Any]) -> None:
    """One notice for each month-end. `names` has each row's quote."""
    for rows in row_groups(gaps & ~table.skipped & (table.months != NO_DAY), table.months):
        message = f"{table.sheet.label} has no value for {some(list(names[rows]))}"
        table.findings.notice("missing-quotes", message, to_date(table.months[rows[0]]))
