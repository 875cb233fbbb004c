"""Reads the correlations between drivers: the currencies' factors and the exchange rates."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scengen.errors import InputError, some
from scengen.inputs.pairs import find_pair
from scengen.tables.duplicates import single_rows
from scengen.tables.findings import quoted
from scengen.tables.layout import Layout
from scengen.tables.quantities import Range, read_rates, stated_power
from scengen.tables.table import Table
from scengen.tables.units import CURRENCIES

_FACTOR = re.compile(r"([A-Z]{3})(?: ?: ?([1-9][0-9]?))?")


def _known_driver(header: str) -> bool:
    factor = _FACTOR.fullmatch(header.upper())
    return set([factor[1]] if factor else find_pair(header) or ("",)) <= CURRENCIES


CORRELATIONS = Layout(
    "correlations",
    {
        "first": ("text", "first driver, driver 1, factor 1"),
        "second": ("text", "second driver, driver 2, factor 2"),
        "correlation": ("rate", "corr, correl, rho, value"),
    },
    across=_known_driver,
)

_CORRELATION = Range("a correlation", (-1.0, 1.0), (-1.0, 1.0))


class _Driver(NamedTuple):
    """`sign` is −1 for a pair that is the inverse of X. One in a currency without curves has no name."""

    name: str
    sign: int


def read_correlations(table: Table, currencies: Sequence[str]) -> pd.DataFrame:
    """A list of pairs of drivers, or a matrix. `currencies` has the reporting one first."""
    is_matrix = _unpivot_matrix(table)
    table.require("first", "second", "correlation")
    table.notice_ignored()
    table.check_row_lengths()
    (first, first_sign), (second, second_sign) = (_drivers(table, name, currencies) for name in ("first", "second"))
    table.demand("correlation", not is_matrix)  # which may give only one of its triangles
    values = read_rates(table, "correlation", _CORRELATION) * first_sign * second_sign + 0.0
    usable = (first != "") & (second != "") & ~np.isnan(values)
    table.refuse(usable & (first == second) & (values != 1), "correlation",
                 "{} is given for a driver with itself; correct or remove the row")  # fmt: skip
    low, high = np.minimum(first, second), np.maximum(first, second)
    rows = single_rows(table, "correlation", values, usable & (first != second), "two drivers", low, high)
    if rows.any() and stated_power(table, "correlation") and 0 < np.abs(values[rows]).max() <= 0.01:
        raise InputError(
            f"{table.sheet.label}: read as {table.understood['correlation']}, no correlation is above 0.01; "
            f"if they are decimals, remove the unit from the header and from {table.key}.unit"
        )
    frame = pd.DataFrame({"first": low[rows], "second": high[rows], "correlation": values[rows]})
    return frame.astype({"first": "str", "second": "str"}).sort_values(["first", "second"], ignore_index=True)


def _unpivot_matrix(table: Table) -> bool:
    across = {column: column.key for column in table.headers.spare if _known_driver(column.key)}
    if "second" in table.columns or not across:
        return False
    if corner := table.columns.pop("correlation", None) or next(
        (one for one in table.headers.spare if one not in across), None
    ):
        table.take(corner, "first")
    table.unpivot(across, "second", "correlation")
    return True


def _drivers(table: Table, name: str, currencies: Sequence[str]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each row's driver, as `EUR:1` or `USD:fx`, and its sign."""
    table.demand(name)
    drivers = table.parsed(name, lambda text: _driver(text, currencies), None)
    unknown = sorted({table.cell(name, row) for row, driver in enumerate(drivers) if driver and not driver.name})
    if unknown:
        message = f"{table.sheet.label}: rows were left out for drivers in a currency that has no curve"
        table.findings.notice("not-read", f"{message}: {some(list(map(quoted, unknown)))}")
    names = np.array([driver.name if driver else "" for driver in drivers], dtype=object)
    return names, np.array([driver.sign if driver else 1 for driver in drivers])


def _driver(text: str, currencies: Sequence[str]) -> _Driver:
    reporting, factor, pair = currencies[0], _FACTOR.fullmatch(text.upper()), find_pair(text)
    if factor:
        return _Driver(f"{factor[1]}:{factor[2] or 1}" if factor[1] in currencies else "", 1)
    if not pair:
        raise InputError(
            f"{quoted(text)} is not a driver; write a currency such as {reporting}, its second factor as "
            f"{reporting}:2, or a pair such as {currencies[1]}{reporting}"
        )
    if not set(pair) <= set(currencies):
        return _Driver("", 1)
    if reporting not in pair:
        raise InputError(
            f"{quoted(text)} is a cross, whose correlations follow from those of {pair.base}{reporting} and "
            f"{pair.quote}{reporting}; give those instead"
        )
    return _Driver(f"{pair.other(reporting)}:fx", 1 if pair.quote == reporting else -1)
