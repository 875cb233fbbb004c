"""The dates and notionals of trades, as SA-CCR counts them."""

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.capital.sa_ccr.formula import RATES_FACTOR, Positions, supervisory_duration
from scengen.capital.sa_ccr.steps import steps_in_effect
from scengen.capital.sa_ccr.streams import leg_streams, stream_sizes
from scengen.market.dates import YEAR
from scengen.products.rights import exercise_dates
from scengen.products.terms import business_day_rules
from scengen.products.trades import Trades


def life(trades: Trades) -> tuple[Floats, Floats]:
    """Years to each row's adjusted start, which is negative once it has begun, and to its adjusted maturity."""
    rule = business_day_rules(trades.terms)
    start, end = (trades.calendar.adjust(trades.dates(column), rule) for column in ("start_date", "maturity_date"))
    return (start - trades.today) / YEAR, (end - trades.today) / YEAR


def mean_notional(trades: Trades, since: Ints | int = 0) -> Floats:
    """Weighted by time over what is left of each row's life after the day `since` (CRE52.36), in its own currency."""
    steps = steps_in_effect(trades)
    begins = np.maximum(trades.dates("start_date"), np.maximum(trades.today, since))
    return steps.mean(trades.floats("notional"), begins, trades.dates("maturity_date"))


def rate_positions(
    trades: Trades, trade: Ints, notional: Floats, delta: Floats, start: Floats, end: Floats, maturity: Floats
) -> Positions:
    """In the hedging set of the trades' currency, which is also that of `notional`."""
    currency, count = trades.market.currency, len(trade)
    adjusted = notional * trades.fixings.snapshot.fx_today[currency] * supervisory_duration(start, end)
    names, none = np.full(count, currency, dtype=object), np.zeros(count, dtype=bool)
    return Positions(trade, names, none, np.full(count, RATES_FACTOR), adjusted, delta, end, maturity, none)


def years_to_breaks(groups: list[Trades]) -> "pd.Series[float]":
    """By the number of each trade that has a mandatory break."""
    years: dict[int, float] = {}
    for trades in groups:
        if (breaks := trades.has("break_date")).any():
            days = trades.dates("break_date")[breaks] - trades.today
            years.update(zip(trades.number[breaks].tolist(), days / YEAR, strict=True))
    return pd.Series(years, dtype=float)


def mean_maturities(groups: list[Trades], set_of_trade: Ints, sets: int = 0) -> Floats:
    """[set]: the years that its trades have left to run, weighted by notional (CRE32.49)."""
    notional, years = np.zeros((2, len(set_of_trade)))
    for trades in groups:
        if trades.shared["type"] != "leg":
            bought, fx_today = trades.shared["buy_currency"], trades.fixings.snapshot.fx_today
            own = trades.floats("buy_amount") if bought else mean_notional(trades)
            notional[trades.number] = own * fx_today[bought or trades.market.currency]
            years[trades.number] = (_last_days(trades) - trades.today) / YEAR
    if legs := [trades for trades in groups if trades.shared["type"] == "leg"]:
        sizes = stream_sizes(leg_streams(legs))
        np.maximum.at(notional, sizes["trade"].to_numpy(), sizes["notional"].to_numpy())
        longest = (sizes["notional"] * sizes["end"]).groupby(sizes["trade"]).max()
        years[longest.index] = longest.to_numpy() / notional[longest.index]
    breaks = years_to_breaks(groups)
    np.minimum.at(years, breaks.index.to_numpy(np.int64), breaks.to_numpy())
    total, weighted = (np.bincount(set_of_trade, amounts, sets) for amounts in (notional, notional * years))
    return np.divide(weighted, total, out=np.zeros(len(total)), where=total > 0)


def _last_days(trades: Trades) -> Ints:
    """[row]: the maturity, but a FRA is settled at its start, and a swaption in cash on its last exercise day."""
    if trades.shared["type"] == "fra":
        return trades.dates("start_date")
    days = trades.dates("maturity_date").copy()
    if trades.shared["type"] == "swaption" and (in_cash := ~trades.flags("physical")).any():
        days[in_cash] = trades.dates("expiry_date")[in_cash]
        if trades.shared["exercise"] == "bermudan":
            dates = exercise_dates(trades.terms[in_cash], trades.calendar)
            np.maximum.at(days, np.flatnonzero(in_cash)[dates.row], dates.expiry)
    return days
