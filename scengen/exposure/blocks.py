"""How a revaluation is cut into blocks of all paths × some dates × some netting sets."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from scengen.arrays import Ints
from scengen.exposure.collateral import FlowsInMpor, NettingSets
from scengen.market.dates import YEAR

_BYTES_PER_TRADE = 20_000  # while its periods are resolved
_MOST_TRADES, _MOST_SETS = 50_000, 4_000  # beyond these a larger block is no faster
# Memory is slow on its first use, so blocks grow beyond this only where a worker will fill theirs several times.
_USUAL_TRADES, _BLOCKS_A_WORKER = 25_000, 4
# Arrays on all paths that a set may need while it is valued day by day, besides its margin period's.
_ARRAYS_WITH_MARGIN, _ARRAYS_WITH_SIBLINGS = 16, 8


@dataclass(frozen=True)
class Budget:
    """Sizes that follow from one worker's memory, in bytes. No result depends on them."""

    memory: int
    paths: int

    @property
    def sets(self) -> int:
        """How many sets to hold for all paths at once. Up to 30 MB, the allocator reuses its memory for them."""
        return max(1, min(self.memory // 16, max(30_000_000, 32 * 8 * self.paths)) // (8 * self.paths))

    @property
    def arrays(self) -> int:
        """How many arrays on all paths, such as a day's balance, a block may remember."""
        return max(1, min(self.memory // 4, 2**30) // (8 * self.paths))

    @property
    def trades(self) -> int:
        return max(1, min(_MOST_TRADES, self.memory // 2 // _BYTES_PER_TRADE))

    @property
    def cache(self) -> int:
        """For stored dates, and as much again for bridges."""
        return min(self.memory // 8, 2**29)


def set_parts(sets: pd.DataFrame, budget: Budget, workers: int) -> list[range]:
    """Runs of sets of like size. A counterparty is never split, because its exposures are added path by path."""
    terms = NettingSets.of(sets)
    remembered_days = terms.look_back * np.where(terms.flows_in_mpor == FlowsInMpor.BOTH, 1, 2)
    has_siblings = np.bincount(terms.counterparty)[terms.counterparty] > 1
    arrays = np.where(terms.margined, remembered_days + _ARRAYS_WITH_MARGIN, has_siblings * _ARRAYS_WITH_SIBLINGS)
    trades = min(budget.trades, max(_USUAL_TRADES, sets["trades"].sum() / (_BLOCKS_A_WORKER * workers)))
    shares = sets["trades"].to_numpy() / trades, arrays / budget.arrays, 1 / min(_MOST_SETS, 10 * budget.sets)
    load = np.cumsum(np.max(np.broadcast_arrays(*shares), axis=0))
    needed = int(np.ceil(load[-1] - 1e-9))
    # Sets that are valued daily cannot be shared out by date, so every worker gets some of them instead.
    is_small = needed == 1 and len(sets) <= budget.sets and not terms.margined.any()
    parts = 1 if is_small else -(-needed // workers) * workers
    ends = np.append(np.flatnonzero(np.diff(terms.counterparty)) + 1, len(sets))
    cuts = ends[
        np.minimum(np.searchsorted(load[ends - 1], load[-1] * np.arange(1, parts) / parts - 1e-9), len(ends) - 1)
    ]
    return [range(first, stop) for first, stop in pairwise(np.unique([0, *cuts, len(sets)]).tolist())]


def runs_of_sets(sets: pd.DataFrame, trades: int) -> list[range]:
    """With about that many trades in each, for work that takes no paths and sees each set alone."""
    first_trade = sets["trades"].cumsum() - sets["trades"]
    _, starts = np.unique(first_trade // trades, return_index=True)
    return [range(first, stop) for first, stop in pairwise([*starts.tolist(), len(sets)])]


def date_spans(days: Ints, book_days: int, sets: int, option_days: Ints, count: int, together: int = 1) -> list[range]:
    """About `count` runs of dates that share out the work. Early dates cost most, and none after the book ends.

    The first run holds at least the first `together` dates.
    Until its day in `option_days` an option costs about as much as a set, and more as the states spread.
    """
    options = len(option_days) - np.searchsorted(np.sort(option_days), days, side="right")
    linear = sets * np.where(days < book_days, 2 - days / max(book_days, 1), 0.01)
    load = np.cumsum(linear + options * np.sqrt(days / YEAR))
    cuts = np.clip(np.searchsorted(load, load[-1] * np.arange(1, count) / count) + 1, together, len(days))
    return [range(first, stop) for first, stop in pairwise(np.unique([0, *cuts, len(days)]).tolist())]
