"""What groups of trades pay and receive on each path. Amounts are in the bank's favour, at face.

A foreign amount is turned into the reporting currency at the path's exchange rate on the day it is paid.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from scengen.arrays import Bools, Floats, Ints, joined
from scengen.products.cashflows import Cashflows, Columns, FxOptions
from scengen.simulation.draws import Draws
from scengen.simulation.paths import Simulation
from scengen.valuation.coupons import FixedCoupons
from scengen.valuation.currency_paths import CurrencyPaths
from scengen.valuation.exponentials import exponentials
from scengen.valuation.sparse_rows import SparseRows
from scengen.valuation.swaptions import SwaptionBook

_NONE = -1


@dataclass(frozen=True)
class _Flows(Columns):
    """amount × a payoff, which is 1, a coupon's growth G, or a caplet's max(sign × (G − strike), 0).

    A swaption's flows are paid only where it was exercised. One that settles in cash pays its swap's value at expiry.
    """

    day: Ints
    trade: Ints
    amount: Floats
    coupon: Ints
    caplet: Ints
    swaption: Ints


@dataclass(frozen=True)
class _Entries(Columns):
    """Flows, each an amount times a payoff, in the cell number row × periods + period."""

    cell: Ints
    payoff: Ints
    amount: Floats
    trade: Ints


class Payments:
    """Net flows by row and period, on some paths. `payoffs` is by [payoff, path]."""

    def __init__(self, rows: int, periods: int, entries: _Entries, payoffs: Floats) -> None:
        self._periods, self._entries, self._payoffs = periods, entries, payoffs
        netted = sparse.csr_array((entries.amount, (entries.cell, entries.payoff)), (rows * periods, len(payoffs)))
        self._weights = SparseRows.of(netted)
        self._cells = np.flatnonzero(np.diff(self._weights.starts))
        self._first_cell = np.searchsorted(self._cells, periods * np.arange(rows + 1))

    def of(self, row: int) -> tuple[Ints, Floats]:
        """The periods in which the row has flows, and those flows [period, path]."""
        cells = self._cells[self._first_cell[row] : self._first_cell[row + 1]]
        return cells - row * self._periods, self._weights.times(self._payoffs, cells)

    def add_shares(self, row: int, weights: Floats, shares: Floats) -> None:
        """Add Σ weights[period, path] × each trade's flows to shares[trade], for the last periods that `of` lists."""
        cells = self._cells[self._first_cell[row + 1] - len(weights) : self._first_cell[row + 1]]
        own = self._entries[np.isin(self._entries.cell, cells)]
        weighted_payoffs = np.vecdot(weights[cells.searchsorted(own.cell)], self._payoffs[own.payoff])
        np.add.at(shares, own.trade, own.amount * weighted_payoffs)


@dataclass(frozen=True)
class DueFlows:
    """Some flows, each an amount times one of a few payoffs."""

    day: Ints
    trade: Ints
    amount: Floats
    payoff: Ints
    payoffs: Callable[[int, Draws, slice], Floats]  # seen on a day, for some of a tile's paths: [payoff, path]


class PaymentCalendar:
    """The flows, from all its sources, of the trades whose `row_of_trade` is not −1."""

    def __init__(self, sources: Sequence["CurrencyFlows | FxOptionFlows"], row_of_trade: Ints, draws: Draws) -> None:
        self._sources, self._row_of_trade, self._draws = sources, row_of_trade, draws

    def between(self, edges: Ints, rows: Ints, seen_on: int, paths: slice | None = None) -> Payments:
        """Flows of the ascending `rows`, in the periods from after each edge up to and including the next.

        `seen_on` is a day on or after the last edge, from which the paths' fixings are looked back on. Some `paths`
        alone may be asked for, if they lie in one tile.
        """
        if paths is None:
            pieces = [(tile, slice(None)) for tile in self._draws.tiles()]
        else:
            [tile] = [tile for tile in self._draws.tiles() if tile.first <= paths.start < tile.first + tile.paths]
            pieces = [(tile, slice(paths.start - tile.first, paths.stop - tile.first))]
        periods, entries = len(edges) - 1, []
        payoffs: list[Floats] = []
        for source in self._sources:
            due = source.due(edges[0], edges[-1], lambda trades: np.isin(self._row_of_trade[trades], rows))
            on_paths = joined([due.payoffs(seen_on, tile, within) for tile, within in pieces], axis=1)
            position, period = np.searchsorted(rows, self._row_of_trade[due.trade]), np.searchsorted(edges, due.day) - 1
            payoff = due.payoff + sum(map(len, payoffs))
            entries.append(_Entries(position * periods + period, payoff, due.amount, due.trade))
            payoffs.append(on_paths)
        return Payments(len(rows), periods, _Entries.join(entries), joined(payoffs, axis=0))


class CurrencyFlows:
    """What the `held` trades pay in one currency, in the order of the days."""

    def __init__(self, flows: Cashflows, held: Bools, swaptions: SwaptionBook | None, paths: CurrencyPaths) -> None:
        self._cashflows, self._swaptions, self._paths = flows, swaptions, paths
        listed = _list_flows(flows, swaptions)
        own = np.flatnonzero(held[listed.trade])
        self._flows = listed[own[np.argsort(listed.day[own], kind="stable")]]

    def due(self, after: int, until: int, is_wanted: Callable[[Ints], Bools]) -> DueFlows:
        first, stop = np.searchsorted(self._flows.day, [after, until], side="right")
        in_time = self._flows[first:stop]
        flows = in_time[is_wanted(in_time.trade)]
        numbers = _payoff_number(flows, by_day=self._paths.is_foreign)
        _, example, payoff = np.unique(numbers, return_index=True, return_inverse=True)
        return DueFlows(flows.day, flows.trade, flows.amount, payoff, partial(self._payoffs, flows[example]))

    def _payoffs(self, flows: _Flows, seen_on: int, tile: Draws, paths: slice) -> Floats:
        """[flow, path]."""
        payoffs = np.ones((len(flows), len(range(tile.paths)[paths])))
        if len(floating := np.flatnonzero(flows.coupon != _NONE)):
            coupons = self._cashflows.coupons[flows.coupon[floating]]
            paid = FixedCoupons(replace(coupons, pay=np.full(len(coupons), seen_on)), self._paths, seen_on)
            features, _ = paid.features(tile)
            payoffs[floating] = exponentials(paid.log_growth, features[:, paths])
        if len(capped := np.flatnonzero(flows.caplet != _NONE)):
            caplets = self._cashflows.caplets[flows.caplet[capped]]
            payoffs[capped] = np.maximum(caplets.sign[:, None] * (payoffs[capped] - caplets.strike[:, None]), 0)
        for position in np.flatnonzero(flows.swaption != _NONE):
            book, number = self._swaptions, int(flows.swaption[position])
            assert book is not None
            if book.swaptions.physical[number]:
                payoffs[position] *= book.exercised(number, self._paths, tile)[paths]
            else:
                payoffs[position] = book.cash_settlement(number, self._paths, tile)[paths]
        if self._paths.is_foreign and len(flows):
            payoffs *= self._paths.exchange_rates(flows.day, seen_on, tile, paths)
        return payoffs


class FxOptionFlows:
    """What exercising some FX options brings in, both payments taken together."""

    def __init__(self, options: FxOptions, simulation: Simulation) -> None:
        self._options = options
        self._currencies = [CurrencyPaths(simulation, currency) for currency in simulation.model.currencies]

    def due(self, after: int, until: int, is_wanted: Callable[[Ints], Bools]) -> DueFlows:
        in_time = self._options[(self._options.expiry > after) & (self._options.expiry <= until)]
        options = in_time[is_wanted(in_time.trade)]
        long, each_its_own = options.position.astype(float), np.arange(len(options))
        return DueFlows(options.expiry, options.trade, long, each_its_own, partial(self._payoffs, options))

    def _payoffs(self, options: FxOptions, seen_on: int, tile: Draws, paths: slice) -> Floats:
        """[option, path]."""
        if not len(options):
            return np.empty((0, len(range(tile.paths)[paths])))
        rates = np.array([one.exchange_rates(options.expiry, seen_on, tile, paths) for one in self._currencies])
        bought = options.buy_amount[:, None] * rates[options.buy_currency, np.arange(len(options))]
        sold = options.sell_amount[:, None] * rates[options.sell_currency, np.arange(len(options))]
        return np.asarray(np.maximum(bought - sold, 0))


def _payoff_number(flows: _Flows, by_day: bool) -> Ints:
    """Equal for flows that share a payoff, whatever their amounts."""
    kinds = np.array([flows.coupon, flows.caplet, flows.swaption, flows.day * by_day]) - _NONE
    return np.asarray(np.ravel_multi_index(tuple(kinds), tuple(kinds.max(axis=1, initial=0) + 1)))


def _list_flows(cashflows: Cashflows, book: SwaptionBook | None) -> _Flows:
    fixed, floating, caplets, pay = cashflows.fixed, cashflows.floating, cashflows.caplets, cashflows.coupons.pay
    flows = _Flows.join(
        [
            _flows(fixed.day, fixed.trade, fixed.amount),
            _flows(pay[floating.coupon], floating.trade, floating.amount, coupon=floating.coupon),
            _flows(pay[caplets.coupon], caplets.trade, caplets.amount, caplets.coupon, np.arange(len(caplets))),
        ]
    )
    if book is None:
        return flows
    swaptions = book.swaptions
    swaption_of_trade = np.full(len(cashflows.notional), _NONE)
    swaption_of_trade[swaptions.trade] = np.arange(len(swaptions))
    # The swap behind a swaption is entered by its holder, and not at all if it settles in cash.
    share_of_trade = np.ones(len(cashflows.notional))
    share_of_trade[swaptions.trade] = swaptions.position * swaptions.physical
    entered = replace(flows, amount=flows.amount * share_of_trade[flows.trade], swaption=swaption_of_trade[flows.trade])
    in_cash = np.flatnonzero(~swaptions.physical)
    cash = swaptions[in_cash]
    settlements = replace(_flows(cash.expiry, cash.trade, cash.position.astype(float)), swaption=in_cash)
    return _Flows.join([entered[entered.amount != 0], settlements])


def _flows(day: Ints, trade: Ints, amount: Floats, coupon: Ints | None = None, caplet: Ints | None = None) -> _Flows:
    none = np.full(len(day), _NONE)
    return _Flows(day, trade, amount, none if coupon is None else coupon, none if caplet is None else caplet, none)
