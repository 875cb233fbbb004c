"""Trades that stand alone though they name a netting set: its netting would not hold, or they have an add-on."""

import numpy as np
import pandas as pd

from scengen.config.schema import Config
from scengen.errors import InputError, some
from scengen.inputs.book.trades import read_candidates
from scengen.labels import are_among
from scengen.products.coverage import ADD_ON, POSTED, are_stand_ins
from scengen.products.optional_terms import term

_LONG_AGO = np.datetime64("1970-01-01", "s")
_NO_INITIAL_MARGIN = dict.fromkeys(("im_received", "im_posted", "im_threshold", "im_today"), np.nan)  # it is segregated
_NO_AGREEMENT = {
    **dict.fromkeys(("threshold", "own_threshold", "collateral_balance", "netting_enforceable"), np.nan),
    **_NO_INITIAL_MARGIN,
    **dict.fromkeys(("minimum_transfer", "independent_amount", "mpor_days"), 0.0),
}


def without_unenforceable_netting(trades: pd.DataFrame, terms: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each trade of such a set stands alone under its id, with the set's credit terms and no collateral."""
    is_split = trades["netting_set"].isin(terms["netting_set"][terms["netting_enforceable"] == 0])
    if not is_split.any():
        return trades, terms
    split = trades.loc[is_split, ["trade_id", "netting_set"]].drop_duplicates()
    if len(taken := split["trade_id"][split["trade_id"].isin(trades["netting_set"][~is_split])]):
        raise InputError(
            f"{some(list(taken))} stands alone, as its netting is not enforceable, but is also a netting set's name; "
            "rename the set or the trade"
        )
    names = trades["netting_set"].mask(is_split, trades["trade_id"])
    agreement = trades["netting_set"].where(is_split & ~trades["stands_alone"])
    lone_trades = trades.assign(
        netting_set=names, stands_alone=trades["stands_alone"] | is_split, posts_under=agreement
    )
    return lone_trades, with_terms_of_lone_trades(terms, split)


def with_posted_collateral(
    trades: pd.DataFrame, terms: pd.DataFrame, currency: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`without_unenforceable_netting`, and what the bank posts under such a set as a claim: see `PostedClaims`.

    The claim is a set of the old name, with the bank's side of the agreement. A payment of nothing is its only trade,
    and keeps it alive for as long as the others.
    """
    lone_trades, all_terms = without_unenforceable_netting(trades, terms)
    agreements = terms[(terms["netting_enforceable"] == 0) & terms["threshold"].notna()].set_index("netting_set")
    posted = agreements[["collateral_balance", "independent_amount"]].clip(upper=0)
    bank_posts = np.isfinite(agreements["own_threshold"]) | (posted.sum(axis=1) < 0)
    one_way = agreements.assign(threshold=np.inf, flows_in_mpor=0.0, **_NO_INITIAL_MARGIN, **posted)
    all_terms = _replaced(all_terms, one_way[bank_posts].reset_index()) if bank_posts.any() else all_terms
    if not (has_posted := trades["netting_set"].isin(agreements.index[bank_posts]) & ~trades["stands_alone"]).any():
        return lone_trades, all_terms
    last = trades[has_posted].sort_values("maturity_date").drop_duplicates("netting_set", keep="last")
    if (is_taken := last["netting_set"].isin(trades["trade_id"])).any():
        raise InputError(f"{some(list(last['netting_set'][is_taken]))} is both a trade's id and the name of a set "
                         "whose netting is not enforceable; rename one")  # fmt: skip
    return pd.concat([lone_trades, _stand_ins(last, currency)], ignore_index=True), all_terms


def with_sets_left_without_trades(
    trades: pd.DataFrame, terms: pd.DataFrame, others: pd.DataFrame, currency: str
) -> pd.DataFrame:
    """With a past payment of nothing for each set that has collateral posted, and only `others` that are not simulated.

    That keeps the set in the book, as a trade that has matured would, unless an add-on goes by its name.
    """
    posting = terms["netting_set"][terms[["collateral_balance", "independent_amount"]].sum(axis=1) < 0]
    rows = others[others["netting_set"].isin(posting) & (others["counterparty"].fillna("") != "")]
    rows = rows[~rows["netting_set"].isin(others["trade_id"][others["treatment"] == ADD_ON])]
    if rows.empty or (rows := rows[~are_among(rows["netting_set"], trades["netting_set"])]).empty:
        return trades
    stand_ins = _stand_ins(rows.drop_duplicates("netting_set").assign(maturity_date=_LONG_AGO), currency)
    return pd.concat([trades, stand_ins], ignore_index=True) if len(trades) else stand_ins


def with_one_stand_in_a_set(trades: pd.DataFrame) -> pd.DataFrame:
    """After trades have come and gone, each lasts as long as those that are now posted for."""
    is_stand_in = are_stand_ins(trades)
    if not is_stand_in.any():
        return trades
    ends = trades["maturity_date"].groupby(term(trades, "posts_under")).max()
    until = ends.reindex(trades["netting_set"]).fillna(pd.Timestamp(_LONG_AGO)).to_numpy("datetime64[s]")
    dated = trades.assign(maturity_date=trades["maturity_date"].mask(is_stand_in, until))
    is_repeated = trades.duplicated("trade_id") & is_stand_in
    return dated[~is_repeated].reset_index(drop=True)


def _stand_ins(last_trades: pd.DataFrame, currency: str) -> pd.DataFrame:
    """For each one's set, a payment of nothing on its maturity."""
    columns = last_trades[["counterparty", "netting_set", "maturity_date"]]
    payments = columns.assign(type="payment", direction="receive", notional=1, calendar="WEEKENDS")
    rows = read_candidates(payments.assign(trade_id=columns["netting_set"] + POSTED), Config(currency=currency))
    return rows.drop(columns=["as_of", "row"]).assign(notional=0.0)


def with_terms_of_lone_trades(terms: pd.DataFrame, trades: pd.DataFrame) -> pd.DataFrame:
    """Trades that are taken out of their netting sets get, under their ids, those sets' terms without collateral."""
    own_terms = trades[["trade_id", "netting_set"]].merge(terms).drop(columns="netting_set")
    own_terms = own_terms.rename(columns={"trade_id": "netting_set"}).assign(**_NO_AGREEMENT)
    return _replaced(terms, own_terms)


def _replaced(terms: pd.DataFrame, new_terms: pd.DataFrame) -> pd.DataFrame:
    all_terms = pd.concat([terms, new_terms]).drop_duplicates("netting_set", keep="last")
    return all_terms.sort_values("netting_set", ignore_index=True)
