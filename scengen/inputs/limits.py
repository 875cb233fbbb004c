"""Reads the limits on each counterparty's PFE."""

import numpy as np
import pandas as pd
import pyarrow as pa

from scengen.inputs.columns import AS_OF_ALIASES, CURRENCY, as_datetimes, as_text, check_currency
from scengen.inputs.tenors import read_tenors
from scengen.tables.duplicates import single_rows
from scengen.tables.layout import Layout
from scengen.tables.quantities import read_amounts
from scengen.tables.table import Table

LIMITS = Layout(
    "limits",
    {
        "counterparty": ("text", "cpty, counterparty name, counterparty id, client, customer, name"),
        "until": ("period", "tenor, band, band end, up to, to, bucket, time band, tenor band, horizon, max tenor"),
        "limit": ("amount", "limit amount, pfe limit, credit limit, amount"),
        "as_of": ("date", f"{AS_OF_ALIASES}, effective date, valid from"),
        "currency": ("text", f"{CURRENCY[1]}, limit currency, limit ccy"),
    },
    suspects="tenor until band bucket matur expir valid term horizon",
    free_names=True,
)


def read_limits(table: Table, currency: str) -> pd.DataFrame:
    """`until` is a tenor in its usual spelling, and empty for a band with no end."""
    table.require("counterparty", "limit")
    table.notice_ignored()
    table.check_row_lengths()
    check_currency(table, currency)
    names, as_of = table.names("counterparty").texts, table.days("as_of")
    table.demand("limit", remedy="write the amount, or remove the row")
    has_no_end = table.is_("until", "all|any|open|life|lifetime|all time|no end")
    until, amounts = read_tenors(table, "until", ~has_no_end), read_amounts(table, "limit", currency)
    table.refuse(amounts < 0, "limit", "{} is negative; write zero or more")
    keys = names.to_numpy(zero_copy_only=False), until, as_of
    rows = single_rows(table, "limit", amounts, ~np.isnan(amounts), "counterparty and band", *keys)
    columns = {"counterparty": as_text(names), "until": as_text(pa.array(until, pa.string()))}
    return pd.DataFrame(columns | {"limit": amounts, "as_of": as_datetimes(as_of)})[rows].reset_index(drop=True)
