"""What a reader should know about how a book met a market."""

import numpy as np
import pandas as pd

from scengen.arrays import Ints
from scengen.capital.irb import LOWEST_PD
from scengen.errors import Notice, some
from scengen.exposure.figures import Horizons
from scengen.market.dates import YEAR, day_numbers, to_date
from scengen.market.snapshot import Market, Snapshot
from scengen.products.terms import one_row_a_trade, trade_numbers

_LOWEST_ALPHA = 1.2  # for a bank's own estimate, CRE53.16
_SLACK_DAYS = 14  # a curve's last pillar is a tenor, and a swap of that tenor ends a spot lag later

COLUMNS_FOR_NOTICES = [
    *("trade_id", "netting_set", "type", "physical", "maturity_date"),
    *("float_index", "currency", "buy_currency", "sell_currency"),
]


def book_notices(
    rows: pd.DataFrame, last_payment: Ints, snapshot: Snapshot, seen_on: int, grid: Ints | None
) -> list[Notice]:
    """`rows` are the book's, with the `COLUMNS_FOR_NOTICES` at least, and `last_payment` is by [trade]."""
    trades, notices, gone = one_row_a_trade(rows), [], last_payment <= 0
    lapsed = gone & trades["physical"].to_numpy() & (day_numbers(trades["maturity_date"]) > seen_on)
    if (matured := gone & ~lapsed).any():
        notices.append(
            Notice("matured-trades", f"Matured trades are left out: {some(list(trades['trade_id'][matured]))}.")
        )
    if lapsed.any():
        names = some(list(trades["trade_id"][lapsed]))
        notices.append(
            Notice(
                "expired-swaptions", f"Expired swaptions are left out; book any that was exercised as a swap: {names}."
            )
        )

    end_of_row = last_payment[trade_numbers(rows)]
    for currency, market in snapshot.markets.items():
        ends = end_of_row
        if currency != snapshot.currency:  # that one discounts every exposure, whatever the trade pays in
            ends = ends * rows[["currency", "buy_currency", "sell_currency"]].eq(currency).any(axis=1).to_numpy()
        ends_by_index = _latest(ends, rows["float_index"])
        notices += _curve_notices(market, ends_by_index[ends_by_index > 0])
    if grid is not None:
        notices += _grid_notices(trades, last_payment, snapshot.as_of, grid)
    return notices


def _latest(days: Ints, labels: "pd.Series[str]") -> "pd.Series[int]":
    """For each label, in their order."""
    return pd.Series(days, labels.index).groupby(labels).max()


def _curve_notices(market: Market, ends_by_index: "pd.Series[int]") -> list[Notice]:
    notices, needed = [], {market.discount_name: int(ends_by_index.to_numpy().max(initial=0))}
    for index, end in ends_by_index.items():
        if index in market.indices:
            curve = market.projection_name(str(index))
            needed[curve] = max(needed.get(curve, 0), end)
            if curve != index:
                message = f"{index} has no curve of its own and is projected on {curve}."
                notices.append(Notice("borrowed-curve", message))
    for curve, end in needed.items():
        if end > (pillar := market.curves[curve].times[-1]) * YEAR + _SLACK_DAYS:
            message = (
                f"The book runs to {end / YEAR:.1f} years and {curve} to {pillar:.1f}; its last forward rate continues."
            )
            notices.append(Notice("beyond-the-curve", message))
    return notices


def _grid_notices(trades: pd.DataFrame, last_payment: Ints, as_of: int, grid: Ints) -> list[Notice]:
    notices, horizons = [], Horizons.of(as_of, grid)
    life = _latest(last_payment, trades["netting_set"])
    if len(unseen := life.index[(life > horizons.year) & (life <= grid[1])]):
        message = "These sets end before the grid's first step does, so their figures hold today's exposure alone; "
        notices.append(Notice("coarse-grid", f"{message}add earlier dates to simulation.grid: {some(list(unseen))}."))
    if len(cut_short := life.index[~horizons.covers(np.asarray(life, dtype=np.int64))]):
        first_year = "" if horizons.covers(np.array(horizons.calendar_year)) else "EPE, EEPE, EAD, "
        message = (
            f"The grid ends on {to_date(as_of + horizons.grid_end)}, before these sets do: {some(list(cut_short))}. "
            f"So their {first_year}lifetime figures, effective maturity and capital are left empty where they need "
            "later dates, and their peak PFE and CVA cover only the time until then. Lengthen simulation.grid."
        )
        notices.append(Notice("short-grid", message))
    return notices


def terms_notices(sets: pd.DataFrame, measure: str, alpha: float) -> list[Notice]:
    notices = []
    if alpha < _LOWEST_ALPHA:
        notices.append(Notice("low-alpha", f"alpha is used as given, but is below Basel's floor of {_LOWEST_ALPHA}."))
    if (defaulted := sets["pd"] >= 1).any():
        names = some(list(sets["netting_set"][defaulted]))
        notices.append(
            Notice("defaulted", f"The capital formula does not cover a PD of 100%, so none is given: {names}.")
        )
    if measure == "real-world" and sets["hazard_rate"].notna().any():
        notices.append(Notice("no-cva", "CVA is a price, so this real-world model gives none."))
    if (low := sets["pd"] < LOWEST_PD).any():
        names = some(list(sets["netting_set"][low]))
        notices.append(Notice("pd-floor", f"Capital uses Basel's floor of {LOWEST_PD:.2%} for the PD of {names}."))
    if (short := sets["threshold"].notna() & (sets["mpor_days"] < np.where(sets["trades"] > 5000, 20, 10))).any():
        message = "mpor_days is used as given, but is below Basel's floor (10 days; 20 above 5,000 trades) for "
        notices.append(Notice("short-margin-period", f"{message}{some(list(sets['netting_set'][short]))}."))
    return notices
