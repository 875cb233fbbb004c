"""How each payment changes the mean and the spread of its set's value, as far as a sketch of the paths can tell.

A payment F moves with its currency's short rate and exchange rate. It takes E[F] off the mean of the value V, and to
first order Cov(V, F)/s off its standard deviation s. The sketch is of the linear trades, on the grid's dates and on a
few paths.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scengen.arrays import Bools, Floats, Ints, Singles
from scengen.compiled import lanes
from scengen.compiled.loops import compiled
from scengen.market.dates import YEAR
from scengen.models.protocol import log_bonds, zero_rates
from scengen.products.cashflows import Columns
from scengen.simulation.paths import Simulation
from scengen.valuation.linear.netting import Holdings
from scengen.valuation.linear.valuer import SKETCHED_PATHS
from scengen.valuation.valuer import Valuer
from scengen.valuation.visits import Values, Visits

_TYPICAL_COUPON = np.array([0.5])  # years
_SKETCHED_AT_ONCE = 2**13
# The sketch has no options, so beside them a payment's step in s is unknown. Its risk then counts so many times more.
_BESIDE_OPTIONS = 5
_OPTION_SPREAD = 0.05  # of its notional, by which an option's value may vary beyond its price today
_WITHOUT_STEPS = 3  # times the risk, on an option's own days, for which no step is allowed


@dataclass(frozen=True)
class PaymentSteps(Columns):
    """In the reporting currency, ordered by row and then by day."""

    row: Ints
    day: Ints
    mean: Singles  # what the payment takes off the value's mean
    deviation: Singles  # and off its standard deviation
    risk: Singles  # the payment's own standard deviation, about

    def added_up(self) -> "PaymentSteps":
        """With one entry for each row and day."""
        keys = self.row * (self.day.max(initial=0) + 1) + self.day
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        totals = (np.add.reduceat(amounts[order], firsts) for amounts in (self.mean, self.deviation, self.risk))
        return PaymentSteps(self.row[order[firsts]], self.day[order[firsts]], *totals)


class _Days(NamedTuple):
    """By [day], from today to the grid's last date."""

    after: Ints  # the first of the grid's dates from then on
    share: Floats  # that date's weight beside the one before. Today has no spread, and so no weight.
    mean: Floats  # [day, driver] of the moves, like the next
    deviation: Floats


class Sketch:
    """`mean` and `deviation` of each row's value by [row, date], on the dates of `grid` before the row's `stop`."""

    def __init__(self, valuer: Valuer, grid: Ints, stop: Ints) -> None:
        self._valuer, self._grid = valuer, grid
        self._option_sizes = np.abs(valuer.options.prices()) + _OPTION_SPREAD * np.abs(valuer.notional)
        moves = _moves(valuer.simulation, grid)
        self._mean_move, self._move_deviation = moves.mean(axis=-1), moves.std(axis=-1)
        scaled = (moves - self._mean_move[..., None]) / np.maximum(self._move_deviation[..., None], 1e-12)
        drivers = scaled.reshape(len(grid), -1, moves.shape[-1]).astype(np.float32)
        self.mean, self.deviation = np.zeros((2, len(stop), len(grid)))
        self._correlation = np.zeros((len(stop), *drivers.shape[:2]), dtype=np.float32)

        dates, rows = np.nonzero(grid[:, None] < stop)
        for first in range(0, len(rows), _SKETCHED_AT_ONCE):
            row, date = rows[first : first + _SKETCHED_AT_ONCE].copy(), dates[first : first + _SKETCHED_AT_ONCE].copy()
            values = valuer.linear.sketch(Visits(row, grid[date]))
            _find_moments(row, date, values, drivers, self.mean, self.deviation, self._correlation)

    def payment_steps(self, is_wanted: Bools) -> PaymentSteps:
        """Of the rows that are wanted, up to the grid's last date."""
        trade, day = self._valuer.options.event_days()
        row, risk = self._valuer.row_of_trade[trade], (_WITHOUT_STEPS * self._option_sizes[trade]).astype(np.float32)
        of_options = PaymentSteps(row, day, 0.0 * risk, 0.0 * risk, risk)
        of_options, linear = (
            of_options[is_wanted[row] & (day > 0) & (day <= self._grid[-1])],
            self._linear_steps(is_wanted),
        )
        return PaymentSteps.join([linear, of_options]).added_up() if len(of_options) else linear

    def _linear_steps(self, is_wanted: Bools) -> PaymentSteps:
        linear, grid, currencies = self._valuer.linear, self._grid, self._mean_move.shape[2]
        claims, holdings, face = linear.book.claims, linear.ladder.holdings, linear.face_values()
        # A claim's rate covaries with the value as much as has happened by the day it is set.
        years_at_risk = (
            claims.accrual * claims.set_on / np.maximum(claims.pay, 1) + claims.settled - claims.pay
        ) / YEAR
        cell = np.where(claims.settled <= grid[-1], claims.settled * currencies + claims.currency, -1)
        every_day = np.arange(grid[-1] + 1)
        mean_move, variance = (
            np.column_stack([np.interp(every_day, grid, own) for own in moments.reshape(len(grid), -1).T])
            for moments in (self._mean_move, self._move_deviation**2)
        )
        after = grid.searchsorted(every_day)
        share = np.where(after > 1, (every_day - grid[after - 1]) / np.maximum(grid[after] - grid[after - 1], 1), 1)
        days = _Days(after, share, mean_move, np.sqrt(variance))
        room, count = int(np.minimum(np.diff(holdings.starts), len(every_day)) @ is_wanted), np.zeros(1, np.int64)
        places, steps = np.empty((2, room), dtype=np.int64), np.empty((3, room), dtype=np.float32)
        sizes = np.column_stack([face * years_at_risk, face])
        of_rows = is_wanted, self._correlation, self._shares_of_options()
        _find_steps(holdings, cell, sizes, *of_rows, days, places, steps, count)
        return PaymentSteps(*places[:, : count[0]], *steps[:, : count[0]])

    def _shares_of_options(self) -> Floats:
        """[row, date], from 0 to 1: about how much of the deviation just before that date is the options'."""
        trade, day = self._valuer.options.event_days()
        ends, by_date = (
            np.zeros(len(self._valuer.notional), dtype=np.int64),
            np.zeros((len(self.mean), len(self._grid) + 1)),
        )
        np.maximum.at(ends, trade, day)
        held = np.flatnonzero(ends)
        np.add.at(
            by_date,
            (self._valuer.row_of_trade[held], self._grid.searchsorted(ends[held])),
            self._option_sizes[held] ** 2,
        )
        of_options = np.sqrt(np.cumsum(by_date[:, ::-1], axis=1)[:, :0:-1])
        return np.ascontiguousarray(of_options / np.maximum(of_options + self.deviation, 1e-30))


@compiled
def _find_moments(
    rows: Ints, dates: Ints, values: Values, drivers: Singles, mean: Floats, deviation: Floats, correlation: Singles
) -> None:
    """`drivers` is by [date, driver, path], and each has the mean 0 and the deviation 1. An overflow leaves zeros."""
    spread, paths = values.spread, values.spread.shape[1]
    for visit, row in enumerate(rows):
        total = squares = np.float32(0)
        for path in range(paths):
            total += spread[visit, path]
        for path in range(paths):
            spread[visit, path] -= total / np.float32(paths)
            squares += spread[visit, path] * spread[visit, path]
        date, own = dates[visit], np.sqrt(squares / paths)
        if np.isfinite(own + values.centre[visit]):
            mean[row, date], deviation[row, date] = values.centre[visit] + total / paths, own
            for driver in range(drivers.shape[1]):
                total = np.float32(0)
                for path in range(paths):
                    total += spread[visit, path] * drivers[date, driver, path]
                correlation[row, date, driver] = total / paths / max(own, 1e-30)


@compiled
def _find_steps(
    holdings: Holdings,
    cell_of_claim: Ints,
    exposures: Floats,
    is_wanted: Bools,
    correlation: Singles,
    shares_of_options: Floats,
    days: _Days,
    places: Ints,
    steps: Singles,
    count: Ints,
) -> None:
    """Write `count` entries to places[(row, day), entry] and steps[(mean, deviation, risk), entry].

    A claim's cell is day × currencies + currency, or −1 beyond the grid. `exposures` is by [claim, (to the rate, to
    the exchange rate)], and the second is also its amount.
    """
    currencies, entry = correlation.shape[2] // 2, 0
    totals, marks = np.zeros((len(days.after) * currencies, 2)), np.zeros(len(days.after) // 64 + 1, dtype=np.uint64)
    for row in np.flatnonzero(is_wanted):
        for holding in range(holdings.starts[row], holdings.starts[row + 1]):
            claim = holdings.claim[holding]
            cell = cell_of_claim[claim]
            if cell >= 0:
                totals[cell, 0] += holdings.amount[holding] * exposures[claim, 0]
                totals[cell, 1] += holdings.amount[holding] * exposures[claim, 1]
                marks[cell // currencies >> 6] |= np.uint64(1) << np.uint64(cell // currencies & 63)
        for word in range(len(marks)):
            left = marks[word]
            marks[word] = 0
            while left:
                day = 64 * word + lanes.lowest_bit(left)
                left = lanes.without_lowest_bit(left)
                after, mean, deviation, risk = days.after[day], 0.0, 0.0, 0.0
                for currency in range(currencies):
                    cell = day * currencies + currency
                    mean += totals[cell, 1]
                    for kind in range(2):
                        driver, exposure = kind * currencies + currency, totals[cell, kind]
                        earlier, later = correlation[row, after - 1, driver], correlation[row, after, driver]
                        size, totals[cell, kind] = exposure * days.deviation[day, driver], 0
                        mean += exposure * days.mean[day, driver]
                        deviation += size * (earlier + days.share[day] * (later - earlier))
                        risk += abs(size)
                unseen = shares_of_options[row, after]
                places[0, entry], places[1, entry], steps[0, entry] = row, day, mean
                steps[1, entry], steps[2, entry] = deviation * (1 - unseen), risk * (1 + _BESIDE_OPTIONS * unseen)
                entry += 1
    count[0] = entry


def _moves(simulation: Simulation, grid: Ints) -> Floats:
    """[date, driver, currency, path]: a short rate less today's forward of it, and X over its forward, less 1."""
    model, times = simulation.model, grid / YEAR
    states = np.array([simulation.source(date).state[0, :, :SKETCHED_PATHS] for date in range(len(grid))])
    moves = np.zeros((len(grid), 2, len(model.currencies), states.shape[-1]))
    for position, (currency, rates) in enumerate(model.rates.items()):
        start, end = (
            log_bonds(rates, 0.0, days, rates.initial_state[:, None]) for days in (times, times + _TYPICAL_COUPON)
        )
        on_paths = zero_rates(rates, times, _TYPICAL_COUPON, states[:, model.factors(currency)])[:, 0]
        moves[:, 0, position] = on_paths - (start - end) / _TYPICAL_COUPON
        if (row := model.log_fx(currency)) is not None:
            moves[:, 1, position] = np.expm1(states[:, row] - model.log_fx_forward(currency, times)[:, None])
    return moves
