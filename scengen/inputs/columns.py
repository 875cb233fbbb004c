"""Columns that several tables share, and how cells become a frame's columns."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from scengen.arrays import Ints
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
    problem = f"{{}} is not the project's currency, {currency}; give each currency a project of its own"
    table.refuse(~table.is_("currency", f"|{currency}{signs}"), "currency", problem)


def as_datetimes(days: Ints) -> NDArray[np.datetime64]:
    return days.astype("datetime64[D]").astype("datetime64[s]")


def as_text(cells: pa.Array) -> Any:
    return pd.array(cells, dtype="str")
