"""Margined sets after the first year, where they are valued in full only on some days, the waypoints."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.exposure.collateral import Agreement, FlowsInMpor
from scengen.exposure.margin_calls import Bridge, Stretch, running_total, thinned_days
from scengen.exposure.set_values import NetValues, SetValues
from scengen.market.dates import are_weekdays
from scengen.simulation.paths import Simulation

# Waypoints lie about this far apart: so many days, or that share of the time gone, whichever is longer.
_SPACING_DAYS, _SPACING_SHARE = 31, 1 / 22
# How much of a path's share in the variance of the moves is its last move's, the rest being its earlier ones'.
_WEIGHT_OF_LAST_MOVE = 0.25


def waypoints(simulation: Simulation, year: int, last_day: int) -> Ints:
    """The first year's last day, the grid's dates after it, and knots between those; until `last_day` is passed."""
    knots, found = simulation.knots, [year]
    for left, right in pairwise([year, *simulation.days[simulation.days > year].tolist()]):
        while (latest := found[-1]) < min(right, last_day):
            steps_left = int(np.ceil((right - latest) / max(_SPACING_DAYS, _SPACING_SHARE * latest)))
            candidates = knots[(knots > max(latest, left)) & (knots <= right)]
            found.append(int(candidates[np.abs(candidates - latest - (right - latest) / steps_left).argmin()]))
    return np.array(found)


@dataclass(frozen=True)
class MarginPeriod:
    """One set over the margin period that ends on a day, by [path]. Without an agreement the period has no length."""

    day: int
    agreement: Agreement | None
    value: Floats  # at its end
    value_before: Floats  # at its start, when the last call was met
    flows: Floats | float = 0.0  # all that fell due inside it
    unpaid: Floats | float = 0.0  # what stays owed of those
    # With a minimum transfer: what it left uncalled at the start, and the way there from the waypoint before.
    uncalled: Floats | float = 0.0
    stretch: Stretch | None = None

    @property
    def balance(self) -> Floats | float:
        return self.agreement.required(self.value_before) - self.uncalled if self.agreement else 0.0

    @property
    def cover(self) -> Floats | float:
        return self.balance + (self.agreement.independent_amount - self.unpaid) if self.agreement else 0.0


class LaterYears:
    """Carries a batch on from the end of its first year. `latest` has each row's period at the last waypoint."""

    def __init__(self, batch: SetValues, year: int) -> None:
        self.batch, self._look_back = batch, batch.terms.look_back
        self.latest = self.on(year, batch.alive(year))
        self._variance_shares: dict[int, Floats] = {}
        for row, period in self.latest.items():
            if period.agreement and period.agreement.minimum_transfer:
                self.latest[row] = replace(period, uncalled=period.balance - batch.accounts[row].last_met_balance)
        batch.accounts.clear()

    def on(self, day: int, rows: Ints) -> dict[int, MarginPeriod]:
        """Any day, as if nothing had been left uncalled."""
        batch = self.batch
        values = dict(zip(rows.tolist(), batch.valuer.values(day, rows), strict=True))
        periods = {row: MarginPeriod(day, batch.agreements[row], value, value) for row, value in values.items()}
        for look_back, alike in self._by_look_back(rows[self._look_back[rows] > 0]):
            # Where only the bank pays, it matters on which days the flows fall.
            by_day = (batch.terms.flows_in_mpor[alike] == FlowsInMpor.BANK).any()
            edges = np.arange(day - look_back, day + 1, 1 if by_day else look_back)
            payments = batch.valuer.calendar.between(edges, alike, day)
            for position, (row, before) in enumerate(
                zip(alike.tolist(), batch.valuer.values(day - look_back, alike), strict=True)
            ):
                agreement, (_, flows) = batch.agreements[row], payments.of(position)
                assert agreement is not None
                unpaid = agreement.total_unpaid(flows)
                periods[row] = MarginPeriod(day, agreement, values[row], before, flows.sum(axis=0), unpaid)
        return periods

    def advance(self, waypoint: int) -> None:
        """To the next waypoint, with the rows that had exposure left at the last."""
        earlier = self.latest
        rows = np.array([row for row, period in earlier.items() if period.day < self.batch.last_day[row]], np.int64)
        self.latest = self.on(waypoint, rows)
        for look_back, alike in self._by_look_back(rows[self.batch.terms.minimum_transfer[rows] > 0]):
            as_of, left = self.batch.resolved.as_of, earlier[int(alike[0])].day
            days = thinned_days(left - look_back, waypoint - look_back, as_of)
            bridge, weekdays = Bridge.over(days, self.batch.simulation.draws.tiles()), are_weekdays(as_of + days[1:])
            payments = self.batch.valuer.calendar.between(days, alike, waypoint)
            for position, row in enumerate(alike.tolist()):
                period, (paid_in, flows) = self.latest[row], payments.of(position)
                assert period.agreement is not None
                paid = running_total(flows)
                stretch = self._stretch(row, earlier[row].value_before, period.value_before + paid[-1])
                values = stretch.values(bridge, paid, np.searchsorted(paid_in, np.arange(len(weekdays)), side="right"))
                balance = period.agreement.balances(np.asarray(earlier[row].balance), values, weekdays)[-1]
                self.latest[row] = replace(period, uncalled=period.balance - balance, stretch=stretch)

    def _stretch(self, row: int, first: Floats, last_with_flows: Floats) -> Stretch:
        """The variance is the one that all paths show. Each path's share of it follows its own recent moves, because
        an option's value hardly moves on some paths."""
        move = last_with_flows - first
        squares = np.square(move - move.mean())
        variance = squares.mean()
        latest_shares = squares / variance if variance > 0 else squares
        earlier_shares = self._variance_shares.get(row, 1.0)
        shares = self._variance_shares[row] = earlier_shares + _WEIGHT_OF_LAST_MOVE * (latest_shares - earlier_shares)
        return Stretch(first, move, np.sqrt(variance * shares))

    def _by_look_back(self, rows: Ints) -> list[tuple[int, Ints]]:
        days = self._look_back[rows]
        return [(look_back, rows[days == look_back]) for look_back in np.unique(days).tolist()]


def net_values(periods: dict[int, MarginPeriod], rows: Ints, paths: int) -> NetValues:
    values, covers = np.empty((len(rows), paths)), {}
    for position, row in enumerate(rows.tolist()):
        cover = periods[row].cover
        np.subtract(periods[row].value, cover, out=values[position])
        if isinstance(cover, np.ndarray):
            covers[position] = cover
    return NetValues(rows, values, covers)
