"""Reads the steps of amortising notionals."""

import numpy as np
import pandas as pd

from scengen.errors import some
from scengen.inputs.book.trades import not_in_book
from scengen.inputs.columns import (
    CURRENCY,
    NOTIONAL_ALIASES,
    TRADE_ID,
    as_datetimes,
    as_text,
    check_currency,
)
from scengen.products.notionals import trades_with_waiting_steps
from scengen.tables.duplicates import single_rows
from scengen.tables.layout import Layout
from scengen.tables.quantities import read_amounts
from scengen.tables.table import NO_DAY, Table

NOTIONALS = Layout(
    "notionals",
    {
        "trade_id": TRADE_ID,
        "date": ("date", "start date, effective date, from, from date, period start"),
        "notional": ("amount", f"{NOTIONAL_ALIASES}, outstanding, outstanding notional, balance"),
        "currency": CURRENCY,
    },
    free_names=True,
)


def read_notionals(table: Table, currency: str, trades: pd.DataFrame | None) -> pd.DataFrame:
    table.require("trade_id", "date", "notional")
    table.check_row_lengths()
    check_currency(table, currency)
    ids, days, amounts = table.names("trade_id"), table.days("date"), read_amounts(table, "notional", currency)
    table.demand("date")
    table.demand("notional")
    table.refuse(
        not_in_book(ids, trades, "trade_id"), "trade_id", "{} is not among the trades; correct or remove the row"
    )
    table.refuse(amounts < 0, "notional", "{} is negative; give the amount that is outstanding from that date")
    usable = (days != NO_DAY) & ~np.isnan(amounts)
    rows = single_rows(table, "notional", amounts, usable, "trade and date", ids.to_numpy(zero_copy_only=False), days)
    frame = pd.DataFrame({"trade_id": as_text(ids), "date": as_datetimes(days), "notional": amounts})
    steps = frame[rows].sort_values(["trade_id", "date"], ignore_index=True)
    if trades is not None and (waiting := trades_with_waiting_steps(trades, steps)):
        table.findings.notice("notional-steps", f"{table.sheet.label}: a step waits for the next period in "
                              f"{some(waiting)}; set the trade's amortisation to period if that is right, or to accrue "
                              "if interest runs on what is outstanding each day")  # fmt: skip
    return steps
