"""Flows added up by row and by claim."""

from functools import partial
from typing import NamedTuple

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.compiled import lanes
from scengen.compiled.loops import compiled

_PARTS_AT_ONCE = 8  # numba compiles a loop anew for each number of parts, so that is rounded up to a multiple


class ClaimFlows(NamedTuple):
    """Each flow's trade and amount, and its claim, which is claim_of_item[item]."""

    trade: Ints
    item: Ints
    amount: Floats
    claim_of_item: Ints

    @classmethod
    def of(cls, trade: Ints, item: Ints, amount: Floats, claim_of_item: Ints) -> "ClaimFlows":
        """numba needs the arrays to be alike in every part: contiguous and writable."""
        alike = partial(np.require, requirements=["C", "W"])
        return cls(alike(trade), alike(item), alike(amount), alike(claim_of_item))


class Holdings(NamedTuple):
    """Row r holds `amount` of each of the ascending `claim`, from starts[r] up to starts[r + 1]."""

    starts: Ints
    claim: Ints
    amount: Floats


class _Runs(NamedTuple):
    """Stretches of one part's flows that belong to one row. Row r has those from starts[r] up to starts[r + 1]."""

    starts: Ints
    part: Ints
    first_flow: Ints
    stop_flow: Ints


def netted(parts: list[ClaimFlows], row_of_trade: Ints, rows: int, claims: int) -> Holdings:
    """`row_of_trade` is −1 for a trade to leave out. It is quickest where a row's flows lie together.

    A claim whose amounts cancel keeps its place, because each trade still has a share of it.
    """
    room = min(sum(len(part.trade) for part in parts), rows * claims)
    holdings = Holdings(np.zeros(rows + 1, dtype=np.int64), np.empty(room, dtype=np.int64), np.empty(room))
    if parts:
        padded = (*parts, *[parts[0]] * (-len(parts) % _PARTS_AT_ONCE))
        _add_up_rows(padded, _runs(parts, row_of_trade, rows), claims, holdings)
    for array in holdings[1:]:
        array.resize(holdings.starts[-1], refcheck=False)  # in place, which frees the rest
    return holdings


def _runs(parts: list[ClaimFlows], row_of_trade: Ints, rows: int) -> _Runs:
    found = []
    for number, flows in enumerate(parts):
        begins_run = np.ones(len(flows.trade) + 1, dtype=bool)
        _mark_changes_of_row(flows.trade, row_of_trade, begins_run)
        bounds = np.flatnonzero(begins_run)
        found.append(
            [row_of_trade[flows.trade[bounds[:-1]]], np.full(len(bounds) - 1, number), bounds[:-1], bounds[1:]]
        )
    row, *of_runs = np.hstack(found)
    by_row = np.argsort(row, kind="stable")
    return _Runs(row[by_row].searchsorted(np.arange(rows + 1)), *(column[by_row] for column in of_runs))


@compiled
def _mark_changes_of_row(trades: Ints, row_of_trade: Ints, changes: Bools) -> None:
    for flow in range(1, len(trades)):
        changes[flow] = row_of_trade[np.uint64(trades[flow])] != row_of_trade[np.uint64(trades[flow - 1])]


@compiled
def _add_up_rows(parts: tuple[ClaimFlows, ...], runs: _Runs, claims: int, holdings: Holdings) -> None:
    """A row is added up in `totals`. A bit for each claim that it touches gives them in order without a sort."""
    totals, marks, written = np.zeros(claims), np.zeros(claims // 64 + 1, dtype=np.uint64), 0
    for row in range(len(holdings.starts) - 1):
        for run in range(runs.starts[row], runs.starts[row + 1]):
            flows = parts[runs.part[run]]
            for flow in range(np.uint64(runs.first_flow[run]), np.uint64(runs.stop_flow[run])):
                claim = np.uint64(flows.claim_of_item[np.uint64(flows.item[flow])])
                totals[claim] += flows.amount[flow]
                marks[claim >> np.uint64(6)] |= np.uint64(1) << (claim & np.uint64(63))
        for word in range(len(marks)):
            left, marks[word] = marks[word], 0
            while left:
                touched = 64 * word + lanes.lowest_bit(left)
                holdings.claim[written], holdings.amount[written] = touched, totals[touched]
                written += 1
                totals[touched], left = 0, lanes.without_lowest_bit(left)
        holdings.starts[row + 1] = written
