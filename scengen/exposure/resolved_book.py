"""A book arranged by counterparty and netting set, and resolved on one market."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Floats, Ints
from scengen.errors import Notice
from scengen.exposure.known_values import KnownValues
from scengen.exposure.terms import NettingSets
from scengen.labels import positions_among, sorted_by_labels
from scengen.market.curve import Discounting
from scengen.market.snapshot import Snapshot
from scengen.models.joint import JointModel
from scengen.products.cashflows import BookFlows
from scengen.products.fixings import PastFixings
from scengen.products.resolve import Book, resolve
from scengen.products.terms import one_row_a_trade, trade_numbers
from scengen.simulation.paths import Simulation
from scengen.valuation.anchors import Anchors
from scengen.valuation.today import trade_values
from scengen.valuation.valuer import Valuer


@dataclass(frozen=True)
class ResolvedBook:
    flows: BookFlows
    set_of_trade: Ints
    sets: NettingSets
    snapshot: Snapshot
    notices: list[Notice]
    claim_of_trade: Ints | None = None  # see `claims_of_trades`
    anchors: Anchors | None = None
    is_left_out: Bools | bool = False  # [set]
    known: KnownValues | None = None  # on the simulation that is to be walked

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

    def trade_values(self, model: JointModel) -> Floats:
        """The model's value of each trade today."""
        return trade_values(self.flows, self.snapshot, model)

    def anchored_values(self, model: JointModel) -> Floats:
        """The value of each trade from which its exposure starts."""
        changes = self.anchors.changes_today(self.flows, self.snapshot, model) if self.anchors else 0.0
        return self.trade_values(model) + changes

    def only(self, is_wanted: Bools) -> "ResolvedBook":
        """With the other sets left out of any walk."""
        return replace(self, is_left_out=~is_wanted)

    def valuer(self, row_of_trade: Ints, rows: int, simulation: Simulation) -> Valuer:
        return Valuer(self.flows, row_of_trade, rows, self.snapshot, simulation, self.anchors)

    def with_sets_apart(self) -> "ResolvedBook":
        """As if each set had a counterparty of its own, which spares the work of adding them up."""
        return replace(self, sets=replace(self.sets, counterparty=np.arange(len(self.sets))))


def arrange(trades: pd.DataFrame, terms: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The trades in order, and one row per set: counterparty, netting_set, trades, rows, and its terms.

    A set has more rows than trades where a trade's legs take a row each.
    """
    keys = ["counterparty", "netting_set"]
    trades = sorted_by_labels(trades, [*keys, "trade_id"])
    is_first_row = np.diff(trade_numbers(trades), prepend=-1) != 0
    counts = trades[keys].assign(trades=is_first_row.astype(np.int64), rows=1)
    sets = counts.groupby(keys, sort=False).sum().reset_index()
    given = terms.set_index("netting_set").reindex(sets["netting_set"]).reset_index(drop=True)
    return trades, pd.concat([sets, given.astype(float)], axis=1)


def claims_of_trades(trades: pd.DataFrame, sets: pd.DataFrame) -> Ints | None:
    """[trade]: the set that holds what the bank posts for it where netting is not enforceable, else −1."""
    if "posts_under" not in trades:
        return None
    names = sets["netting_set"]
    agreements = one_row_a_trade(trades)["posts_under"]
    # Where the bank posts nothing there is no claim, and a lone trade may then bear the agreement's name.
    agreements = agreements.where(agreements.isin(names[sets["netting_enforceable"] == 0]))
    claims = positions_among(agreements, names)
    return claims if (claims >= 0).any() else None


def resolve_book(
    book: Book, sets: pd.DataFrame, snapshot: Snapshot, fixings: pd.DataFrame, estimate: bool
) -> ResolvedBook:
    """Resolve arranged trades, which must be those of `sets`."""
    past = PastFixings(fixings, snapshot, estimate)
    flows = resolve(book, past)
    set_of_trade = np.repeat(np.arange(len(sets)), sets["trades"])
    return ResolvedBook(
        flows, set_of_trade, NettingSets.of(sets), snapshot, past.notices, claims_of_trades(book.trades, sets)
    )
