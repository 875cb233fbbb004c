"""What groups of trades pay and receive on each path. Amounts are in the bank's favour, at face."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from scengen.arrays import Floats, Ints
from scengen.products.cashflows import Cashflows, Columns
from scengen.simulation.draws import Draws
from scengen.simulation.paths import Simulation
from scengen.valuation.coupons import FixedCoupons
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
class Payments:
    """Net flows by row and period: weights [row × period, payoff] @ payoffs [payoff, path]."""

    periods: int
    weights: sparse.csr_array
    payoffs: Floats

    def of(self, row: int) -> tuple[Ints, Floats]:
        """The periods in which the row has flows, and those flows [period, path]."""
        bounds = self.weights.indptr[row * self.periods : (row + 1) * self.periods + 1]
        periods, entries = np.flatnonzero(np.diff(bounds)), slice(bounds[0], bounds[-1])
        if not len(periods):
            return periods, self.payoffs[:0]
        starts = np.append(bounds[periods], bounds[-1]) - bounds[0]
        shape = len(periods), len(self.payoffs)
        own = sparse.csr_array((self.weights.data[entries], self.weights.indices[entries], starts), shape)
        return periods, own @ self.payoffs


class PaymentCalendar:
    """The flows of the trades whose `row_of_trade` is not −1, in the order of their days."""

    def __init__(
        self, flows: Cashflows, row_of_trade: Ints, swaptions: SwaptionBook | None, simulation: Simulation
    ) -> None:
        self._cashflows, self._row_of_trade = flows, row_of_trade
        self._swaptions, self._simulation = swaptions, simulation
        listed = _list_flows(flows, swaptions)
        held = listed[row_of_trade[listed.trade] >= 0]
        self._flows = held[np.argsort(held.day, kind="stable")]

    def between(self, edges: Ints, rows: Ints, seen_on: int, paths: slice | None = None) -> Payments:
        """Flows of the ascending `rows`, in the periods from after each edge up to and including the next.

        `seen_on` is a day on or after the last edge, from which the paths' fixings are looked back on. Some `paths`
        alone may be asked for, if they lie in one tile.
        """
        first, stop = np.searchsorted(self._flows.day, edges[[0, -1]], side="right")
        in_time = self._flows[first:stop]
        flows = in_time[np.isin(self._row_of_trade[in_time.trade], rows)]
        periods = len(edges) - 1
        position = np.searchsorted(rows, self._row_of_trade[flows.trade])
        period = np.searchsorted(edges, flows.day) - 1

        _, example, payoff = np.unique(_payoff_number(flows), return_index=True, return_inverse=True)
        shape = len(rows) * periods, len(example)
        weights = sparse.csr_array((flows.amount, (position * periods + period, payoff)), shape)
        tiles = self._simulation.draws.tiles()
        if paths is None:
            parts = [self._payoffs(flows[example], seen_on, tile, slice(None)) for tile in tiles]
            return Payments(periods, weights, parts[0] if len(parts) == 1 else np.hstack(parts))
        [tile] = [tile for tile in tiles if tile.first <= paths.start < tile.first + tile.paths]
        within = slice(paths.start - tile.first, paths.stop - tile.first)
        return Payments(periods, weights, self._payoffs(flows[example], seen_on, tile, within))

    def _payoffs(self, flows: _Flows, seen_on: int, tile: Draws, paths: slice) -> Floats:
        """[flow, path]."""
        payoffs = np.ones((len(flows), len(range(tile.paths)[paths])))
        if len(floating := np.flatnonzero(flows.coupon != _NONE)):
            coupons = self._cashflows.coupons[flows.coupon[floating]]
            paid = FixedCoupons(replace(coupons, pay=np.full(len(coupons), seen_on)), self._simulation, seen_on)
            features, _ = paid.features(tile)
            payoffs[floating] = np.exp(paid.log_growth @ features[:, paths])
        if len(capped := np.flatnonzero(flows.caplet != _NONE)):
            caplets = self._cashflows.caplets[flows.caplet[capped]]
            payoffs[capped] = np.maximum(caplets.sign[:, None] * (payoffs[capped] - caplets.strike[:, None]), 0)
        for position in np.flatnonzero(flows.swaption != _NONE):
            book, number = self._swaptions, int(flows.swaption[position])
            assert book is not None
            if book.swaptions.physical[number]:
                payoffs[position] *= book.exercised(number, self._simulation, tile)[paths]
            else:
                payoffs[position] = book.cash_settlement(number, self._simulation, tile)[paths]
        return payoffs


def _payoff_number(flows: _Flows) -> Ints:
    """Equal for flows that share a payoff, whatever their amounts."""
    kinds = np.array([flows.coupon, flows.caplet, flows.swaption]) - _NONE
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
