"""Tenors in a column's cells, and across a wide table's header."""

import re
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from scengen.errors import InputError
from scengen.market.dates import Tenor
from scengen.tables.findings import quoted
from scengen.tables.sheet import Mask
from scengen.tables.table import Table
from scengen.tables.units import PERIOD_UNITS


@lru_cache(maxsize=4096)
def header_tenor(header: str) -> tuple[Tenor, str] | None:
    """The tenor that heads a column of a wide table, and the unit that follows it, as in `10Y_bp`."""
    marked = re.fullmatch(r"(.*?)[\s_(\[]*(?:in )?(%|pct|percent|bps?|decimal)[)\]]?", header[:40].lower())
    text = marked[1] if marked else header[:40]
    try:
        return Tenor.parse(text.replace("-", "") if text[:1] != "-" else text), marked[2] if marked else ""
    except InputError:
        return None


def read_tenors(table: Table, name: str, rows: Mask | bool = True) -> NDArray[np.object_]:
    """Each cell's tenor in its usual spelling, or an empty text."""
    marks = table.marks(name)
    unit = PERIOD_UNITS[marks[0]] if marks else ""

    def spell(text: str) -> str:
        text = text[:60].replace(",", ".")
        if text.replace(".", "", 1).isdigit():
            if not unit:
                header = table.columns[name].header
                raise InputError(f"{quoted(text)} has no unit; write it like 10Y, or set {table.key}.columns: "
                                 f"{{{name}_years: {header}}} (or _months, _days)")  # fmt: skip
            text += unit
        return str(Tenor.parse(text))

    return table.parsed(name, spell, "", rows)
