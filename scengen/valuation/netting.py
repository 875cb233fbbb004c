"""Flows added up by row and by item, where an item is what they are multiples of: a day's bond, or a coupon."""

from typing import NamedTuple

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.compiled import lanes
from scengen.compiled.loops import compiled
from scengen.valuation.sparse_rows import Arrays, SparseRows


class ItemFlows(NamedTuple):
    """Each flow's trade, item and amount; and each item's column, and the factor by which it counts there."""

    trade: Ints
    item: Ints
    amount: Floats
    column_of_item: Ints
    scale_of_item: Floats


class _Runs(NamedTuple):
    """Stretches of neighbouring flows that belong to one row. Row r has those from starts[r] up to starts[r + 1]."""

    starts: Ints
    first_flow: Ints
    stop_flow: Ints


def netted(parts: list[ItemFlows], row_of_trade: Ints, rows: int, columns: int) -> SparseRows:
    """`row_of_trade` is −1 for a trade to leave out. It is quickest where a row's flows lie together.

    numba needs the parts' arrays to be alike: contiguous, and of the same type in each part.
    """
    room = min(sum(len(part.trade) for part in parts), rows * columns)
    starts, column, amount = np.zeros(rows + 1, dtype=np.int64), np.empty(room, dtype=np.int64), np.empty(room)
    runs = tuple(_runs(part.trade, row_of_trade, rows) for part in parts)
    _add_up_rows(tuple(parts), runs, columns, (starts, column, amount))
    for array in (column, amount):
        array.resize(starts[-1], refcheck=False)  # in place, which frees the rest
    return SparseRows(starts, column, amount)


def _runs(trades: Ints, row_of_trade: Ints, rows: int) -> _Runs:
    begins_run = np.ones(len(trades) + 1, dtype=bool)
    _mark_changes_of_row(trades, row_of_trade, begins_run)
    bounds = np.flatnonzero(begins_run)
    row = row_of_trade[trades[bounds[:-1]]]
    by_row = np.argsort(row, kind="stable")
    return _Runs(row[by_row].searchsorted(np.arange(rows + 1)), bounds[by_row], bounds[by_row + 1])


@compiled
def _mark_changes_of_row(trades: Ints, row_of_trade: Ints, changes: Bools) -> None:
    for flow in range(1, len(trades)):
        changes[flow] = row_of_trade[np.uint64(trades[flow])] != row_of_trade[np.uint64(trades[flow - 1])]


@compiled
def _add_up_rows(parts: tuple[ItemFlows, ...], runs: tuple[_Runs, ...], width: int, matrix: Arrays) -> None:
    """A row is added up in `totals`. A bit for each column that it touches gives them in order without a sort."""
    starts, columns, amounts = matrix
    totals, marks, written = np.zeros(width), np.zeros(width // 64 + 1, dtype=np.uint64), 0
    for row in range(len(starts) - 1):
        for number in range(len(parts)):
            flows, own = parts[number], runs[number]
            for run in range(own.starts[row], own.starts[row + 1]):
                for flow in range(np.uint64(own.first_flow[run]), np.uint64(own.stop_flow[run])):
                    item = np.uint64(flows.item[flow])
                    column = np.uint64(flows.column_of_item[item])
                    totals[column] += flows.amount[flow] * flows.scale_of_item[item]
                    marks[column >> np.uint64(6)] |= np.uint64(1) << (column & np.uint64(63))
        for word in range(len(marks)):
            left, marks[word] = marks[word], 0
            while left:
                touched = 64 * word + lanes.lowest_bit(left)
                columns[written], amounts[written] = touched, totals[touched]
                written += totals[touched] != 0
                totals[touched], left = 0, lanes.without_lowest_bit(left)
        starts[row + 1] = written
