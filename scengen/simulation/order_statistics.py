"""The few highest or lowest of each row's values, found exactly without sorting the row."""

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.compiled import compiled

_GROUP = 8  # paths


def order_statistics(values: Floats, positions: list[int]) -> Floats:
    """What a sorted values[row, path] would hold at these ascending positions, from 0: [position, row].

    It is quickest where they lie together near one end.
    """
    paths, found = values.shape[1], np.empty((len(positions), len(values)))
    if 2 * positions[0] < paths:
        _find_ranks(np.ascontiguousarray(values), -1.0, np.array(positions) + 1, found)
        return found
    _find_ranks(np.ascontiguousarray(values), 1.0, paths - np.array(positions[::-1]), found)
    return found[::-1]


@compiled
def _find_ranks(values: Floats, sign: float, ranks: Ints, found: Floats) -> None:
    """found[number, row] has the rank ranks[number]. Those ascend, and count from 1 at the largest of sign × values.

    The paths are dealt into groups. If n groups have a maximum at or above some floor, then so have n values, so only
    the groups above that floor need a second look. Unsigned positions spare the processor a test of their sign.
    """

    def select(among: Floats, rank: int, slack: int, high: float) -> float:
        """The rank-th largest, which is at most `high`, or one up to `slack` places below. Each pivot is counted
        against all, which is done several values at a time, and narrows the range from which the next is taken."""
        low = -np.inf
        for pivot in among:
            if low < pivot < high:
                above = 0
                for position in range(len(among)):
                    above += among[position] > pivot
                if above >= rank + slack:
                    low = pivot
                else:
                    high = pivot
                    if above >= rank - 1:
                        break
        return high

    paths, deepest = np.uint64(values.shape[1]), ranks[-1]
    groups = np.uint64(values.shape[1] // _GROUP if values.shape[1] // _GROUP >= deepest else 0)
    maxima, high_groups, tail = np.empty(groups), np.empty(groups, dtype=np.uint64), np.empty(paths)
    for row in range(len(values)):
        for group in range(groups):
            largest = sign * values[row, group]
            for deal in range(1, _GROUP):
                value = sign * values[row, np.uint64(deal) * groups + group]
                largest = value if value > largest else largest
            maxima[group] = largest
        floor = select(maxima, deepest, deepest // 4, np.inf) if groups else -np.inf

        # Everything is written, and the next overwrites what is not kept: a branch here could not be predicted.
        high = kept = np.uint64(0)
        for group in range(groups):
            high_groups[high] = group
            high += np.uint64(maxima[group] > floor)
        for position in range(high):
            for deal in range(_GROUP):
                tail[kept] = value = sign * values[row, np.uint64(deal) * groups + high_groups[position]]
                kept += np.uint64(value > floor)
        for path in range(np.uint64(_GROUP) * groups, paths):  # those in no group
            tail[kept] = value = sign * values[row, path]
            kept += np.uint64(value > floor)
        outer = np.inf
        for number in range(len(ranks)):
            outer = select(tail[:kept], ranks[number], 0, outer) if ranks[number] <= kept else floor
            found[number, row] = sign * outer
