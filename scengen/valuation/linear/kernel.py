"""The inner loops: each visit's value on each path, as a weighted sum of its day's columns.

Only the columns' `rises` are in single precision, so a value errs by about 1e-6 of how much it varies between paths,
not of its size. Each visit is added up alone and in its own order, so even the rounding does not depend on the other
visits. Its terms in a currency's y alone, or its u, are netted first, in double precision: the nodes' weights are
large, and nearly cancel.
"""

from typing import NamedTuple

import numpy as np

from scengen.arrays import Floats, Ints, Singles
from scengen.compiled import lanes
from scengen.compiled.loops import lean, step_of_loop
from scengen.valuation.linear.columns import Exponents
from scengen.valuation.linear.ladder import Weights
from scengen.valuation.linear.rises import AHEAD, PIECE, Days, Rises, Sums, fill_rises, rows_of_account, sum_of_rows
from scengen.valuation.visits import Values


class _Spreads(NamedTuple):
    """A visit's spread is its `own` sum of the room's rows, plus v × a sum of `deposits` for some currencies."""

    own: Sums
    deposits: Sums
    first_deposits: Ints  # [visit]
    row_of_v: Ints  # [sum of deposits]


def write_values(days: Days, exponents: Exponents, weights: Weights, values: Values) -> None:
    rises, visits, currencies = Rises.of(days, exponents), len(values.centre), len(days.fx_row)
    entries, of_deposits = len(weights.weight) + 2 * visits * currencies, visits * currencies
    own, deposits = Sums.empty(visits, entries), Sums.empty(of_deposits, entries)
    spreads = _Spreads(own, deposits, np.zeros(visits + 1, dtype=np.int64), np.empty(of_deposits, dtype=np.int64))
    _split_off_centres(rises, np.exp(exponents.constant), weights, np.zeros((2, currencies)), values.centre, spreads)
    _write_spreads(days, rises, spreads, values.spread)


def weighted_columns(days: Days, exponents: Exponents, weights: Weights, path_weights: Singles) -> Floats:
    """For each entry, Σ over the paths of path_weights[its visit, path] × its column."""
    sums = np.repeat(path_weights.sum(axis=1, dtype=float), np.diff(weights.starts))
    _add_dot_products(days, Rises.of(days, exponents), weights, path_weights, np.zeros(len(days.fx_row)), sums)
    return np.asarray(sums * np.exp(exponents.constant)[weights.column])


@lean
def _split_off_centres(
    rises: Rises, sizes: Floats, weights: Weights, totals: Floats, centre: Floats, spreads: _Spreads
) -> None:
    """Write each visit's centre and its sums. `totals` is zero between its uses.

    By currency, its first row adds up the visit's amounts, and its second tells whether any is a deposit's.
    """
    own, written = spreads.own, 0
    for visit in range(len(centre)):
        for entry in range(np.uint64(weights.starts[visit]), np.uint64(weights.starts[visit + 1])):
            column = np.uint64(weights.column[entry])
            amount, foreign = weights.weight[entry] * sizes[column], np.uint64(rises.foreign[column])
            totals[0, foreign] += amount
            if rises.is_deposit[column]:
                totals[1, foreign] += abs(amount)
            else:
                own.place[written], own.factor[written] = rises.row[column], amount
                written += (amount != 0) & rises.is_random[column]
        centre[visit], spreads.first_deposits[visit + 1] = 0.0, spreads.first_deposits[visit]
        for currency in range(totals.shape[1]):
            if currency and totals[0, currency]:
                own.place[written], own.factor[written] = rises.first_rate + currency, totals[0, currency]
                written += 1
            if totals[1, currency]:
                deposited = _list_deposits(rises, sizes, weights, visit, currency, spreads)
                own.place[written], own.factor[written] = rows_of_account(rises, currency)[0], deposited
                written += 1
            centre[visit], totals[0, currency], totals[1, currency] = centre[visit] + totals[0, currency], 0.0, 0.0
        own.starts[visit + 1] = written


@step_of_loop
def _list_deposits(
    rises: Rises, sizes: Floats, weights: Weights, visit: int, currency: int, spreads: _Spreads
) -> float:
    """Give the visit a further sum, of its deposits in that currency, and return their amount."""
    deposits, number, total = spreads.deposits, spreads.first_deposits[visit + 1], 0.0
    written = np.int64(deposits.starts[number])
    for entry in range(np.uint64(weights.starts[visit]), np.uint64(weights.starts[visit + 1])):
        column = np.uint64(weights.column[entry])
        if rises.is_deposit[column] and rises.foreign[column] == currency:
            amount = weights.weight[entry] * sizes[column]
            deposits.place[written], deposits.factor[written] = rises.row[column], amount
            written, total = written + 1, total + amount
    deposits.starts[number + 1], spreads.row_of_v[number] = written, rows_of_account(rises, currency)[1]
    spreads.first_deposits[visit + 1] += 1
    return total


@lean
def _write_spreads(days: Days, rises: Rises, spreads: _Spreads, spread: Singles) -> None:
    room, one = rises.room, np.uint64(1)
    for first in range(0, spread.shape[1], PIECE):
        for day in range(len(days.own_slot)):
            fill_rises(days, rises, day, first)
            for visit in range(np.uint64(days.first_visit[day]), np.uint64(days.first_visit[day + 1])):
                lanes.prefetch(spread, (visit + np.uint64(AHEAD), first), PIECE)
                total = sum_of_rows(spreads.own, visit, room)
                for number in range(
                    np.uint64(spreads.first_deposits[visit]), np.uint64(spreads.first_deposits[visit + one])
                ):
                    v = lanes.load_inside(room, (spreads.row_of_v[number], 0), PIECE)
                    total += v * sum_of_rows(spreads.deposits, number, room)
                lanes.store(spread, (visit, first), total)


@lean
def _add_dot_products(
    days: Days, rises: Rises, weights: Weights, path_weights: Singles, of_rates: Floats, sums: Floats
) -> None:
    for first in range(0, path_weights.shape[1], PIECE):
        for day in range(len(days.own_slot)):
            fill_rises(days, rises, day, first)
            for visit in range(days.first_visit[day], days.first_visit[day + 1]):
                lanes.prefetch(path_weights, (visit + AHEAD, first), PIECE)
                own = lanes.load(path_weights, (visit, first), PIECE, 0)
                for currency in range(1, len(of_rates)):
                    rate = lanes.load_inside(rises.room, (rises.first_rate + currency, 0), PIECE)
                    of_rates[currency] = lanes.total(own * rate)
                for entry in range(np.uint64(weights.starts[visit]), np.uint64(weights.starts[visit + 1])):
                    column = np.uint64(weights.column[entry])
                    sums[entry] += lanes.total(own * _rise(rises, column)) + of_rates[np.uint64(rises.foreign[column])]


@step_of_loop
def _rise(rises: Rises, column: np.uint64) -> lanes.Lanes:
    rise = lanes.load_inside(rises.room, (rises.row[column], 0), PIECE)
    if rises.is_deposit[column]:
        row_of_u, row_of_v = rows_of_account(rises, rises.foreign[column])
        u, v = lanes.load_inside(rises.room, (row_of_u, 0), PIECE), lanes.load_inside(rises.room, (row_of_v, 0), PIECE)
        rise = u + rise * v
    return rise
