"""Margined sets after the first year, where they are valued in full only on some days, the waypoints."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.exposure.collateral import Agreement
from scengen.exposure.set_values import NetValues, SetValues
from scengen.market.dates import is_weekday
from scengen.models.protocol import Stream
from scengen.simulation.paths import Simulation

# Waypoints lie at most this far apart: so many days, or that share of the time gone, whichever is longer.
_SPACING_DAYS, _SPACING_SHARE = 21, 1 / 30
# How many days before a look-back the margin calls are replayed. Each call forgets what came before it, so the recent
# ones matter most.
_CALL_LAGS = np.array([1, 2, 4, 7, 11, 17, 26, 40, 60, 90, 135, 200, 300, 450, 700])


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
class _LastCall:
    """A set with a minimum transfer on a waypoint's look-back day, by [path]."""

    day: int
    value: Floats
    balance: Floats


@dataclass(frozen=True)
class MarginPeriod:
    """One set over the margin period that ends on a day, by [path]. Without an agreement the period has no length."""

    day: int
    value: Floats  # at its end
    value_before: Floats  # at its start, when the last call was met
    uncalled: Floats | float  # what the minimum transfer left uncalled then
    flows: Floats | float  # all that fell due inside it
    cover: Floats | float


class LaterYears:
    """Carries a batch on from the end of its first year."""

    def __init__(self, batch: SetValues, year: int) -> None:
        self.batch, self._look_back = batch, batch.terms.look_back
        self._last_call: dict[int, _LastCall] = {}
        rows = batch.alive(year)
        walking = rows[batch.terms.minimum_transfer[rows] > 0]
        for row, value in self._values_before(year, walking).items():
            self._last_call[row] = _LastCall(
                year - int(self._look_back[row]), value, batch.accounts[row].last_met_balance
            )
        batch.accounts.clear()

    def next_waypoint(self, day: int, rows: Ints) -> dict[int, MarginPeriod]:
        """Call this for the waypoints in turn."""
        before = self._values_before(day, rows[self.batch.terms.margined[rows]])
        return self._periods(day, rows, before, self._replay_calls(day, before))

    def on(self, day: int, rows: Ints, uncalled: dict[int, Floats | float]) -> dict[int, MarginPeriod]:
        """Any day, given what was left uncalled at a waypoint near it."""
        return self._periods(day, rows, self._values_before(day, rows[self.batch.terms.margined[rows]]), uncalled)

    def _values_before(self, day: int, rows: Ints) -> dict[int, Floats]:
        found: dict[int, Floats] = {}
        for look_back in np.unique(self._look_back[rows]).tolist():
            alike = rows[self._look_back[rows] == look_back]
            found.update(zip(alike.tolist(), self.batch.valuer.values(day - look_back, alike), strict=True))
        return found

    def _periods(
        self, day: int, rows: Ints, before: dict[int, Floats], uncalled: dict[int, Floats | float]
    ) -> dict[int, MarginPeriod]:
        batch, periods = self.batch, {}
        edges = np.arange(day - self._look_back[rows].max(initial=0), day + 1)
        payments = batch.valuer.calendar.between(edges, rows, day) if len(edges) > 1 else None
        for position, (row, value) in enumerate(zip(rows.tolist(), batch.valuer.values(day, rows), strict=True)):
            agreement = batch.agreements[row]
            if agreement is None:
                periods[row] = MarginPeriod(day, value, value, 0.0, 0.0, 0.0)
                continue
            paid_on, flows = payments.of(position) if payments else (edges[:0], np.empty((0, len(value))))
            inside = flows[np.searchsorted(edges[1:][paid_on], day - agreement.look_back, side="right") :]
            balance = agreement.required(before[row]) - uncalled.get(row, 0.0)
            cover = balance + agreement.independent_amount - agreement.total_unpaid(inside)
            periods[row] = MarginPeriod(day, value, before[row], uncalled.get(row, 0.0), inside.sum(axis=0), cover)
        return periods

    def _replay_calls(self, day: int, before: dict[int, Floats]) -> dict[int, Floats | float]:
        """What each set with a minimum transfer has left uncalled on its look-back day."""
        batch, uncalled = self.batch, {}
        walking = np.array(sorted(before.keys() & self._last_call.keys()), dtype=np.int64)
        for look_back in np.unique(self._look_back[walking]).tolist():
            alike = walking[self._look_back[walking] == look_back]
            call_days = _call_days(self._last_call[int(alike[0])].day, day - look_back, batch.resolved.as_of)
            payments = batch.valuer.calendar.between(call_days, alike, day) if len(call_days) > 1 else None
            noise = _bridge_noise(batch.simulation, call_days) if payments else np.empty(0)
            for position, row in enumerate(alike.tolist()):
                agreement, last = batch.agreements[row], self._last_call[row]
                assert agreement is not None
                if payments:
                    walk = _Walk(call_days, last.value, before[row], *payments.of(position), noise)
                    balance = walk.final_balance(agreement, last.balance, batch.resolved.as_of)
                else:  # the first waypoint, where the daily account ended
                    balance = last.balance
                self._last_call[row] = _LastCall(day - look_back, before[row], balance)
                uncalled[row] = agreement.required(before[row]) - balance
        return dict(uncalled)


@dataclass(frozen=True)
class _Walk:
    """A set's value [path] on some days between two on which it is known.

    With the flows paid on the way added back, the value is smooth, so a Brownian bridge stands in for it. Its
    volatility is the one that the move from the first day to the last shows over all paths.
    """

    days: Ints
    first: Floats
    last: Floats
    paid_in: Ints  # the steps that have flows
    flows: Floats  # [step that has flows, path]
    noise: Floats  # [step, path]: the moves of a standard bridge

    def final_balance(self, agreement: Agreement, balance: Floats, as_of: int) -> Floats:
        move = self.last - self.first + self.flows.sum(axis=0)
        shares, deviation = np.diff(self.days) / (self.days[-1] - self.days[0]), move.std()
        flows, value = dict(zip(self.paid_in.tolist(), self.flows, strict=True)), self.first.copy()
        for step, day in enumerate(self.days[1:].tolist()):
            value += shares[step] * move
            value += deviation * self.noise[step]
            if step in flows:
                value -= flows[step]
            balance = agreement.after_call(balance, value, is_weekday(as_of + day))
        return balance


def _call_days(first: int, last: int, as_of: int) -> Ints:
    """From one look-back day to the next, with weekdays between them that close in on the last."""
    lagged = np.datetime64(as_of, "D") + (last - _CALL_LAGS)
    weekdays = np.busday_offset(lagged, 0, roll="preceding").astype(np.int64) - as_of
    return np.union1d([first, last], weekdays[weekdays > first])


def _bridge_noise(simulation: Simulation, days: Ints) -> Floats:
    """Moves [step, path] of a Brownian bridge from 0 to 0, whose free walk would end with variance 1."""
    shares = (np.diff(days) / (days[-1] - days[0]))[:, None]
    tiles = simulation.draws.tiles()
    free = np.sqrt(shares) * np.hstack([t.normals((len(shares),), Stream.MARGIN_CALLS, int(days[-1])) for t in tiles])
    return np.asarray(free - shares * free.sum(axis=0))


def net_values(periods: dict[int, MarginPeriod], rows: Ints, paths: int) -> NetValues:
    values, cover = np.empty((len(rows), paths)), {}
    for position, row in enumerate(rows.tolist()):
        period = periods[row]
        np.subtract(period.value, period.cover, out=values[position])
        if isinstance(period.cover, np.ndarray):
            cover[position] = period.cover
    return NetValues(rows, values, cover)
