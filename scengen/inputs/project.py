"""A project's inputs, read and checked."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from scengen.config.schema import Config
from scengen.errors import InputError, Notice
from scengen.market.quotes import SnapshotQuotes


@dataclass(frozen=True)
class Project:
    """Rates are decimals, date columns are datetime64[s], and a table that the config omits is empty.

    trades: one row per trade, with every default filled in.
        as_of (NaT unless the book changes monthly), trade_id, counterparty, netting_set (the trade's id if it
        stands alone), type (swap, fra, cap, floor, swaption), notional (> 0), direction (+1 pays fixed, −1
        receives; +1 for a cap, −1 for a floor), position (+1 long, −1 short; +1 for swaps and FRAs), fixed_rate,
        start_date, maturity_date, float_index (a key of `Config.all_indices`), fixed_months, fixed_day_count,
        float_months, float_day_count, spread, payment_lag, end_of_month (bool), expiry_date (swaptions, else NaT),
        stub, roll, business_day, calendar, lookback_days, observation_shift, lockout_days, amortisation (see
        `products.terms`),
        physical (bool, true only for a physically settled swaption), row (its line in the file, for messages).
    notionals: trade_id, date, notional; sorted by both keys.
    fixings: index, date, rate; sorted by both keys.
    netting_sets: netting_set, threshold (NaN: no collateral), minimum_transfer, independent_amount, mpor_days,
        hazard_rate, recovery, pd, lgd (the last four NaN where not given); all floats.
    history: for each currency that has one, continuous zero rates, NaN where blank; a sorted date index, and tenors
        as columns, shortest first.
    fx_history: X, the price in the reporting currency, NaN where blank; a sorted date index, and currencies as columns.
    correlations: first, second, correlation; each two drivers once, with first < second. A driver is a currency's
        factor (`EUR:1`, `EUR:2`) or its ln X (`USD:fx`).
    """

    config: Config
    folder: Path  # what the config's paths are relative to
    currencies: tuple[str, ...]  # those with curves: the reporting one, then the others sorted
    months: dict[date, SnapshotQuotes]  # in date order
    bad_months: dict[date, InputError]  # faults that concern one month-end only
    trades: pd.DataFrame
    notionals: pd.DataFrame
    fixings: pd.DataFrame
    netting_sets: pd.DataFrame
    history: dict[str, pd.DataFrame]
    fx_history: pd.DataFrame
    correlations: pd.DataFrame
    notices: list[Notice]
