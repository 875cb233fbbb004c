"""Columns that several tables share, and how cells become a frame's columns."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from scengen.arrays import Ints
from scengen.errors import InputError, some
from scengen.tables.findings import quoted
from scengen.tables.layout import ColumnSpec
from scengen.tables.quantities import Range
from scengen.tables.table import Table
from scengen.tables.units import CURRENCY_SIGNS

AS_OF_ALIASES = (
    "as of date, valuation date, month end, cob, cob date, reporting date, snapshot date, curve date, quote date"
)
NOTIONAL_ALIASES = "nominal, principal, notional amount, nominal amount, amount"

AS_OF: ColumnSpec = "date", AS_OF_ALIASES
CURRENCY: ColumnSpec = "text", "ccy, curr, cur"
NETTING_SET: ColumnSpec = "text", "netting set id, netting set name, netting, netting id, netting agreement"
NOTIONAL: ColumnSpec = "amount", NOTIONAL_ALIASES
TRADE_ID: ColumnSpec = "text", "id, trade, trade ref, trade no, trade number, deal, deal id, deal no"

RATE = Range("an interest rate", (-0.1, 1.0), (-0.03, 0.15))


def check_currency(table: Table, currency: str) -> None:
    signs = "".join(f"|[{sign}]" for sign, code in CURRENCY_SIGNS.items() if code == currency)
    problem = f"{{}} is not the project's currency, {currency}; convert this table's amounts"
    table.refuse(~table.is_("currency", f"|{currency}{signs}"), "currency", problem)


def parse_currency(text: str) -> str:
    code = CURRENCY_SIGNS.get(text, text.upper())
    if not re.fullmatch("[A-Z]{3}", code):
        raise InputError(f"{quoted(text)} is not a currency; write its three-letter code, such as EUR")
    return code


def read_currencies(table: Table, name: str = "currency") -> NDArray[Any]:
    """Each cell's three-letter code, or an empty text."""
    return table.parsed(name, parse_currency, "")


def by_currency(table: Table, currencies: Sequence[str]) -> Iterator[tuple[str, Table]]:
    """The rows of each currency that has curves. `currencies` has the reporting one first, which is the default."""
    stated, blank = read_currencies(table), table.empty("currency")
    if others := sorted(set(stated) - {"", *currencies}):
        message = f"{table.sheet.label}: there is no curve in {some(others)}, so those rows were left out"
        table.findings.notice("not-read", message, table.month)
    if set(stated) - {"", currencies[0]}:
        table.demand("currency", remedy="among rows in other currencies, fill it in")
    else:
        stated[blank] = currencies[0]
    if (stated == currencies[0]).all():
        yield currencies[0], table
        return
    for currency in currencies:
        if len(rows := np.flatnonzero(stated == currency)):
            part = table.part(rows)
            part.sheet.form += f", the rows in {currency}"
            yield currency, part


def as_datetimes(days: Ints) -> NDArray[np.datetime64]:
    return days.astype("datetime64[D]").astype("datetime64[s]")


def as_text(cells: pa.Array) -> Any:
    return pd.array(cells, dtype="str")
