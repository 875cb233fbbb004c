"""A day's columns on one piece of paths, each as its rise above exp(its constant).

A column is exp(constant)·(1 + rise), where the rise is expm1 of the part of its exponent that depends on the path. A
foreign column is also times 1 + y, the exchange rate's own rise. That makes it 1 + y + (1 + y)·rise, and the last term
is what is kept. For a deposit that term is u + a·v, where a is its rise up to the grid's latest date, and u and v are
the same for all of a currency's deposits. So a deposit needs no work of its own on each day.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scengen.arrays import Bools, Ints, Singles
from scengen.compiled import lanes
from scengen.compiled.exponentials import expm1, wide_expm1
from scengen.compiled.loops import step_of_loop
from scengen.valuation.linear.columns import Exponents, Slopes

PIECE = 64  # paths, so few that a total stays in the processor's registers, and the columns in its cache
AHEAD = 6  # rows that are being fetched while one is used


class Days(NamedTuple):
    """Where some days' paths lie, and their visits and columns, which follow each other."""

    moves: Singles  # [slot, row, path]
    own_slot: Ints  # [day]
    date_slot: Ints  # [day]: that of the grid's latest date
    fixing_slot: Ints  # [entry of the exponents' fixings]
    first_visit: Ints  # [day]
    first_column: Ints  # [day]
    fx_row: Ints  # [currency]
    growth_row: Ints  # [currency]


class Sums(NamedTuple):
    """`Slopes` in the types that the loops read fastest. An unsigned position spares them a test of its sign."""

    starts: NDArray[np.uint32]
    place: NDArray[np.uint32]
    factor: Singles

    @classmethod
    def of(cls, slopes: Slopes) -> "Sums":
        return cls(slopes.starts.astype(np.uint32), slopes.source.astype(np.uint32), slopes.slope.astype(np.float32))

    @classmethod
    def empty(cls, sums: int, entries: int) -> "Sums":
        return cls(np.zeros(sums + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries, np.float32))


class Rises(NamedTuple):
    """What finds the columns' rises, on one piece of paths and one day at a time.

    The rows of `room` are the day's own moves, a row of zeros, the sums of fixings, each currency's y, each one's u
    and v, and the day's columns that are no deposits. Rows of `moves` lie so far apart that they would push each other
    out of the cache.
    """

    exponents: Sums
    fixings: Sums
    first_fixing: Ints  # [day]: the first sum of fixings that no earlier day uses
    is_of_deposit: Bools  # [sum of fixings], whose row then holds a
    foreign: Ints  # [column], like the next four
    is_random: Bools  # it has a rise at all
    fixed_row: Ints  # of the room: its sum of fixings, or the zeros
    is_deposit: Bools
    row: Ints  # of the room, on its day; for a deposit that of its a
    others: Ints  # the columns that are no deposits
    first_other: Ints  # [day]
    room: Singles
    first_rate: int  # the row of the first y, and next that of the first u
    first_account: int

    @classmethod
    def of(cls, days: Days, exponents: Exponents) -> "Rises":
        first_sum, currencies, terms = days.moves.shape[1] + 1, len(days.fx_row), exponents.slopes.starts
        first_rate, fixed_row = first_sum + int(exponents.fixings_so_far[-1]), first_sum + exponents.fixed
        others = np.flatnonzero(~exponents.is_deposit)
        first_other, row = others.searchsorted(days.first_column), fixed_row.copy()
        first_rise, counts = first_rate + 3 * currencies, first_other[1:] - first_other[:-1]
        row[others] = np.arange(len(others)) + (first_rise - first_other[:-1]).repeat(counts)
        room = lanes.aligned((first_rise + int(counts.max(initial=0)), PIECE), np.float32)
        room[first_sum - 1] = 0
        return cls(
            exponents=Sums.of(exponents.slopes),
            fixings=Sums.of(exponents.fixings),
            first_fixing=exponents.fixings_so_far[days.first_column],
            is_of_deposit=exponents.is_of_deposit,
            foreign=exponents.foreign,
            is_random=(terms[1:] > terms[:-1]) | (exponents.fixed >= 0),
            fixed_row=fixed_row,
            is_deposit=exponents.is_deposit,
            row=row,
            others=others,
            first_other=first_other,
            room=room,
            first_rate=first_rate,
            first_account=first_rate + currencies,
        )


@step_of_loop
def fill_rises(days: Days, rises: Rises, day: int, first: int) -> None:
    """Fill the room for that day, from the path `first` on. The earlier days must have had their turn."""
    moves, room, fixings, rows = days.moves, rises.room, rises.fixings, days.moves.shape[1]
    next_slot = days.own_slot[min(day + 1, len(days.own_slot) - 1)]
    for row in range(rows):
        lanes.store_inside(room, (row, 0), lanes.load(moves, (days.own_slot[day], row, first), PIECE, 0))
        lanes.prefetch(moves, (next_slot, row, first), PIECE)
    for number in range(rises.first_fixing[day], rises.first_fixing[day + 1]):
        total = lanes.repeated(np.float32(0), PIECE)
        for entry in range(np.int64(fixings.starts[number]), np.int64(fixings.starts[number + 1])):
            later = min(entry + AHEAD, len(fixings.place) - 1)
            lanes.prefetch(moves, (days.fixing_slot[later], fixings.place[later], first), PIECE)
            move = lanes.load(moves, (days.fixing_slot[entry], fixings.place[entry], first), PIECE, 0)
            total += fixings.factor[entry] * move
        lanes.store_inside(room, (rows + 1 + number, 0), expm1(total) if rises.is_of_deposit[number] else total)
    for currency in range(1, len(days.fx_row)):
        log_rate = lanes.load_inside(room, (days.fx_row[currency], 0), PIECE)
        lanes.store_inside(room, (rises.first_rate + currency, 0), wide_expm1(log_rate))
    for currency in range(len(days.fx_row) if len(rises.others) < len(rises.row) else 0):
        _fill_account(days, rises, day, first, currency)
    for other in range(np.uint64(rises.first_other[day]), np.uint64(rises.first_other[day + 1])):
        column = np.uint64(rises.others[other])
        fixed = lanes.load_inside(room, (rises.fixed_row[column], 0), PIECE)
        rise = expm1(_plus_rows(fixed, rises.exponents, column, room))
        if rises.foreign[column]:
            rise += rise * lanes.load_inside(room, (rises.first_rate + rises.foreign[column], 0), PIECE)
        lanes.store_inside(room, (rises.row[column], 0), rise)


@step_of_loop
def _fill_account(days: Days, rises: Rises, day: int, first: int, currency: int) -> None:
    """With g the bank account's rise since the grid's latest date, u = (1 + y)·g and v = (1 + y)·(1 + g)."""
    row, room = days.growth_row[currency], rises.room
    on_the_date = lanes.load(days.moves, (days.date_slot[day], row, first), PIECE, 0)
    since = expm1(lanes.load_inside(room, (row, 0), PIECE) - on_the_date)
    rate = lanes.repeated(np.float32(1), PIECE)
    if currency:
        rate += lanes.load_inside(room, (rises.first_rate + currency, 0), PIECE)
    row_of_u, row_of_v = rows_of_account(rises, currency)
    lanes.store_inside(room, (row_of_u, 0), since * rate)
    lanes.store_inside(room, (row_of_v, 0), rate + since * rate)


@step_of_loop
def rows_of_account(rises: Rises, currency: int) -> tuple[int, int]:
    """Where the room has that currency's u and v."""
    return rises.first_account + 2 * currency, rises.first_account + 2 * currency + 1


@step_of_loop
def sum_of_rows(sums: Sums, number: int | np.uint64, room: Singles) -> lanes.Lanes:
    return _plus_rows(lanes.repeated(np.float32(0), PIECE), sums, number, room)


@step_of_loop
def _plus_rows(total: lanes.Lanes, sums: Sums, number: int | np.uint64, room: Singles) -> lanes.Lanes:
    for entry in range(np.uint64(sums.starts[number]), np.uint64(sums.starts[number + np.uint64(1)])):
        total = total + sums.factor[entry] * lanes.load_inside(room, (sums.place[entry], 0), PIECE)
    return total
