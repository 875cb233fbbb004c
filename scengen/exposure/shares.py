"""Each trade's share of a weighted sum, over visits and paths, of its set's value less collateral.

Where there is exposure, that value is linear in the trades' values and flows, but for what the thresholds, the minimum
transfer, the independent amount and initial margin leave over. A trade's share is the same sum of its own part, which
is the sum's derivative in the trade's size (Euler's allocation).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scengen.arrays import Bools, Floats, Ints, Singles, ranges
from scengen.compiled.lanes import aligned
from scengen.exposure.margin.delay import Delay
from scengen.exposure.terms import FlowsInMpor, NettingSets
from scengen.exposure.walk import Walk
from scengen.valuation.valuer import Valuer
from scengen.valuation.visits import Values, Visits


class SingleTrades:
    """The trades of some visits' sets, valued one by one. This costs trades × paths on each day."""

    def __init__(self, walk: Walk, trades: Ints) -> None:
        self._walk, self._trades, self._set_of_trade = walk, trades, walk.resolved.set_of_trade[trades]

    @cached_property
    def _valuer(self) -> Valuer:
        row_of_trade = np.full(len(self._walk.resolved.set_of_trade), -1)
        row_of_trade[self._trades] = np.arange(len(self._trades))
        return self._walk.resolved.valuer(row_of_trade, len(self._trades), self._walk.simulation)

    def values(self, visits: Visits) -> Iterator[tuple[Ints, Ints, Values]]:
        """A few trades at a time: the position of each among the visits, its number, and the values."""
        first, stop = (self._set_of_trade.searchsorted(visits.row, side) for side in ("left", "right"))
        visit, row = ranges(first, stop)
        is_alive = visits.day[visit] < self._walk.resolved.flows.last_payment[self._trades[row]]
        visit, row = visit[is_alive], row[is_alive]
        if len(visit):
            # A trade is asked for once a day, though its set may have several visits on it.
            distinct, position = np.unique(visits.day[visit] * len(self._trades) + row, return_inverse=True)
            order, wanted = np.argsort(position, kind="stable"), Visits(*np.divmod(distinct, len(self._trades))[::-1])
            for part, values in self._valuer.batches(wanted, self._walk.batch_size):
                own = order[slice(*position[order].searchsorted([part.start, part.stop]))]
                yield visit[own], self._trades[row[own]], values.part(position[own] - part.start)


@dataclass(frozen=True)
class Uncalled:
    """Those among some visits on which variation margin may not move with the value, by threshold or given balance."""

    visits: Ints
    values: Floats  # [visit, path], before collateral
    is_followed: Bools  # [visit, path]: the balance does move with the value

    @classmethod
    def of(cls, walk: Walk, visits: Visits) -> "Uncalled":
        terms = walk.terms
        is_given = (visits.day == 0) & ~np.isnan(terms.collateral_balance[visits.row])
        own = np.flatnonzero(terms.calls_margin[visits.row] & (is_given | _has_threshold(terms)[visits.row]))
        rows = visits.row[own, None]
        values = walk.valuer.values(visits[own]).on_paths() if len(own) else np.empty((0, walk.simulation.draws.paths))
        is_beyond = (values >= terms.threshold[rows]) | (values <= -terms.own_threshold[rows])
        return cls(own, values, is_beyond & ~is_given[own, None])


def _has_threshold(terms: NettingSets) -> Bools:
    return np.asarray(terms.calls_margin & ((terms.threshold > 0) | (terms.own_threshold > 0)))


class Weighted(NamedTuple):
    """Σ over the paths of weights[visit, path] × the visit's value goes to the account numbered accounts[visit]."""

    visits: Visits
    accounts: Ints
    weights: Singles

    @classmethod
    def each(cls, visits: Visits, accounts: Ints, weights: Singles) -> list["Weighted"]:
        """From accounts[series, visit] and weights[series, visit, path]."""
        return [cls(visits, *own) for own in zip(accounts, weights, strict=True)]

    @classmethod
    def join(cls, parts: list["Weighted"]) -> "Weighted":
        """In the order of their days, and without those that have no weight. A visit may come several times."""
        visits = Visits.join([part.visits for part in parts])
        counts = [np.asarray(part.weights.any(axis=1)) for part in parts]
        kept = np.flatnonzero(np.concatenate(counts))
        order = np.argsort(visits.day[kept], kind="stable")
        weights = aligned((len(kept), parts[0].weights.shape[1]), np.float32)
        places = np.split(np.argsort(order), np.cumsum([own.sum() for own in counts[:-1]]))
        for part, own, place in zip(parts, counts, places, strict=True):
            weights[place] = part.weights if len(place) == len(own) else part.weights[own]
        return cls(visits[kept[order]], np.concatenate([part.accounts for part in parts])[kept[order]], weights)


class Shares:
    """Adds up the shares of several sums, each in its own account. What a day costs to value is paid once for all."""

    def __init__(self, walk: Walk, accounts: int, series: int) -> None:
        """`series` is how many weights `add_exposure` gets for each visit."""
        self._walk, self._terms, self._valuer = walk, walk.terms, walk.valuer
        self._options = SingleTrades(walk, walk.resolved.flows.option_trades)  # which are valued whole
        self._unit_values, self._unit_flows = np.zeros((2, accounts, len(walk.valuer.linear.ladder.holdings.claim)))
        self._of_options, self._of_anchors = np.zeros((2, accounts, len(walk.resolved.set_of_trade)))
        terms, paths = walk.terms, walk.simulation.draws.paths
        self._followed = Delay(_has_threshold(terms), terms.look_back, paths)
        self._weights_of_the_period = [Delay(terms.stops_paying, terms.look_back, paths) for _ in range(series)]

    def take(self) -> Floats:
        """The shares [account, trade] since they were last taken."""
        holders, shares = self._valuer.linear.holders, self._of_anchors.copy()
        holders.hand_out(self._unit_values, shares)
        shares[:, self._walk.resolved.flows.option_trades] = 0
        shares += self._of_options
        if self._terms.stops_paying.any():
            holders.hand_out(self._unit_flows, shares)
        self._of_options[:] = self._of_anchors[:] = 0
        return np.asarray(shares)

    def add_exposure(
        self, visits: Visits, accounts: Ints, weights: Singles, uncalled: Uncalled, others: Sequence[Weighted] = ()
    ) -> None:
        """Σ weights[series, visit, path] × the value less the collateral of a margin period before.

        `accounts` is by [series, visit]. `others` weigh the values before collateral, on the same days. A set that
        calls margin must be seen on every day from 0.
        """
        terms, margined = self._terms, np.flatnonzero(self._terms.calls_margin[visits.row])
        parts = [*Weighted.each(visits, accounts, weights), *others]
        if len(margined):
            rows = visits.row[margined]
            calls = Visits(rows, np.maximum(visits.day[margined] - terms.look_back[rows], 0))
            on_calls = weights[:, margined]
            np.negative(on_calls, out=on_calls)
            on_calls[:, (calls.day == 0) & ~np.isnan(terms.collateral_balance[rows])] = 0
            if len(own := np.flatnonzero(_has_threshold(terms)[visits.row[uncalled.visits]])):
                today = Values(np.zeros(len(own)), uncalled.is_followed[own].astype(np.float32))
                then = self._followed.earlier(visits[uncalled.visits[own]], today).spread
                on_calls[:, margined.searchsorted(uncalled.visits[own])] *= then
            parts += Weighted.each(calls, accounts[:, margined], on_calls)
        self._add_values(*Weighted.join(parts))
        if len(stopped := np.flatnonzero(terms.stops_paying[visits.row])):
            self._add_unpaid_flows(visits[stopped], accounts[:, stopped], weights[:, stopped])

    def _add_values(self, visits: Visits, accounts: Ints, weights: Singles) -> None:
        """Σ weights × the value before collateral."""
        self._valuer.linear.add_unit_values(visits, weights, accounts, self._unit_values)
        if shifts := self._valuer.shifts:
            totals = weights.sum(axis=1, dtype=float)
            for account in np.unique(accounts).tolist():
                own = np.flatnonzero(accounts == account)
                shifts.add_shares(visits[own], totals[own], self._of_anchors[account])
        for visit, trade, values in self._options.values(visits):
            of_paths = weights[visit]
            shares = np.vecdot(of_paths, values.spread) + of_paths.sum(axis=1) * values.centre
            np.add.at(self._of_options, (accounts[visit], trade), shares)

    def _add_unpaid_flows(self, visits: Visits, accounts: Ints, weights: Singles) -> None:
        """A day's flows count on each day of the period that they open, whose weights are known once it is over."""
        of_periods = [
            delay.total_of_the_period(visits, Values(np.zeros(len(visits)), np.ascontiguousarray(own))).spread
            for delay, own in zip(self._weights_of_the_period, weights, strict=True)
        ]
        paid_on = visits.day - self._terms.look_back[visits.row] + 1
        order = np.argsort(paid_on, kind="stable")
        if not len(own := order[paid_on[order] > 0]):
            return
        paid, totals = Visits(visits.row[own], paid_on[own]), np.array([total[own] for total in of_periods])
        if len(bank_pays := np.flatnonzero(self._terms.flows_in_mpor[paid.row] == FlowsInMpor.BANK)):
            totals[:, bank_pays] *= self._valuer.paid(paid[bank_pays]).on_paths() > 0
        for total, account in zip(totals, accounts[:, own], strict=True):
            self._valuer.linear.add_unit_values(paid, total, np.ascontiguousarray(account), self._unit_flows, paid=True)
        for visit, trade, amount in self._valuer.option_payments(paid):
            self._of_options[accounts[:, own[visit]], trade] += totals[:, visit] @ amount
