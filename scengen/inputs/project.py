"""A project's inputs, read and checked."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from scengen.config.schema import Config
from scengen.errors import InputError, Notice
from scengen.market.credit import CreditQuotes
from scengen.market.quotes import SnapshotQuotes


@dataclass(frozen=True)
class Project:
    """Rates are decimals, date columns are datetime64[s], and a table that the config omits is empty.

    trades: one row per trade, or per leg of a trade of type `leg`, with every default filled in.
        as_of (NaT unless the book changes monthly), trade_id, counterparty, netting_set (the trade's id if it
        stands_alone), type (a key of `TYPES`), row (its line in the file, for messages);
        currency and notional (> 0), or for FX trades buy_currency, buy_amount, sell_currency and sell_amount;
        direction (+1 pays the fixed rate, the leg or the payment, −1 receives it; +1 for a cap, −1 for a floor),
        position (+1 long, −1 short; +1 for all but options), physical, expiry_date (swaptions, and FX options
        that expire before delivery);
        start_date, maturity_date, fixed_rate, float_index (a key of `Config.all_indices`), spread, exchange;
        fixed_months, fixed_day_count, float_months, float_day_count, payment_lag, end_of_month, stub, roll,
        business_day, calendar, lookback_days, observation_shift, lockout_days, amortisation (see `products.terms`).
        A term that a row's type lacks is empty: "", NaN or NaT. Then come those of `OPTIONAL_TERMS` that some
        trade uses, and the columns to be kept, whose names start with `KEPT`.
    set_aside: the file's rows that are not simulated, with as_of and the columns in `products.coverage.SET_ASIDE`.
    notionals: trade_id, currency, date, notional; sorted by the first three.
    fixings: index, date, rate; sorted by both keys. They include `fx_history`: see `products.fixings.fx_index`.
    netting_sets: netting_set, threshold (NaN: no collateral), minimum_transfer, independent_amount, mpor_days,
        hazard_rate, recovery, pd, lgd (the last four NaN where not given), financial (1 or 0), and the
        `OPTIONAL_SET_TERMS`; all floats.
    counterparties: counterparty, credit_curve and sector (empty where not given), investment_grade (a bool),
        hazard_rate, recovery, pd, lgd (NaN where not given), financial (1 or 0); sorted by the first.
    history: for each currency that has one, continuous zero rates, NaN where blank; a sorted date index, and tenors
        as columns, shortest first.
    fx_history: X, the price in the reporting currency, NaN where blank; a sorted date index, and currencies as columns.
    correlations: first, second, correlation; each two drivers once, with first < second. A driver is a currency's
        factor (`EUR:1`, `EUR:2`) or its ln X (`USD:fx`).
    """

    config: Config
    currencies: tuple[str, ...]  # those with curves: the reporting one, then the others sorted
    months: dict[date, SnapshotQuotes]  # in date order
    bad_months: dict[date, InputError]  # faults that concern one month-end only
    trades: pd.DataFrame
    set_aside: pd.DataFrame
    notionals: pd.DataFrame
    fixings: pd.DataFrame
    netting_sets: pd.DataFrame
    history: dict[str, pd.DataFrame]
    fx_history: pd.DataFrame
    correlations: pd.DataFrame
    credit: dict[date, tuple[CreditQuotes, ...]]  # for each of the months, sorted by name
    counterparties: pd.DataFrame
    limits: pd.DataFrame  # counterparty, until (a tenor, or "" for no end), limit, as_of
    notices: list[Notice]
    files: dict[str, str]  # the SHA-256 of each file that was read, by its path as the user wrote it
