"""Flows added up by row and by item, where an item is what they are multiples of: a day's bond, or a coupon."""

from typing import NamedTuple

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.compiled import lanes
from scengen.compiled.loops import compiled
from scengen.valuation.sparse_rows import SparseRows


class ItemFlows(NamedTuple):
    """Each flow's trade, item and amount, and each item's column."""

    trade: Ints
    item: Ints
    amount: Floats
    column_of_item: Ints


def netted(parts: list[ItemFlows], row_of_trade: Ints, rows: int, columns: int) -> SparseRows:
    """`row_of_trade` is −1 for a trade to leave out. It costs no sort, and no memory besides the result's."""
    counts = np.zeros(rows, dtype=np.int64)
    for part in parts:
        _count(part.trade, row_of_trade, counts)
    starts = np.append(0, counts.cumsum())
    column, amount, free = np.empty(starts[-1], dtype=np.int64), np.empty(starts[-1]), starts.copy()
    for part in parts:
        _deal_into_rows(part, row_of_trade, free, column, amount)
    _add_up_repeats(starts, column, amount, np.zeros(columns), np.zeros(columns // 64 + 1, dtype=np.uint64))
    for array in (column, amount):
        array.resize(starts[-1], refcheck=False)  # in place, which frees the rest
    return SparseRows(starts, column, amount)


@compiled
def _count(trades: Ints, row_of_trade: Ints, counts: Ints) -> None:
    for flow in range(len(trades)):
        row = row_of_trade[trades[flow]]
        if row >= 0:
            counts[row] += 1


@compiled
def _deal_into_rows(flows: ItemFlows, row_of_trade: Ints, free: Ints, columns: Ints, amounts: Floats) -> None:
    """free[row] is the place for that row's next flow."""
    for flow in range(len(flows.trade)):
        row = row_of_trade[flows.trade[flow]]
        if row >= 0:
            place = free[row]
            columns[place], amounts[place] = flows.column_of_item[flows.item[flow]], flows.amount[flow]
            free[row] = place + 1


@compiled
def _add_up_repeats(starts: Ints, columns: Ints, amounts: Floats, totals: Floats, marks: lanes.Bits) -> None:
    """In place, leaving each row's columns in order. `totals` and `marks` are zero: a number and a bit a column."""
    written = first = 0
    for row in range(len(starts) - 1):
        for entry in range(first, starts[row + 1]):
            column = columns[entry]
            totals[column] += amounts[entry]
            marks[column >> 6] |= np.uint64(1) << np.uint64(column & 63)
        for word in range(len(marks)):
            while marks[word]:
                column = 64 * word + lanes.lowest_bit(marks[word])
                columns[written], amounts[written] = column, totals[column]
                written += totals[column] != 0
                totals[column], marks[word] = 0, lanes.without_lowest_bit(marks[word])
        first, starts[row + 1] = starts[row + 1], written
