"""Flows added up by their owner, such as their trade."""

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.compiled.loops import compiled


def weighted_totals(owner: Ints, owners: int, amounts: Floats, item: Ints, table: Floats) -> Floats:
    """Σ amounts[flow] × table[item[flow], ...] over each owner's flows: [owner, ...]. In one pass over the flows.

    As in every compiled loop, nothing checks that the owners and items lie within their ranges.
    """
    by_column = np.ascontiguousarray(table if table.ndim == 2 else table[:, None])
    totals = np.zeros((owners, by_column.shape[1]))
    _add_flows(owner, amounts, item, by_column, totals)
    return totals if table.ndim == 2 else totals[:, 0]


@compiled
def _add_flows(owner: Ints, amounts: Floats, item: Ints, table: Floats, totals: Floats) -> None:
    first = 0
    while first < len(owner):  # a run of one owner's flows at a time, so that its total stays in a register
        stop = first + 1
        while stop < len(owner) and owner[stop] == owner[first]:
            stop += 1
        for column in range(table.shape[1]):
            total = 0.0
            for flow in range(np.uint64(first), np.uint64(stop)):
                total += amounts[flow] * table[np.uint64(item[flow]), column]
            totals[owner[first], column] += total
        first = stop
