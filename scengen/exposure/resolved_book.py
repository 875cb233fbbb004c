"""A book arranged by counterparty and netting set, and resolved on one market."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from scengen.arrays import Ints
from scengen.errors import Notice
from scengen.exposure.collateral import NettingSets
from scengen.market.curve import Discounting
from scengen.market.snapshot import Market
from scengen.products.cashflows import Cashflows
from scengen.products.fixings import PastFixings
from scengen.products.resolve import Book, resolve


@dataclass(frozen=True)
class ResolvedBook:
    flows: Cashflows
    set_of_trade: Ints
    sets: NettingSets
    discount: Discounting
    as_of: int
    notices: list[Notice]

    @cached_property
    def last_payment(self) -> Ints:
        """[set]; 0 where nothing is left to pay."""
        days = np.zeros(len(self.sets), dtype=np.int64)
        np.maximum.at(days, self.set_of_trade, self.flows.last_payment)
        return days


def arrange(trades: pd.DataFrame, terms: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The trades in order, and one row per set: counterparty, netting_set, its number of trades, and its terms."""
    trades = trades.sort_values(["counterparty", "netting_set", "trade_id"], ignore_index=True)
    sets = trades.groupby(["counterparty", "netting_set"], sort=False).size().rename("trades").reset_index()
    given = terms.set_index("netting_set").reindex(sets["netting_set"]).reset_index(drop=True)
    return trades, pd.concat([sets, given.astype(float)], axis=1)


def resolve_book(book: Book, sets: pd.DataFrame, market: Market, fixings: pd.DataFrame, estimate: bool) -> ResolvedBook:
    """Resolve arranged trades, which must be those of `sets`."""
    past = PastFixings(fixings, market, estimate)
    flows = resolve(book, past)
    set_of_trade = np.repeat(np.arange(len(sets)), sets["trades"])
    return ResolvedBook(flows, set_of_trade, NettingSets.of(sets), market.discount, market.as_of, past.notices)
