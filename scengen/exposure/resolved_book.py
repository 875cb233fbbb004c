"""A book arranged by counterparty and netting set, and resolved on one market."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from scengen.arrays import Ints
from scengen.errors import Notice
from scengen.exposure.collateral import NettingSets
from scengen.market.curve import Discounting
from scengen.market.snapshot import Snapshot
from scengen.products.cashflows import BookFlows
from scengen.products.fixings import PastFixings
from scengen.products.resolve import Book, resolve
from scengen.products.terms import trade_numbers


@dataclass(frozen=True)
class ResolvedBook:
    flows: BookFlows
    set_of_trade: Ints
    sets: NettingSets
    snapshot: Snapshot
    notices: list[Notice]

    @property
    def as_of(self) -> int:
        return self.snapshot.as_of

    @property
    def discount(self) -> Discounting:
        """The reporting currency's."""
        return self.snapshot.reporting.discount

    @cached_property
    def last_payment(self) -> Ints:
        """[set]; 0 where nothing is left to pay."""
        days = np.zeros(len(self.sets), dtype=np.int64)
        np.maximum.at(days, self.set_of_trade, self.flows.last_payment)
        return days


def arrange(trades: pd.DataFrame, terms: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The trades in order, and one row per set: counterparty, netting_set, trades, rows, and its terms.

    A set has more rows than trades where a trade's legs take a row each.
    """
    keys = ["counterparty", "netting_set"]
    trades = trades.sort_values([*keys, "trade_id"], ignore_index=True)
    is_first_row = np.diff(trade_numbers(trades), prepend=-1) != 0
    counts = trades[keys].assign(trades=is_first_row.astype(np.int64), rows=1)
    sets = counts.groupby(keys, sort=False).sum().reset_index()
    given = terms.set_index("netting_set").reindex(sets["netting_set"]).reset_index(drop=True)
    return trades, pd.concat([sets, given.astype(float)], axis=1)


def resolve_book(
    book: Book, sets: pd.DataFrame, snapshot: Snapshot, fixings: pd.DataFrame, estimate: bool
) -> ResolvedBook:
    """Resolve arranged trades, which must be those of `sets`."""
    past = PastFixings(fixings, snapshot, estimate)
    flows = resolve(book, past)
    set_of_trade = np.repeat(np.arange(len(sets)), sets["trades"])
    return ResolvedBook(flows, set_of_trade, NettingSets.of(sets), snapshot, past.notices)
