"""How a revaluation is cut into blocks of netting sets, each on all paths and all days."""

import heapq
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.exposure.terms import NettingSets

_BYTES_PER_TRADE = 20_000  # while its periods are resolved
_BYTES_PER_VISIT = 120
_MOST_TRADES, _MOST_VISITS = 50_000, 4_000_000  # beyond these a larger block is hardly faster
_VISITS_WITHOUT_MARGIN, _VISITS_FOR_AN_OPTION = 300, 4  # about, over a set's life
# One option or so many trades double what a visit costs. Resolving one trade costs as much as so many visits.
_TRADES_LIKE_A_VISIT, _VISITS_LIKE_A_TRADE = 90, 3
_VISITS_LIKE_A_DAY = 60  # which each block draws anew
_VISIT_WITH_INITIAL_MARGIN = 3  # times the work
_DOUBTS = 1.0, 0.75, 1.25  # what trades cost beside visits is a guess, so the blocks must suit each of these times it
# So little is not worth sharing out, for each block draws the paths' days anew.
_FEW_VISITS, _FEW_TRADES = 50_000, 5_000


@dataclass(frozen=True)
class Budget:
    """Sizes that follow from one worker's memory, in bytes. No result depends on them."""

    memory: int
    paths: int

    @property
    def sets(self) -> int:
        """How many sets to hold for all paths at once."""
        return max(1, min(self.memory // 16, 2**26) // (8 * self.paths))

    @property
    def arrays(self) -> int:
        """How many arrays on all paths, such as a day's balance, a block may remember."""
        return max(1, min(self.memory // 4, 2**28) // (4 * self.paths))

    @property
    def visits(self) -> int:
        return max(1, min(_MOST_VISITS, self.memory // 4 // _BYTES_PER_VISIT))

    @property
    def trades(self) -> int:
        return max(1, min(_MOST_TRADES, self.memory // 2 // _BYTES_PER_TRADE))

    @property
    def cache(self) -> int:
        """Bytes for the stored dates, and as much again for the days between them."""
        return min(self.memory // 8, 2**29)


def set_parts(
    sets: pd.DataFrame, budget: Budget, workers: int, days: Ints | int, options: Ints | int = 0
) -> list[range]:
    """Runs of sets that fit the budget and are soonest done, for a walk of about that many days [set].

    `options` is how many each set has. A counterparty is never split, because its exposures are added path by path.
    """
    terms, trades = NettingSets.of(sets), sets["trades"].to_numpy()
    is_daily = (np.bincount(terms.counterparty, terms.calls_margin) > 0)[terms.counterparty]
    visits = np.where(is_daily, days, np.minimum(days, _VISITS_WITHOUT_MARGIN + _VISITS_FOR_AN_OPTION * options))
    arrays = (terms.look_back + 1) * (1 * terms.calls_margin + terms.stops_paying + terms.has_initial_margin)
    firsts = np.flatnonzero(np.diff(terms.counterparty, prepend=-1))
    loads = np.add.reduceat([trades / budget.trades, arrays / budget.arrays, visits / budget.visits], firsts, axis=1)
    if loads.sum(axis=1).max() <= 1 and visits.sum() <= _FEW_VISITS and trades.sum() <= _FEW_TRADES:
        return [range(len(sets))]
    of_visits = visits * np.where(terms.has_initial_margin, _VISIT_WITH_INITIAL_MARGIN, 1)
    of_trades = visits * (trades / _TRADES_LIKE_A_VISIT + options) + trades * _VISITS_LIKE_A_TRADE
    guesses = np.add.reduceat([of_visits + doubt * of_trades for doubt in _DOUBTS], firsts, axis=1)
    of_a_block = _VISITS_LIKE_A_DAY * np.max(days)

    def time_taken(starts: Ints) -> float:
        return sum(_time_taken(blocks + of_a_block, workers) for blocks in np.add.reduceat(guesses, starts, axis=1))

    choices = [_starts(work, loads, parts) for parts in range(workers, 3 * workers + 1) for work in guesses]
    starts = min(choices, key=time_taken)
    return [range(first, stop) for first, stop in pairwise([*firsts[starts].tolist(), len(sets)])]


def _starts(work: Floats, loads: Floats, parts: int) -> Ints:
    """Of that many runs of like work[counterparty]. A run is cut further while any of its loads[kind] exceeds 1."""
    starts = _even_starts(work, parts)
    if (heaviest := np.add.reduceat(loads, starts, axis=1).max(axis=0)).max() <= 1 + 1e-9 or len(work) == 1:
        return starts
    runs = zip(pairwise([*starts.tolist(), len(work)]), np.ceil(heaviest - 1e-9).astype(int).tolist(), strict=True)
    return np.concatenate(
        [
            first + _starts(loads[:, first:stop].max(axis=0), loads[:, first:stop], max(pieces, 1))
            for (first, stop), pieces in runs
        ]
    )


def _even_starts(work: Floats, parts: int) -> Ints:
    halfway = (np.cumsum(work) - work / 2) / work.sum()
    return np.flatnonzero(np.diff(np.floor(halfway * parts), prepend=-1))


def _time_taken(blocks: Floats, workers: int) -> float:
    """Each block in turn goes to the worker that is free first."""
    busy = [0.0] * workers
    for work in blocks.tolist():
        heapq.heapreplace(busy, busy[0] + work)
    return max(busy)


def runs_of_sets(sets: pd.DataFrame, trades: int) -> list[range]:
    """With about that many trades in each, for work that takes no paths and sees each set alone."""
    first_trade = sets["trades"].cumsum() - sets["trades"]
    if (sets["netting_enforceable"] == 0).any():  # what is posted under such a set follows its siblings' trades
        first_trade = first_trade.groupby(sets["counterparty"]).transform("min")
    _, starts = np.unique(first_trade // trades, return_index=True)
    return [range(first, stop) for first, stop in pairwise([*starts.tolist(), len(sets)])]
