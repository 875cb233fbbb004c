"""How each trade of a file is treated, and what is kept of those that are not simulated."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Ints
from scengen.errors import InputError, some
from scengen.market.dates import day_numbers
from scengen.products.optional_terms import term

SIMULATED, ADD_ON, LEFT_OUT = "simulated", "add-on", "left-out"
POSTED = ": collateral posted"  # ends the id of the stand-in trade that keeps what the bank has posted in the book
KEPT = "keep:"  # starts the book's name for a column that the config carries into the results

# The columns of the trades that are set aside, with their dtypes. Those after `reason` are for add-ons.
SET_ASIDE = {
    **dict.fromkeys(("trade_id", "counterparty", "treatment", "reason"), "str"),
    "netting_set": "str",  # as the file has it, for its credit terms
    "asset_class": "str",
    "currency": "str",
    "notional": "float64",
    "maturity_date": "datetime64[s]",
    "market_value": "float64",
    "break_date": "datetime64[s]",  # of a mandatory break
}


def are_stand_ins(rows: pd.DataFrame) -> Bools:
    """Which rows' `trade_id` is that of a stand-in for posted collateral, and so of no trade of the user's."""
    return np.asarray(rows["trade_id"].astype("str").str.endswith(POSTED, na=False), dtype=bool)


def nothing_set_aside() -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in SET_ASIDE.items()})


def last_live_days(add_ons: pd.DataFrame) -> Ints:
    """[row]: the day on which its whole trade matures, or that of its mandatory break if that is earlier."""
    of_trade = add_ons.assign(break_date=term(add_ons, "break_date")).groupby("trade_id")
    return day_numbers(of_trade[["maturity_date", "break_date"]].transform("max").min(axis=1))


def sets_of_live_add_ons(set_aside: pd.DataFrame, day: int) -> "pd.Series[str]":
    """The netting sets that they name in the file."""
    add_ons = set_aside[set_aside["treatment"] == ADD_ON]
    return add_ons["netting_set"][last_live_days(add_ons) > day]


def refuse_add_ons_without_rates(set_aside: pd.DataFrame, currencies: Sequence[str]) -> None:
    """`currencies` are the market's, the reporting one first."""
    add_ons = set_aside[set_aside["treatment"] == ADD_ON]
    if len(unpriced := add_ons[~add_ons["currency"].isin(currencies)]):
        raise InputError(
            f"the market has no exchange rate for {some(list(unpriced['currency'].unique()))}, which the add-on of "
            f"{some(list(unpriced['trade_id'].unique()))} needs; give its notional and currency in {currencies[0]}"
        )
