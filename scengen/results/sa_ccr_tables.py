"""SA-CCR of arranged trades on a stored date: what a run and a what-if have in common."""

import numpy as np
import pandas as pd

from scengen.capital.sa_ccr.add_ons import add_on_positions, limit_amounts, live_add_ons
from scengen.capital.sa_ccr.formula import position_table, sa_ccr
from scengen.capital.sa_ccr.positions import book_positions
from scengen.capital.sa_ccr.sizes import mean_maturities
from scengen.exposure.resolved_book import claims_of_trades
from scengen.exposure.tables import Tables
from scengen.labels import are_among
from scengen.products.resolve import like_trades
from scengen.products.terms import one_row_a_trade
from scengen.results.stored_month import StoredMonth
from scengen.store.objects import StoredObject

ADD_ON_COLUMNS = ["counterparty", "trade_id", "maturity_date", "ead", "limit_amount"]


def stored_add_ons(sa_ccr: StoredObject) -> pd.DataFrame:
    """The live trades that have an add-on."""
    return sa_ccr.table("add_ons") if sa_ccr.info["add_ons"] else pd.DataFrame(columns=ADD_ON_COLUMNS)


def add_on_tables(month: StoredMonth, set_aside: pd.DataFrame) -> Tables:
    """Of the trades that cannot be valued. `add_ons` is no public table: limits and `counterparties` need it."""
    if set_aside.empty:
        return {}
    sets = live_add_ons(set_aside, month.stored("book").table("notionals"), month.snapshot(), month.record.seen_on)
    if sets.empty:
        return {}
    positions = add_on_positions(sets)
    figures, maturity_factors = sa_ccr(positions, np.arange(len(sets)), sets)
    counted = sets.assign(ead=figures["ead"], limit_amount=limit_amounts(sets, figures["addon"]))
    return {
        "sa_ccr": pd.concat([sets[["netting_set", "counterparty"]], figures], axis=1),
        "sa_ccr_trades": position_table(positions, maturity_factors, sets),
        "maturities": sets[["netting_set", "maturity"]],
        "add_ons": counted[ADD_ON_COLUMNS],
    }


def sa_ccr_tables(
    month: StoredMonth, rows: pd.DataFrame, sets: pd.DataFrame, exposure: Tables, shifts: dict[str, float]
) -> Tables:
    """`exposure` has their `npv` and `set_exposure`. `maturities` is no public table: capital needs it."""
    # A trade that has ended has no npv.
    each_trade = one_row_a_trade(rows)
    is_alive = are_among(each_trade["trade_id"], exposure["npv"]["trade_id"])
    set_of_trade = np.repeat(np.arange(len(sets)), sets["trades"])
    groups = like_trades(month.book(rows), month.past(month.snapshot()))
    alive = [trades.where(is_alive[trades.number]) for trades in groups]

    today = exposure["set_exposure"][["netting_set", "npv", "im_held"]]
    valued = sets.assign(trades=np.bincount(set_of_trade, is_alive, len(sets))).merge(today, how="left")
    valued = valued.fillna({"npv": 0.0})
    maturity = mean_maturities(alive, set_of_trade)
    if (claim := claims_of_trades(rows, sets)) is not None:  # margin is called on the sum of trades that stand alone
        total = np.bincount(claim[claim >= 0], valued["npv"].to_numpy()[set_of_trade[claim >= 0]], len(sets))
        implied = np.minimum(total + valued["own_threshold"], 0).where(np.isin(np.arange(len(sets)), claim))
        valued = valued.fillna({"collateral_balance": implied})
        # What is posted stays out for as long as those trades run.
        maturity += mean_maturities(alive, claim + 1, len(sets) + 1)[1:]
    positions = book_positions(alive, shifts)
    figures, maturity_factors = sa_ccr(positions, set_of_trade, valued)
    # Collateral that the bank has posted outlasts the trades.
    names, shown = sets[["netting_set", "counterparty"]], (valued["trades"] > 0) | (figures["ead"] > 0)
    by_position = position_table(positions, maturity_factors, each_trade)
    return {
        "sa_ccr": pd.concat([names, figures], axis=1)[shown],
        "sa_ccr_trades": by_position,
        "shifted": by_position[positions.has_default_shift[by_position.index]],
        "maturities": names[["netting_set"]].assign(maturity=maturity)[shown],
    }
