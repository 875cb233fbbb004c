"""Finds the rows of a sheet that are data."""

import re

import numpy as np
import pyarrow.compute as pc

from scengen.errors import InputError
from scengen.tables.date_cells import is_date
from scengen.tables.findings import quoted
from scengen.tables.layout import Layout
from scengen.tables.number_cells import is_number
from scengen.tables.sheet import Mask, Sheet, as_mask, titles_of
from scengen.tables.units import AMOUNT_UNITS, CURRENCY_MARKS, PERIOD_UNITS, RATE_UNITS

_TOTAL = re.compile(r"(grand )?totals?\b|sum\b|summe\b|average\b|count\b", re.IGNORECASE)
_SUBTOTAL = r"(?i)^(sub[- ]?totals?|grand total|zwischensumme|sous-total)\b"
_ANY_TOTAL = _SUBTOTAL + r"|^(totals?|sum|summe)\b| (sub[- ]?)?total:?$"
_UNITS: dict[str, object] = {**RATE_UNITS, **PERIOD_UNITS, **AMOUNT_UNITS, **CURRENCY_MARKS}
_NO_UNIT = re.compile(r"|-|text|date|[dmy]{2,4}[-/.][dmy]{2,3}[-/.][dmy]{2,4}")
_PERIOD = re.compile(
    r"(?:[\d.]{1,9}[ -]?(?:y|yr|year|m|mo|mth|month|w|wk|week|d|day)s? ?){1,4}|o/?n|overnight", re.IGNORECASE
)
_MOST_NOTES = 200


def join_units_row(sheet: Sheet, layout: Layout) -> None:
    """Move a row of units that stands below the header into it."""
    units = [cell.strip("()[] ").lower().removeprefix("in ") for cell in sheet.row(0)] if len(sheet.lines) else []
    if not any(units) or not all(unit in _UNITS or _NO_UNIT.fullmatch(unit) for unit in units):
        return
    for place, unit in enumerate(units):
        known = layout.recognise(sheet.header[place])
        joined = f"{sheet.header[place]} {unit}"
        if unit in _UNITS and (layout.recognise(joined) or layout.is_across(joined)):
            if known and known[1] and _UNITS[unit] not in [_UNITS[mark] for mark in known[1]] and unit in RATE_UNITS:
                raise InputError(f"{sheet.label}, row {sheet.lines[0]}: the unit {quoted(unit)} contradicts the "
                                 f"header {quoted(sheet.header[place])}; correct one of them")  # fmt: skip
            sheet.header[place] = joined
        elif unit in _UNITS and (layout.is_across(sheet.header[place]) or (known and unit not in PERIOD_UNITS)):
            raise InputError(f"{sheet.label}, row {sheet.lines[0]}: the unit {quoted(unit)} does not fit the column "
                             f"{quoted(sheet.header[place])}; correct it, or remove the row of units")  # fmt: skip
        elif unit in _UNITS and not known:  # the config may yet assign it
            sheet.header[place] = joined
    sheet.keep(np.arange(len(sheet.lines)) > 0)


def keep_data_rows(sheet: Sheet, layout: Layout, width: int) -> list[str]:
    """Drop empty rows, repeats of the header, comments, subtotals, and the notes and totals below.

    Only the first `width` columns are the table's. Returns the words dropped.
    """
    filled = np.zeros(len(sheet.lines), dtype=np.int64)
    repeats, comments = np.ones(len(filled), dtype=bool), np.zeros(len(filled), dtype=bool)
    for header, column in zip(sheet.header[:width], sheet.columns[:width], strict=True):
        if not filled.all():
            comments |= (filled == 0) & as_mask(pc.starts_with(column, "#"))
        filled += as_mask(pc.not_equal(column, ""))
        if repeats.any():
            repeats &= as_mask(pc.equal(column, header))
    keep, named = (filled > 0) & ~repeats, sum(map(bool, sheet.header[:width]))
    remarks = [row for row in np.flatnonzero(comments & keep)[:_MOST_NOTES] if not any(map(is_value, sheet.row(row)))]
    remarks += _subtotals(sheet, layout, keep & (filled < named) & (filled <= max(3, named // 2)))
    keep[remarks] = False
    notes = []
    rows = np.flatnonzero(keep)
    for place in range(len(rows) - 1, max(len(rows) - _MOST_NOTES, 0) - 1, -1):
        cells = [cell for cell in sheet.row(rows[place])[:width] if cell]
        set_apart = place > 0 and sheet.lines[rows[place]] > sheet.lines[rows[place - 1]] + 1
        if not _is_note(cells, named, layout, bool(set_apart)):
            break
        keep[rows[place]] = False
        notes.append(" ".join(cells))
    dropped = titles_of([sheet.row(row) for row in remarks[:_MOST_NOTES]]) + notes[::-1]
    sheet.keep(keep)
    return dropped


def _subtotals(sheet: Sheet, layout: Layout, thin: Mask) -> list[int]:
    """Those of the thinly filled rows that hold a word such as Subtotal, at most one more name, and sums."""
    rows = np.flatnonzero(thin)
    if not len(rows):
        return []
    word = _SUBTOTAL if layout.sparse else _ANY_TOTAL  # Total is also a company
    labelled = np.any([as_mask(pc.match_substring_regex(column.take(rows), word)) for column in sheet.columns], axis=0)
    known = map(layout.recognise, sheet.header)
    dates = [place for place, found in enumerate(known) if found and layout.content(found[0]) == "date"]

    def is_sum(cells: list[str]) -> bool:
        words = [cell for cell in cells if cell and not is_number(cell)]
        dated = any(map(is_date, words)) or any(is_number(cells[place]) for place in dates)
        return len(words) <= 2 and not dated and any(map(is_number, cells))

    return [row for row in rows[labelled] if is_sum(sheet.row(row))]


def table_width(sheet: Sheet, last_known: int) -> int:
    """The table ends at the first column without a header after its last known one. Beyond that stand notes."""
    unnamed = (place for place in range(last_known + 1, len(sheet.header)) if not sheet.header[place])
    return next(unnamed, len(sheet.header))


def side_notes(sheet: Sheet, width: int) -> list[str]:
    if not any(pc.any(pc.not_equal(column, "")).as_py() for column in sheet.columns[width:]):
        return []
    return titles_of(
        [sheet.header[width:], *(sheet.row(row)[width:] for row in range(min(len(sheet.lines), _MOST_NOTES)))]
    )


def is_value(cell: str) -> bool:
    return bool(cell) and (is_number(cell) or is_date(cell) or bool(_PERIOD.fullmatch(cell)))


def _is_note(cells: list[str], width: int, layout: Layout, set_apart: bool) -> bool:
    """Whether a last row is surely no data. A row in doubt stays, to be refused with its faults."""
    if layout.sparse:  # Total is also a company
        return (len(cells) == 1 or set_apart) and not any(map(is_value, cells)) and not cells[-1].startswith("#N")
    if _TOTAL.match(cells[0]) and all(map(is_number, cells[1:])):
        return len(cells) < width or width < 3 or not layout.free_names
    if cells[0].endswith(":") or ": " in cells[0]:
        return len(cells) <= 2 or not any(map(is_value, cells))
    prose = set_apart or " " in cells[0] or not cells[0][0].isalnum()
    return prose and not any(map(is_value, cells)) and (len(cells) <= max(2, width // 2) or set_apart)
