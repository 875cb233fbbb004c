"""Opens a file of any supported kind and finds the rows that are data."""

import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from scengen.errors import InputError, some
from scengen.tables import limits
from scengen.tables.date_cells import AmbiguousDateError, DateOrder, is_date, parse_date, shown_order
from scengen.tables.decoding import as_utf8, read_bytes
from scengen.tables.delimited import check_extent, read_delimited
from scengen.tables.findings import Findings, quoted
from scengen.tables.layout import Layout, squeezed
from scengen.tables.number_cells import is_number
from scengen.tables.settings import TableSettings
from scengen.tables.sheet import HeaderScore, Sheet, as_mask
from scengen.tables.units import AMOUNT_UNITS, CURRENCY_MARKS, PERIOD_UNITS, RATE_UNITS

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_TOTAL = re.compile(r"(grand )?totals?\b|sum\b|summe\b|average\b|count\b", re.IGNORECASE)
_UNITS: dict[str, object] = {**RATE_UNITS, **PERIOD_UNITS, **AMOUNT_UNITS, **CURRENCY_MARKS}
_NO_UNIT = re.compile(r"|-|text|date|[dmy]{2,4}[-/.][dmy]{2,3}[-/.][dmy]{2,4}")
_PERIOD = re.compile(
    r"(?:[\d.]{1,9}[ -]?(?:y|yr|year|m|mo|mth|month|w|wk|week|d|day)s? ?){1,4}|o/?n|overnight", re.IGNORECASE
)
_MOST_NOTES = 200


def read_sheets(
    path: Path, label: str, layout: Layout, settings: TableSettings, key: str, findings: Findings
) -> list[tuple[Sheet, date | None]]:
    """The file's table; or, from a workbook with a sheet per date, each table and its date."""
    assigned = [header.casefold() for header in settings.columns.values()]

    def score(row: Sequence[str]) -> int:
        return layout.score(row, assigned)

    data = read_bytes(path, label, limits.FILE_BYTES)
    if data.startswith(_OLD_WORKBOOK):
        raise InputError(f"{label}: is an old xls workbook, or has a password; save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _workbook_sheets(data, label, layout, settings, key, score, findings)
    check_extent(data, label)
    data, encoding, guessed = as_utf8(data, label, settings.encoding)
    if guessed:
        findings.notice("encoding", f"{label} is not UTF-8 and was read as {encoding}; if names look wrong, "
                        f"set {key}.encoding")  # fmt: skip
    return [(read_delimited(data, label, encoding, score), None)]


def dates_in_names(names: list[str], order: DateOrder | None, label: str, key: str) -> dict[str, date]:
    """The sheets or folders that are named by a date."""
    dated = [name for name in names if is_date(name.strip()) and not re.fullmatch(r"\d{5,6}", name.strip())]
    try:
        order = shown_order(dated) or order
        return {name: parse_date(name.strip(), order) for name in dated}
    except AmbiguousDateError as error:
        raise InputError(f"{label}: the name {error}; set {key}.date_order: day-first or month-first") from None


def _workbook_sheets(
    data: bytes, label: str, layout: Layout, settings: TableSettings, key: str, score: HeaderScore, findings: Findings
) -> list[tuple[Sheet, date | None]]:
    from scengen.tables.workbook import Workbook

    book = Workbook(data, label)
    names = [name for name in book.sheet_names if squeezed(name) == squeezed(settings.sheet or layout.name)]
    if settings.sheet and not names:
        raise InputError(f"{label}: has no sheet {quoted(settings.sheet)}; set {key}.sheet to one of "
                         f"{some(book.sheet_names, 20)}")  # fmt: skip
    names = names or book.sheet_names
    dates = dates_in_names(names, settings.date_order, label, key) if "as_of" in layout.columns else {}
    sheets = [book.sheet(name, score) for name in names]
    tables = [sheet for sheet in sheets if score(sheet.header) > 1] or [one for one in sheets if any(one.header)]
    if dates:
        if skipped := [sheet.name for sheet in tables if sheet.name not in dates]:
            findings.notice("not-read", f"{label}: sheets whose names are not dates were not read: {some(skipped)}")
        return [(sheet, dates[sheet.name]) for sheet in sheets if sheet.name in dates]
    if not tables:
        raise InputError(f"{label}: is empty; it needs a header row and data")
    if len(tables) > 1:
        raise InputError(f"{label}: several sheets could hold the {layout.name}; set {key}.sheet to one of "
                         f"{some([sheet.name for sheet in tables], 20)}")  # fmt: skip
    return [(tables[0], None)]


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


def keep_data_rows(sheet: Sheet, layout: Layout) -> list[str]:
    """Drop empty rows, repeats of the header, comments, and the notes and totals below. Returns the words dropped."""
    filled = np.zeros(len(sheet.lines), dtype=np.int64)
    repeats, comments = np.ones(len(filled), dtype=bool), np.zeros(len(filled), dtype=bool)
    for header, column in zip(sheet.header, sheet.columns, strict=True):
        if not filled.all():
            comments |= (filled == 0) & as_mask(pc.starts_with(column, "#"))
        filled += as_mask(pc.not_equal(column, ""))
        if repeats.any():
            repeats &= as_mask(pc.equal(column, header))
    keep, notes = (filled > 0) & ~repeats, []
    for row in np.flatnonzero(comments & keep)[:_MOST_NOTES]:
        if not any(map(_is_value, sheet.row(row))):
            keep[row] = False
    rows = np.flatnonzero(keep)
    for place in range(len(rows) - 1, max(len(rows) - _MOST_NOTES, 0) - 1, -1):
        cells = [cell for cell in sheet.row(rows[place]) if cell]
        set_apart = place > 0 and sheet.lines[rows[place]] > sheet.lines[rows[place - 1]] + 1
        if not _is_note(cells, sum(map(bool, sheet.header)), layout, bool(set_apart)):
            break
        keep[rows[place]] = False
        notes.append(" ".join(cells))
    sheet.keep(keep)
    return notes[::-1]


def _is_value(cell: str) -> bool:
    return bool(cell) and (is_number(cell) or is_date(cell) or bool(_PERIOD.fullmatch(cell)))


def _is_note(cells: list[str], width: int, layout: Layout, set_apart: bool) -> bool:
    """Whether a last row is surely no data. A row in doubt stays, to be refused with its faults."""
    if layout.sparse:  # Total is also a company
        return (len(cells) == 1 or set_apart) and not any(map(_is_value, cells)) and not cells[-1].startswith("#N")
    if _TOTAL.match(cells[0]) and all(map(is_number, cells[1:])):
        return len(cells) < width or width < 3 or not layout.free_names
    if cells[0].endswith(":") or ": " in cells[0]:
        return len(cells) <= 2 or not any(map(_is_value, cells))
    prose = set_apart or " " in cells[0] or not cells[0][0].isalnum()
    return prose and not any(map(_is_value, cells)) and (len(cells) <= max(2, width // 2) or set_apart)
