"""Trades that cannot be valued. Each stands alone under SA-CCR, with no collateral and a delta of 1."""

import numpy as np
import pandas as pd

from scengen.capital.sa_ccr.formula import FX_FACTOR, RATES_FACTOR, Positions, supervisory_duration
from scengen.market.dates import YEAR, day_numbers, iso_dates
from scengen.market.snapshot import Snapshot
from scengen.products.coverage import ADD_ON, last_live_days
from scengen.products.notionals import Steps

_LIMIT_MULTIPLE = 5


def live_add_ons(set_aside: pd.DataFrame, steps: pd.DataFrame, snapshot: Snapshot, seen_on: int) -> pd.DataFrame:
    """One row for each that has not ended, as a netting set of its own under its id. `steps` are the book's notionals.

    Its `npv` is its market value, and its `notional` its largest leg's mean over the time left, in the reporting
    currency. `end` is the years to its last payment, and `maturity` those to that or to a mandatory break.
    `maturity_date` is the latter's, on the market's dates, which in a frozen book are not the trade's.
    """
    legs = set_aside[set_aside["treatment"] == ADD_ON]
    last_day = day_numbers(legs.groupby("trade_id")["maturity_date"].transform("max"))
    last_live_day = last_live_days(legs)
    # An exchange rate moves only what is outstanding, whereas a break pays for the rates of all later periods too.
    counted_until = np.where(legs["asset_class"] == "fx", last_live_day, last_day)
    notional = Steps.of(legs, steps).mean(legs["notional"].to_numpy(float), np.full(len(legs), seen_on), counted_until)
    legs = legs.assign(
        notional=notional * legs["currency"].map(snapshot.fx_today).astype(float),
        end=(last_day - seen_on) / YEAR,
        days=last_live_day - seen_on,
    )
    trades = legs.groupby(["counterparty", "trade_id"], as_index=False).agg(
        asset_class=("asset_class", "first"),
        currency=("currency", "first"),
        npv=("market_value", "first"),
        notional=("notional", "max"),
        end=("end", "first"),
        days=("days", "first"),
    )
    days = trades.pop("days").to_numpy(np.int64)
    dates = pd.array(iso_dates(snapshot.as_of + days), dtype="str")
    sets = trades.assign(netting_set=trades["trade_id"], trades=1, maturity=days / YEAR, maturity_date=dates)
    return sets[days > 0].reset_index(drop=True)


def add_on_positions(add_ons: pd.DataFrame) -> Positions:
    """Of the `live_add_ons`, numbered by row. An interest-rate trade is taken to have started."""
    is_fx, end, maturity = (add_ons["asset_class"] == "fx").to_numpy(), *add_ons[["end", "maturity"]].to_numpy().T
    size = add_ons["notional"].to_numpy() * np.where(is_fx, 1, supervisory_duration(0 * end, end))
    hedging_set = add_ons["currency"].mask(is_fx, "fx").to_numpy(object)
    factor = np.where(is_fx, FX_FACTOR, RATES_FACTOR)
    delta, not_shifted = np.ones(len(add_ons)), np.zeros(len(add_ons), dtype=bool)
    return Positions(np.arange(len(add_ons)), hedging_set, is_fx, factor, size, delta, end, maturity, not_shifted)


def limit_amounts(add_ons: pd.DataFrame, addon: "pd.Series[float]") -> "pd.Series[float]":
    """What each counts against a limit until it matures: max(value, 0) + 5 × its SA-CCR add-on × √max(T, 1).

    T is when its exposure would peak: at the end for an exchange of currencies, and a third of the way for rates, or
    else at an earlier break.
    """
    years_to_peak = add_ons["end"].where(add_ons["asset_class"] == "fx", add_ons["end"] / 3)
    years_to_peak = years_to_peak.clip(upper=add_ons["maturity"])
    return add_ons["npv"].clip(lower=0) + _LIMIT_MULTIPLE * addon * years_to_peak.clip(lower=1) ** 0.5
