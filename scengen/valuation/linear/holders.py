"""From the rows' netted holdings back to the trades that they are made of."""

from functools import cached_property

import numpy as np
from scipy import sparse

from scengen.arrays import Floats, Ints
from scengen.compiled.loops import lean
from scengen.valuation.linear.claims import ClaimBook
from scengen.valuation.linear.netting import Holdings


class Holders:
    """Which trades have a part in each holding. Most walks never ask, so that is found on first use."""

    def __init__(self, book: ClaimBook, holdings: Holdings, row_of_trade: Ints) -> None:
        self._book, self._holdings, self._row_of_trade = book, holdings, row_of_trade

    def hand_out(self, unit_values: Floats, shares: Floats) -> None:
        """Add to shares[account, trade] its flows' amounts × unit_values[account, holding], and set those to zero."""
        _hand_out(*self._parts, unit_values, shares)

    @cached_property
    def _parts(self) -> tuple[Ints, Ints, Floats]:
        """Where each holding's parts start, and each part's trade and amount."""
        holdings, claims, rows = self._holdings, len(self._book.claims), self._row_of_trade
        keys = np.repeat(np.arange(len(holdings.starts) - 1), np.diff(holdings.starts)) * claims + holdings.claim
        amounts = sparse.csc_array((len(rows), len(keys)))
        for flows in self._book.flows:
            held = rows[flows.trade] >= 0
            trade = flows.trade[held]
            holding = keys.searchsorted(rows[trade] * claims + flows.claim_of_item[flows.item[held]])
            amounts += sparse.csc_array((flows.amount[held], (trade, holding)), amounts.shape)
        return amounts.indptr.astype(np.int64), amounts.indices.astype(np.int64), amounts.data


@lean
def _hand_out(starts: Ints, trades: Ints, amounts: Floats, unit_values: Floats, shares: Floats) -> None:
    """Most unit values are zero: the holding has been paid, or no set uses the account."""
    for account in range(len(shares)):
        of_holdings, of_trades = unit_values[account], shares[account]
        for holding in range(len(of_holdings)):
            value = of_holdings[holding]
            if value != 0:
                of_holdings[holding] = 0
                for part in range(np.uint64(starts[holding]), np.uint64(starts[holding + 1])):
                    of_trades[np.uint64(trades[part])] += value * amounts[part]
