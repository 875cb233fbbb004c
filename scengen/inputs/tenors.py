"""Tenors in a column's cells, and across a wide table's header."""

import re
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from scengen.errors import InputError
from scengen.market.dates import Tenor
from scengen.tables.findings import as_yaml, quoted
from scengen.tables.headers import Column
from scengen.tables.layout import words_of
from scengen.tables.sheet import Mask
from scengen.tables.table import Table
from scengen.tables.units import PERIOD_UNITS, RATE_UNITS


@lru_cache(maxsize=4096)
def header_tenor(header: str) -> tuple[Tenor, str] | None:
    """The tenor that heads a column of a wide table, and the unit that follows it, as in `10Y_bp`."""
    marked = re.fullmatch(r"(.*?)[\s_(\[]*(?:in )?(%|pct|percent|bps?|decimal)[)\]]?", header[:40].lower())
    text = marked[1] if marked else header[:40]
    try:
        return Tenor.parse(text.replace("-", "") if text[:1] != "-" else text), marked[2] if marked else ""
    except InputError:
        return None


def tenors_across(table: Table) -> dict[Column, str]:
    """The spare columns that are headed by a tenor, each with the unit that follows it, and their tenors."""
    found: dict[Column, str] = {}
    for column in table.headers.spare:
        if headed := header_tenor(column.key):
            tenor, mark = headed
            if str(tenor) in found.values():
                raise InputError(f"{table.sheet.label}: two columns hold the tenor {tenor}; keep one")
            own_marks = [word for word in words_of(column.header) if word in RATE_UNITS and column.alias]
            found[replace(column, marks=(mark,) if mark else tuple(own_marks))] = str(tenor)
    return found


def parse_tenor(table: Table, name: str, text: str) -> str:
    """The usual spelling of a cell of that column. A bare number takes the unit in the header."""
    number, marks = text[:60].replace(",", "."), table.marks(name)
    if not _is_bare(text):
        return "1W" if text.lower() in ("sw", "s/w") else str(Tenor.parse(number))
    if not marks:
        raise InputError(
            f"{quoted(text)} has no unit; write it like 10Y, or if the whole column counts years, set "
            f"{table.key}.columns: {{{name}_years: {as_yaml(table.columns[name].header)}}} (or _months, _days)"
        )
    return str(Tenor.parse(number + PERIOD_UNITS[marks[0]]))


def read_tenors(table: Table, name: str, rows: Mask | bool = True) -> NDArray[np.object_]:
    """Each cell's tenor in its usual spelling, or an empty text."""
    return table.parsed(name, partial(parse_tenor, table, name), "", rows)


def join_tenor_units(table: Table, name: str) -> None:
    """Where a tenor is split over two columns, as in 18 and MO, joins the second to the first."""
    if name not in table.columns or not any(map(_is_bare, table.cells(name).distinct.to_pylist())):
        return
    position = table.columns[name].position
    candidates = [column for column in table.headers.spare if _holds_units(table, column, position)]
    beside = [column for column in candidates if column.position == position + 1] or candidates
    if len(beside) != 1:
        return
    numbers, units = table.sheet.columns[position], table.sheet.columns[beside[0].position]
    bare = pc.match_substring_regex(numbers, r"^[0-9.,]+$")
    joined = pc.binary_join_element_wise(numbers, pc.replace_substring_regex(units, "(?i)^dys?$", "D"), "")
    table.set_cells(name, pc.if_else(bare, joined, numbers))
    table.headers.spare.remove(beside[0])
    table.understood[name] = f"with the units in {beside[0].header!r}"
    # A cell that lacks its unit must not fall back on the header's.
    table.columns[name] = replace(table.columns[name], marks=())


def _holds_units(table: Table, column: Column, tenor_position: int) -> bool:
    texts = {text.lower() for text in table.sheet.columns[column.position].unique().to_pylist()} - {""}
    known = texts & PERIOD_UNITS.keys()
    if {"unit", "units", "period"} & set(words_of(column.header)):
        return bool(known)
    return bool(texts) and known == texts and column.position == tenor_position + 1


def _is_bare(text: str) -> bool:
    return text[:60].replace(",", ".").replace(".", "", 1).isdigit()
