"""Looks for a scale that is stated somewhere other than in a cell or in a header's known words."""

import re

from scengen.tables.findings import as_yaml, quoted
from scengen.tables.layout import words_of
from scengen.tables.table import Table
from scengen.tables.units import AMOUNT_UNITS, CURRENCY_MARKS, RATE_UNITS, amount_marks

UNIT_NAMES = {0: "decimals", -2: "percent", -4: "basis points", 3: "thousands", 6: "millions", 9: "billions"}

_ENDINGS = {-2: "percent", -4: "bp", 3: "k", 6: "m", 9: "bn"}
_UNIT_HEADERS = {"unit", "units", "scale", "scaling", "multiplier", "uom"}
_UNKNOWN_SCALE = re.compile(
    r"\b(lakhs?|lacs?|crores?|hundreds?|trillions?|tn|x ?10*|1?00s?|1?0{4,5}s?|1?0?e\d|10\^\d)\b"
)


def check_stated_scales(
    table: Table, name: str, units: dict[str, int], power: int, read_as: str, settled: bool
) -> None:
    """Names any scale, other than the `power` of ten that was used, that the table states for a column.

    A column of units is a fault. A title may speak of something else, so it gets a notice, unless the header or the
    config has `settled` the unit.
    """
    header, label = table.columns[name].header, table.sheet.label
    what = name if name in table.layout.columns else "the table"

    def problem(stated: int) -> str:
        if not stated:
            return f"but {what} was read in {read_as}; correct one of them"
        setting = (
            f"columns: {{{name}_{_ENDINGS[stated]}: {as_yaml(header)}}}"
            if what == name
            else f"unit: {_ENDINGS[stated]}"
        )
        return f"but {what} was read in {read_as}; if it is in {UNIT_NAMES[stated]}, set {table.key}.{setting}"

    for column in table.headers.spare:
        if _UNIT_HEADERS & set(words_of(column.header)):
            for text in table.sheet.columns[column.position].unique()[:20].to_pylist():
                for stated in _powers(text, units, whole_cell=True) - {power}:
                    message = f"{label}: the column {column.header!r} says {quoted(text)}, {problem(stated)}"
                    remedy = f"or list {as_yaml(column.header)} under {table.key}.ignore if it is about another column"
                    table.findings.fault(f"{message}, {remedy}", table.month)
    if settled and units is RATE_UNITS:
        return
    for remark in table.remarks:
        powers = _powers(remark, units, whole_cell=False)
        if powers and power not in powers:
            table.findings.notice("units", f"{label} says {quoted(remark)}, {problem(max(powers))}", table.month)
    if units is AMOUNT_UNITS and not settled and (unknown := _UNKNOWN_SCALE.search(header.lower())):
        message = (
            f"{label}: the scale {quoted(unknown[0])} in the header {header!r} is not known; write the amounts out"
        )
        table.findings.fault(message, table.month)


def _powers(text: str, units: dict[str, int], whole_cell: bool) -> set[int]:
    """In running text, what could be a number's own unit or a tenor does not count: 5%, 6M, 25 bp, 10 million."""
    if not whole_cell:
        text = re.sub(r"\d[\d.,]*(?<!000)(?<![x ]1) ?(%|[^\W\d]+)|\d[\d.,]*,000\b(?<!\b1,000)", " ", text)
    words = words_of(text)
    if units is RATE_UNITS:
        return {units[word] for word in words if word in units and (whole_cell or word != "decimal")}
    marks = amount_marks(words)
    neighbours = zip(("", *marks), marks, (*marks[1:], ""), strict=False)
    return {
        units[mark]
        for before, mark, after in neighbours
        if mark in units
        and (
            whole_cell
            or len(mark) > 2
            or mark not in words
            or before == "in"
            or {before, after} & CURRENCY_MARKS.keys()
        )
    }
