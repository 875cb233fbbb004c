"""Reads columns of rates, amounts and counts, and refuses values that make no sense in their unit."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scengen.arrays import Floats
from scengen.errors import InputError
from scengen.tables import limits
from scengen.tables.findings import quoted
from scengen.tables.number_cells import (
    AmbiguousNumberError,
    DecimalMark,
    parse_number,
    shown_mark,
)
from scengen.tables.sheet import Mask
from scengen.tables.table import NO_DAY, Table
from scengen.tables.units import AMOUNT_UNITS, CURRENCY_MARKS, CURRENCY_SIGNS, RATE_UNITS

_UNIT_NAMES = {0: "decimals", -2: "percent", -4: "basis points", 3: "thousands", 6: "millions", 9: "billions"}
_LARGEST = 1e100  # leaves room for arithmetic in the later checks
_SAMPLE = 2000  # distinct cells that decide the decimal mark; any other that disagrees is refused
_SCALE_IN_WORDS = re.compile(r"\b(thousands?|millions?|mio|mn)\b|['’]000|\b000s", re.IGNORECASE)


@dataclass(frozen=True)
class Range:
    """In decimals: what is `possible` at all, and what is `usual` enough to trust when no unit is stated."""

    what: str
    possible: tuple[float, float]
    usual: tuple[float, float]


def _decimal_mark(table: Table, name: str, small: bool) -> DecimalMark | None:
    """From the setting, else the column, else the table's other numbers, else what the numbers can mean."""

    def sample(column: str) -> list[str]:
        cells = table.cells(column)
        return list(
            cells.distinct.filter(pc.or_(*(pc.match_substring(cells.distinct, mark) for mark in ".,")))[
                :_SAMPLE
            ].to_pylist()
        )

    own = sample(name)
    if mark := table.settings.decimal or (shown_mark(own[:50]) or shown_mark(own) if own else "point"):
        return mark
    commas = any("," in text for text in own)
    if small or (table.sheet.exact_points and not commas):  # no rate reaches a thousand
        return "comma" if commas else "point"
    numeric = [other for other in table.columns if table.layout.columns[other][0] in ("rate", "amount")]
    elsewhere = {shown_mark(sample(other)) for other in numeric} - {None}
    if len(elsewhere) == 1:
        return elsewhere.pop()
    return "point" if commas and table.sheet.delimiter == "," else None  # commas that delimit are not decimal


def _numbers(table: Table, name: str, units: dict[str, int], power: int, currency: str = "") -> tuple[Floats, Mask]:
    """The values, NaN where empty or at fault, and which cells carry their own unit. The rest are scaled by `power`."""
    cells = table.cells(name)
    values, marked = np.full(len(cells.distinct), np.nan), np.zeros(len(cells.distinct), dtype=bool)
    if name not in table.columns:
        return values[cells.codes], marked[cells.codes]
    mark = _decimal_mark(table, name, small=units is RATE_UNITS)
    table.understood[name] = "decimal comma" if mark == "comma" else ""
    fraction = {"point": r"(\.[0-9]{1,40})?", "comma": r"(,[0-9]{1,40})?", None: ""}[mark]
    plain = cells.matching(r"-?[0-9]{1,40}" + fraction)
    digits = pc.replace_substring(cells.distinct.filter(plain), ",", ".")
    values[plain] = pc.binary_join_element_wise(digits, f"e{power}", "").cast(pa.float64()).to_numpy() + 0.0
    problems = {}
    others = np.flatnonzero(~plain & ~table.distinct_empty(name))
    for code, text in zip(others.tolist(), cells.distinct.take(others).to_pylist(), strict=True):
        try:
            number = parse_number(text, mark)
            if number.unit and number.unit not in units:
                raise InputError(f"{quoted(text)} is not a number with a unit that fits this column; correct it")
            if not _is_currency(number.currency, currency):
                raise InputError(f"{quoted(text)} is not in {currency or 'the unit of this column'}; convert it")
            if abs(value := number.scaled(units.get(number.unit, power))) > _LARGEST:
                raise InputError(f"{quoted(text)} is too large; correct it")
            values[code], marked[code] = value, bool(number.unit)
        except AmbiguousNumberError as error:
            problems[code] = f"{error}; set {table.key}.decimal: point or comma"
        except InputError as error:
            problems[code] = str(error)
    table.refuse_distinct(name, problems)
    return values[cells.codes], marked[cells.codes]


def _is_currency(written: str, currency: str) -> bool:
    dollar = written == "$" and currency.endswith("D")
    return not written or dollar or CURRENCY_SIGNS.get(written, written) == currency


def stated_power(table: Table, name: str) -> int | None:
    """The power of ten of the unit that the header or else the config states."""
    marks = table.marks(name)
    unit = marks[0] if marks else table.settings.unit
    return RATE_UNITS[unit] if unit else None


def read_rates(table: Table, name: str, bounds: Range, unstated: int = 0) -> Floats:
    """Decimals, NaN where empty or at fault. `unstated` is the power of ten of a column with no unit."""
    stated = stated_power(table, name)
    power = unstated if stated is None else stated
    values, marked = _numbers(table, name, RATE_UNITS, power)
    if name not in table.columns:
        return values
    bare = ~marked & ~np.isnan(values)
    unit = _UNIT_NAMES[power] if bare.any() or not marked.any() else "units in the cells"
    table.understood[name] = ", ".join(filter(None, [unit, table.understood[name]]))
    doubtful = np.zeros(table.size, dtype=bool)
    if stated is None and not unstated:
        doubtful = bare & ((values < bounds.usual[0]) | (values > bounds.usual[1]))
        if marked.any():  # a cell that lost its % sign stands out from those that kept theirs
            doubtful |= bare & (np.abs(values) > max(5 * np.abs(values[marked]).max(), 0.005))
    impossible = ~doubtful & ((values < bounds.possible[0]) | (values > bounds.possible[1]))
    wrong = (doubtful | impossible) & ~table.skipped
    if not wrong.any():
        return np.where(table.skipped, np.nan, values)
    months = table.months
    if wrong.sum() > 0.05 * table.size and len(np.unique(months[wrong])) > 1:
        # The whole column is in another unit, so its month-ends that look plausible are wrong too.
        table.months = np.full(table.size, NO_DAY)
    header, (low, high) = table.columns[name].header, bounds.possible
    one_column = ", or end the header in _pct or _bp for this column alone" if name in table.layout.columns else ""
    table.refuse(doubtful, name, lambda row: (
        f"{quoted(table.cell(name, row))} has no unit, and as a decimal it is {values[row] * 100:,.6g}%, unlikely for "
        f"{bounds.what}; set {table.key}.unit to percent or bp (or to decimal, if it is meant){one_column}"
    ), "doubtful")  # fmt: skip
    table.refuse(impossible, name, lambda row: (
        f"{quoted(table.cell(name, row))} reads as {values[row] * 100:,.6g}%, but {bounds.what} lies between "
        f"{low * 100:g}% and {high * 100:g}%; correct the value, the unit in {quoted(header)} or {table.key}.unit"
    ), "impossible")  # fmt: skip
    table.months = months
    return np.where(wrong | table.skipped, np.nan, values)


def too_small(table: Table, name: str, largest: float, what: str) -> str:
    """The message for values that look like decimals under a header, or a default, that says otherwise."""
    return (
        f"{table.sheet.label}: read as {table.understood[name]}, {what} {largest * 1e4:.3g} bp, which is implausibly "
        f"low; if they are decimals, remove any unit from the header and set {table.key}.unit: decimal; "
        f"if they are right, set {table.key}.unit to the unit they are in"
    )


def read_amounts(table: Table, name: str, currency: str) -> Floats:
    marks = table.marks(name)
    power = next((AMOUNT_UNITS[mark] for mark in marks if mark in AMOUNT_UNITS), 0)
    if not all(_is_currency(CURRENCY_MARKS.get(mark, ""), currency) for mark in marks):
        header = quoted(table.columns[name].header)
        table.findings.fault(f"{table.sheet.label}: the column {header} is not in {currency}; convert it")
    values, marked = _numbers(table, name, AMOUNT_UNITS, power, currency)
    table.refuse(np.abs(values) > limits.AMOUNT, name, f"{{}} is beyond the limit of {limits.AMOUNT:g}; correct it")
    if power:
        table.understood[name] = ", ".join(filter(None, [_UNIT_NAMES[power], table.understood[name]]))
    elif name in table.columns:
        if marked.any():
            table.refuse(~marked & (values > 0) & (values < 1000), name, "{} lacks the k, m or bn that other cells "
                         "have; add it")  # fmt: skip
        for remark in filter(_SCALE_IN_WORDS.search, table.sheet.titles + table.notes):
            message = f"{table.sheet.label} says {quoted(remark)}, but {name} was read in whole {currency}"
            table.findings.notice("units", f"{message}; to scale it, end its header in _k or _m")
    return values


def read_counts(table: Table, name: str, most: int) -> Floats:
    """Whole days from 0 to `most`."""
    values, _ = _numbers(table, name, dict.fromkeys(("d", "bd", "day", "days"), 0), 0)
    wrong = (values < 0) | (values > most) | (values % 1 > 0)
    table.refuse(wrong, name, f"{{}} is not a whole number of days from 0 to {most}; correct it")
    return np.where(wrong, np.nan, values)
