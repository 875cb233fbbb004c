"""What a reader should know about how a book met a market."""

import numpy as np
import pandas as pd

from scengen.arrays import Ints
from scengen.errors import Notice, some
from scengen.exposure.margin.initial_margin import SCALE_BOUNDS
from scengen.exposure.measures import Horizons
from scengen.exposure.terms import NettingSets
from scengen.labels import are_among
from scengen.market.dates import YEAR, day_numbers, to_date
from scengen.market.snapshot import Market, Snapshot
from scengen.products.coverage import are_stand_ins, sets_of_live_add_ons
from scengen.products.terms import one_row_a_trade, trade_numbers
from scengen.simulation.draws import BLOCK
from scengen.valuation.anchors import LARGEST_RATIO, Anchors

_FEWEST_BLOCKS = 8  # with fewer, a standard error is itself uncertain by over a quarter
_SHARE_OF_NOTIONAL, _SHARE_OF_VALUE = 0.001, 0.02  # a difference from the market value is large beyond both
_SLACK_DAYS = 14  # a curve's last pillar is a tenor, and a swap of that tenor ends a spot lag later

COLUMNS_FOR_NOTICES = [
    *("trade_id", "netting_set", "type", "physical", "expiry_date", "maturity_date"),
    *("float_index", "currency", "buy_currency", "sell_currency"),
]
COLUMNS_FOR_MARKET_VALUES = ["trade_id", "market_value", "currency", "notional", "buy_currency", "buy_amount"]


def book_notices(
    rows: pd.DataFrame, last_payment: Ints, snapshot: Snapshot, seen_on: int, grid: Ints | None
) -> list[Notice]:
    """`rows` are the book's, with the `COLUMNS_FOR_NOTICES` at least, and `last_payment` is by [trade]."""
    trades, notices, gone = one_row_a_trade(rows), [], last_payment <= 0
    delivers = trades["physical"] | (trades["expiry_date"].notna() & (trades["buy_currency"] != ""))
    lapsed = gone & delivers.to_numpy() & (day_numbers(trades["maturity_date"]) > seen_on)
    if (matured := gone & ~lapsed & ~are_stand_ins(trades)).any():
        notices.append(
            Notice("matured-trades", f"Matured trades are left out: {some(list(trades['trade_id'][matured]))}.")
        )
    if lapsed.any():
        names = some(list(trades["trade_id"][lapsed]))
        notices.append(
            Notice(
                "expired-swaptions",
                f"Expired options are left out; book any that was exercised as a swap or a forward: {names}.",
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


def collateral_notices(sets: pd.DataFrame, terms: pd.DataFrame, set_aside: pd.DataFrame, seen_on: int) -> list[Notice]:
    """Of the book's tables of those names: balances that are not, or not only, for its simulated trades."""
    notices, names, is_in_book = [], terms["netting_set"], are_among(terms["netting_set"], sets["netting_set"])
    has_add_on = are_among(names, sets_of_live_add_ons(set_aside, seen_on))
    own = NettingSets.of(terms.assign(counterparty=""))
    if len(unseen := names[own.has_posted & ~is_in_book]):
        message = (
            f"The bank has posted collateral under {some(list(unseen))}, which is in no figure, because the set has "
            "no simulated trade. To count it, keep a matured trade of the set in the book."
        )
        notices.append(Notice("unmatched-collateral", message))
    if len(shared := names[(np.nan_to_num(own.collateral_balance) != 0) & is_in_book & has_add_on]):
        message = (
            f"An add-on stands alone, so the whole collateral_balance of {some(list(shared))} is set against the "
            "simulated trades. Leave out of it whatever covers an add-on."
        )
        notices.append(Notice("unmatched-collateral", message))
    return notices


def market_value_notices(rows: pd.DataFrame, npv: pd.DataFrame, snapshot: Snapshot) -> list[Notice]:
    """`rows` are the book's, with the `COLUMNS_FOR_MARKET_VALUES`, and `npv` is the table of that name."""
    currency = rows["currency"].mask(rows["currency"] == "", rows["buy_currency"])
    size = rows["notional"].fillna(rows["buy_amount"]) * currency.map(snapshot.fx_today).astype(float)
    given = rows.assign(size=size).groupby("trade_id")[["market_value", "size"]].max()
    trades = npv.join(given, on="trade_id")
    difference = (trades["npv"] - trades["market_value"]).abs()
    allowed = np.maximum(_SHARE_OF_NOTIONAL * trades["size"], _SHARE_OF_VALUE * trades["market_value"].abs())
    far = trades.loc[difference[difference > allowed].sort_values(ascending=False).index]
    if far.empty:
        return []
    listed = [f"{trade.trade_id} ({trade.npv:,.0f} against {trade.market_value:,.0f})" for trade in far.itertuples()]
    message = "These trades' npv is far from their market_value; check their terms, and its sign and currency"
    return [Notice("market-values", f"{message}: {some(listed)}.")]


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
    return notices + market.basis_notices(needed[market.discount_name])


def _grid_notices(trades: pd.DataFrame, last_payment: Ints, as_of: int, grid: Ints) -> list[Notice]:
    notices, horizons = [], Horizons.of(as_of, grid)
    life = _latest(last_payment, trades["netting_set"])
    if len(cut_short := life.index[~horizons.covers(np.asarray(life, dtype=np.int64))]):
        first_year = "" if horizons.covers(np.array(horizons.calendar_year)) else "EPE, EEPE, EAD, "
        message = (
            f"The grid ends on {to_date(as_of + horizons.grid_end)}, before these sets do: {some(list(cut_short))}. "
            f"So their {first_year}lifetime figures, effective maturity and capital are left empty where they need "
            "later dates, and their peak PFE and CVA cover only the time until then. Lengthen simulation.grid."
        )
        notices.append(Notice("short-grid", message))
    return notices


def margin_notices(sets: pd.DataFrame, set_exposure: pd.DataFrame) -> list[Notice]:
    notices, given = [], set_exposure.join(sets.set_index("netting_set")["im_today"], on="netting_set")
    if (bounded := given["im_scale"].isin(SCALE_BOUNDS) & given["im_today"].notna()).any():
        message = (
            f"im_today is beyond {SCALE_BOUNDS[0]:g} to {SCALE_BOUNDS[1]:g} times the model's initial margin, so the "
            f"scale stops at that bound. Check its unit and its trades: {some(list(given['netting_set'][bounded]))}."
        )
        notices.append(Notice("im-scale", message))
    floor = np.where((sets["trades"] > 5000) & (sets["cleared"] != 1), 20, 10)
    if (short := sets["threshold"].notna() & (sets["mpor_days"] < floor)).any():
        message = "mpor_days is used as given, but is below Basel's floor (10 days; 20 above 5,000 trades) for "
        notices.append(Notice("short-margin-period", f"{message}{some(list(sets['netting_set'][short]))}."))
    return notices


def path_notices(paths: int) -> list[Notice]:
    if not 2 <= (blocks := paths // BLOCK) < _FEWEST_BLOCKS:
        return []
    message = (
        f"The standard errors are rough: they come from the spread between only {blocks} blocks of paths, and may be "
        f"several times too small or too large. Use at least {_FEWEST_BLOCKS * BLOCK:,} paths to rely on them."
    )
    return [Notice("rough-errors", message)]


def anchor_notices(anchors: Anchors | None, trade_ids: "pd.Series[str]") -> list[Notice]:
    if anchors is None or not anchors.is_bounded.any():
        return []
    message = (
        f"These options' anchors have the other sign than the model's value, or are over {LARGEST_RATIO:g} times it. "
        "The scale stops there, and the rest is added as an amount that runs off: "
    )
    return [Notice("anchor-ratio", f"{message}{some(list(trade_ids[anchors.is_bounded]))}.")]
