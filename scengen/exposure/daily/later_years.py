"""Margined sets after the first year, where they are valued in full only on some days, the waypoints."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.exposure.collateral import Agreement, FlowsInMpor
from scengen.exposure.daily.margin_calls import Bridge, Stretch, running_total, thinned_days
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
class LastCall:
    """Where a set with a minimum transfer stood at the start of a margin period, by [path]."""

    day: int
    value: Floats
    balance: Floats
    variance_shares: Floats | float  # of each path in the variance of the value's moves; 1 on average


@dataclass(frozen=True)
class MarginPeriod:
    """One set over the margin period that ends on a day, by [path]. Without an agreement the period has no length."""

    day: int
    agreement: Agreement | None
    value: Floats  # at its end
    value_before: Floats  # at its start, when the last call was met
    flows: Floats | float = 0.0  # all that fell due inside it
    unpaid: Floats | float = 0.0  # what stays owed of those
    # With a minimum transfer: that call, and the way to it from an earlier one.
    call: LastCall | None = None
    stretch: Stretch | None = None

    @cached_property
    def smooth_move(self) -> Floats:
        """Of the value with the period's flows added back."""
        move = self.value - self.value_before
        return np.add(move, self.flows, out=move)

    @cached_property
    def uncovered(self) -> Floats:
        """What the collateral left of the value at the start."""
        return self.value_before - self.balance - (self.agreement.independent_amount if self.agreement else 0.0)

    @cached_property
    def exposure_without_flows(self) -> Floats:
        """Had none fallen due inside the period."""
        return np.maximum(self.smooth_move + self.uncovered, 0)

    @cached_property
    def balance(self) -> Floats | float:
        if self.call:
            return self.call.balance
        return self.agreement.required(self.value_before) if self.agreement else 0.0

    @property
    def cover(self) -> Floats | float:
        return self.balance + (self.agreement.independent_amount - self.unpaid) if self.agreement else 0.0


class LaterYears:
    """Carries some sets on from the end of their first year. `latest` has each row's period at the last waypoint."""

    def __init__(self, valued: SetValues, year: int) -> None:
        self.valued, self._look_back = valued, valued.terms.look_back
        self.latest = self._without_calls(year, valued.alive(year))
        for row, period in self.latest.items():
            if period.agreement and period.agreement.minimum_transfer:
                balance = valued.accounts[row].last_met_balance
                call = LastCall(year - period.agreement.look_back, period.value_before.copy(), balance, 1.0)
                self.latest[row] = replace(period, call=call)
        valued.accounts.clear()

    def advance(self, waypoint: int) -> None:
        """To the next waypoint, with the rows that had exposure left at the last."""
        alive = {row: one.call for row, one in self.latest.items() if one.day < self.valued.last_day[row]}
        self.latest = self.on(waypoint, alive)

    def on(self, day: int, last_calls: dict[int, LastCall | None]) -> dict[int, MarginPeriod]:
        """Some rows on any day after a waypoint, given their calls there."""
        periods = self._without_calls(day, np.array(sorted(last_calls), dtype=np.int64))
        alike: dict[tuple[int, int], dict[int, LastCall]] = defaultdict(dict)
        for row, call in sorted(last_calls.items()):
            if call:
                alike[call.day, day - int(self._look_back[row])][row] = call
        for (first, last), calls in alike.items():
            valued, as_of = self.valued, self.valued.resolved.as_of
            days = thinned_days(first, last, as_of)
            bridge, weekdays = Bridge.over(days, valued.simulation.draws.tiles()), are_weekdays(as_of + days[1:])
            payments = valued.valuer.calendar.between(days, np.array(list(calls)), day)
            for position, (row, call) in enumerate(calls.items()):
                periods[row] = _replayed(periods[row], call, bridge, weekdays, *payments.of(position))
        return periods

    def _without_calls(self, day: int, rows: Ints) -> dict[int, MarginPeriod]:
        valued = self.valued
        values = dict(zip(rows.tolist(), valued.valuer.values(day, rows), strict=True))
        periods = {row: MarginPeriod(day, valued.agreements[row], value, value) for row, value in values.items()}
        for look_back, alike in self._by_look_back(rows[self._look_back[rows] > 0]):
            # Where only the bank pays, it matters on which days the flows fall.
            by_day = (valued.terms.flows_in_mpor[alike] == FlowsInMpor.BANK).any()
            edges = np.arange(day - look_back, day + 1, 1 if by_day else look_back)
            payments = valued.valuer.calendar.between(edges, alike, day)
            for position, (row, before) in enumerate(
                zip(alike.tolist(), valued.valuer.values(day - look_back, alike), strict=True)
            ):
                agreement, (_, flows) = valued.agreements[row], payments.of(position)
                assert agreement is not None
                unpaid = agreement.total_unpaid(flows)
                periods[row] = MarginPeriod(day, agreement, values[row], before, flows.sum(axis=0), unpaid)
        return periods

    def _by_look_back(self, rows: Ints) -> list[tuple[int, Ints]]:
        days = self._look_back[rows]
        return [(look_back, rows[days == look_back]) for look_back in np.unique(days).tolist()]


def _replayed(
    period: MarginPeriod, earlier: LastCall, bridge: Bridge, weekdays: Bools, paid_in: Ints, flows: Floats
) -> MarginPeriod:
    """With the calls since the earlier one, made on the bridge's days. `flows` fell in its steps `paid_in`.

    The variance of the move is the one that all paths show. Each path's share of it follows its own recent moves,
    because an option's value hardly moves on some paths.
    """
    assert period.agreement is not None
    paid = running_total(flows)
    move = period.value_before + paid[-1] - earlier.value
    squares = np.square(move - move.mean())
    variance = squares.mean()
    latest_shares = squares / variance if variance > 0 else squares
    shares = earlier.variance_shares + _WEIGHT_OF_LAST_MOVE * (latest_shares - earlier.variance_shares)
    stretch = Stretch(earlier.value, move, np.sqrt(variance * shares))

    values = stretch.values(bridge, paid, paid_in.searchsorted(np.arange(len(bridge.days)), side="right"))
    balance = period.agreement.balances(earlier.balance, values, weekdays)[-1]
    call = LastCall(int(bridge.days[-1]), period.value_before.copy(), balance.copy(), shares)
    return replace(period, call=call, stretch=stretch)


def net_values(periods: dict[int, MarginPeriod], rows: Ints, paths: int) -> NetValues:
    values, covers = np.empty((len(rows), paths)), {}
    for position, row in enumerate(rows.tolist()):
        cover = periods[row].cover
        np.subtract(periods[row].value, cover, out=values[position])
        if isinstance(cover, np.ndarray):
            covers[position] = cover
    return NetValues(rows, values, covers)
