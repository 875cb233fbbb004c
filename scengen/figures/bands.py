"""The bands of time in which counterparties have limits. Nothing here needs an exposure."""

from collections.abc import Collection
from datetime import date

import pandas as pd

from scengen.errors import Notice, some

BAND = ["counterparty", "until", "limit"]


def limits_on(limits: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """The bands in force. Each has its latest row up to that date, else its row without a date."""
    known = limits[~(limits["as_of"] > pd.Timestamp(as_of))].sort_values("as_of", na_position="first", kind="stable")
    return known.drop_duplicates(["counterparty", "until"], keep="last")[BAND].reset_index(drop=True)


def band_names(table: pd.DataFrame) -> list[str]:
    rows = table[["counterparty", "until"]].to_numpy()
    return [f"{name} up to {until}" if until else f"{name} in its open-ended band" for name, until in rows]


def name_notices(bands: pd.DataFrame, counterparties: Collection[str]) -> list[Notice]:
    """Of the names that are in only one of the limits and the book."""
    limited, notices = set(bands["counterparty"]), []
    if names := sorted(limited - set(counterparties)):
        notices.append(Notice("unused-limit", f"These have a limit but no trade; check their names: {some(names)}."))
    if names := sorted(set(counterparties) - limited):
        notices.append(Notice("no-limit", f"These counterparties have no limit: {some(names)}."))
    return notices
