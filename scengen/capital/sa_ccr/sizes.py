"""The dates and notionals of trades, as SA-CCR counts them."""

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.market.dates import YEAR
from scengen.products.notionals import Steps
from scengen.products.terms import business_day_rules
from scengen.products.trades import Trades


def life(trades: Trades) -> tuple[Floats, Floats]:
    """Years to each row's adjusted start, which is negative once it has begun, and to its adjusted maturity."""
    rule = business_day_rules(trades.terms)
    start, end = (trades.calendar.adjust(trades.dates(column), rule) for column in ("start_date", "maturity_date"))
    return (start - trades.today) / YEAR, (end - trades.today) / YEAR


def mean_notional(trades: Trades) -> Floats:
    """Weighted by time over what is left of each row's life (CRE52.36), in its own currency."""
    steps, initial = Steps.of(trades.terms, trades.notional_steps), trades.floats("notional")
    begins, ends = np.maximum(trades.dates("start_date"), trades.today), trades.dates("maturity_date")
    days_after, days_left = ends[steps.leg] - steps.day, np.maximum(ends - begins, 1)[steps.leg]
    return initial + np.bincount(steps.leg, steps.change * np.clip(days_after / days_left, 0, 1), len(initial))


def mean_maturities(groups: list[Trades], set_of_trade: Ints) -> Floats:
    """[set]: the years to its trades' maturities, weighted by notional (CRE32.49)."""
    notional, years = np.zeros((2, len(set_of_trade)))
    for trades in groups:
        bought, fx_today = trades.shared["buy_currency"], trades.fixings.snapshot.fx_today
        own = trades.floats("buy_amount") if bought else mean_notional(trades)
        np.maximum.at(notional, trades.number, own * fx_today[bought or trades.market.currency])
        np.maximum.at(years, trades.number, (trades.dates("maturity_date") - trades.today) / YEAR)
    total = np.bincount(set_of_trade, notional)
    return np.divide(np.bincount(set_of_trade, notional * years), total, out=np.zeros(len(total)), where=total > 0)
