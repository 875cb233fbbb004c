"""Values of some netting sets, before and after collateral."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.exposure.collateral import FlowsInMpor, MarginAccount
from scengen.exposure.resolved_book import ResolvedBook
from scengen.market.dates import are_weekdays
from scengen.simulation.paths import Simulation
from scengen.valuation.currency_valuer import among
from scengen.valuation.shares import SingleTrades, TradeShares
from scengen.valuation.valuer import Valuer


@dataclass(frozen=True)
class NetValues:
    """A batch of rows on one day. `cover` has the margined ones' collateral, less what is left unpaid."""

    rows: Ints
    values: Floats  # [row, path], less the cover
    cover: dict[int, Floats]  # [path], by position among the rows


class SetValues:
    """The ascending `sets` of a book, valued `batch` at a time. Their rows count from 0."""

    def __init__(self, resolved: ResolvedBook, sets: Ints, simulation: Simulation, batch: int) -> None:
        self.resolved, self.sets, self.simulation, self._batch = resolved, sets, simulation, batch
        self.terms = resolved.sets[sets]
        self.agreements = self.terms.agreements()
        row_of_set = np.full(len(resolved.sets), -1)
        row_of_set[sets] = np.arange(len(sets))
        self.row_of_trade = row_of_set[resolved.set_of_trade]
        self.valuer = Valuer(resolved.flows, self.row_of_trade, len(sets), resolved.snapshot, simulation)
        self.last_payment = resolved.last_payment[sets]
        # Exposure ends a margin period later, when the collateral has come back.
        self.last_day = np.where(self.last_payment > 0, self.last_payment + self.terms.look_back, 0)
        self.start_again()

    def start_again(self) -> None:
        self.accounts = {row: MarginAccount(terms) for row, terms in enumerate(self.agreements) if terms}

    def alive(self, day: int) -> Ints:
        """Rows with something left to pay, or with collateral still to return."""
        return np.flatnonzero(day < self.last_day)

    def next_day(self, day: int) -> Iterator[NetValues]:
        """With margined sets, run through every day in turn from 0: each day's balance rests on the one before."""
        rows = self.alive(day)
        values_of = self.valuer.on(day, rows)
        for first in range(0, len(rows), self._batch):
            batch = rows[first : first + self._batch]
            yield self._net(day, batch, values_of(batch))

    def _net(self, day: int, rows: Ints, values: Floats) -> NetValues:
        if not self.accounts:
            return NetValues(rows, values, {})
        flows, weekday, cover = self._flows_that_can_stay_owed(day, rows), are_weekdays([self.resolved.as_of + day]), {}
        for position in np.flatnonzero(self.terms.margined[rows]).tolist():
            row = int(rows[position])
            cover[position] = self.accounts[row].next_day(values[position], flows.get(row), weekday)
            values[position] -= cover[position]
        return NetValues(rows, values, cover)

    def gross(self, day: int, net: NetValues) -> Floats:
        """Σ max(trade's value, 0) less the same cover: [row, path]. This alone costs trades × paths × dates."""
        total = np.zeros_like(net.values)
        position_of_trade = among(self.row_of_trade, net.rows, len(self.sets))
        for trade, value in self._single_trades.values(day, position_of_trade):
            total[position_of_trade[trade]] += np.maximum(value, 0)
        for position, cover in net.cover.items():
            total[position] -= cover
        return total

    def _flows_that_can_stay_owed(self, day: int, rows: Ints) -> dict[int, Floats]:
        stopping = rows[self.terms.margined[rows] & (self.terms.flows_in_mpor[rows] != FlowsInMpor.BOTH)]
        if not len(stopping):
            return {}
        payments = self.valuer.calendar.between(np.array([day - 1, day]), stopping, day)
        by_row = {int(row): payments.of(position)[1] for position, row in enumerate(stopping)}
        return {row: flows.sum(axis=0) for row, flows in by_row.items() if len(flows)}

    @cached_property
    def trade_shares(self) -> TradeShares:
        resolved = self.resolved
        return TradeShares(resolved.flows, self.row_of_trade, len(self.sets), resolved.snapshot, self.simulation)

    @cached_property
    def _single_trades(self) -> SingleTrades:
        trades = np.flatnonzero(self.row_of_trade >= 0)
        return SingleTrades(self.resolved.flows, trades, self.resolved.snapshot, self.simulation)
