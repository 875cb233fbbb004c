"""Valuing most of a set's days on a sample of the paths, where those are many.

A set without margin then has all paths on its *checkpoints*: the grid's dates, and its last day unless one of those
comes shortly before. Its other visits have the first quarter, and are corrected by what those miss on the checkpoints
around them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scengen.arrays import Bools, Ints, Singles
from scengen.compiled.loops import compiled
from scengen.exposure.days.nodes import Nodes, Statistic
from scengen.exposure.days.schedule import Schedule
from scengen.exposure.margin.collateral import Funding
from scengen.exposure.walk import Batch, Walk
from scengen.simulation.draws import BLOCK
from scengen.valuation.visits import Values

_FEWEST_SAMPLED_PATHS, _SAMPLED_SHARE = 2048, 0.25
# What a sample misses on one day it still misses until the time since today has grown by this factor.
_SHORTLY_AFTER = 1.1


@dataclass(frozen=True)
class Sample:
    walk: Walk  # on its paths
    is_sampled: Bools  # [set]
    on_all_paths: Schedule  # of every set
    schedule: Schedule  # of the sampled sets, with their checkpoints
    is_corrected: Bools  # [node of that]: it is no checkpoint

    @classmethod
    def of(cls, walk: Walk) -> "Sample | None":
        """None where the paths are too few, or every set calls margin."""
        all_paths, is_sampled = walk.simulation.draws.paths, ~walk.terms.calls_margin & (walk.last_day > 0)
        paths = max(_FEWEST_SAMPLED_PATHS, int(all_paths * _SAMPLED_SHARE) // BLOCK * BLOCK)
        if 2 * paths > all_paths or not is_sampled.any():
            return None
        whole, width, sets = walk.schedule, walk.until + 1, len(is_sampled)
        row = np.repeat(np.arange(sets), np.diff(whole.node_starts))
        keys, sampled = row * width + whole.node_day, whole.is_own & is_sampled[row]
        grid, end = walk.simulation.days, walk.last_day - 1
        needs_its_end = end > _SHORTLY_AFTER * grid[grid.searchsorted(end, side="right") - 1]
        is_checkpoint = np.isin(whole.node_day, grid) | (whole.node_day == np.where(needs_its_end, end, -1)[row])
        kept, none = keys[whole.is_own & (is_checkpoint | ~sampled)], keys[:0]
        return cls(
            walk.on_first_paths(paths, is_sampled),
            is_sampled,
            Schedule.of_keys(kept, none, keys[whole.is_shared], sets, width, whole.payments),
            Schedule.of_keys(keys[sampled], none, none, sets, width, whole.payments),
            ~is_checkpoint[sampled],
        )

    def checkpoints_of(self, batch: Batch) -> Batch | None:
        """What a batch of `on_all_paths` holds of the checkpoints on the sample's paths, which spares valuing them."""
        first, stop = self._checkpoint_visits.searchsorted([batch.part.start, batch.part.stop]).tolist()
        if first == stop:
            return None
        own, paths = self._checkpoint_visits[first:stop] - batch.part.start, self.walk.simulation.draws.paths
        values = Values(batch.values.centre[own], batch.values.spread[own, :paths])
        deflators, nothing_open = batch.deflators[np.unique(batch.visits.day_number[own]), :paths], np.zeros(len(own))
        return Batch(
            slice(first, stop), batch.visits[own], values, deflators, Funding(nothing_open, nothing_open, None)
        )

    def correct(self, on_all_paths: Nodes, on_checkpoints: Nodes, between: Nodes) -> None:
        """Complete `between` with the checkpoints, and add to the others what the sample misses on those."""
        between.statistics += on_checkpoints.statistics
        between.early_sums += on_checkpoints.early_sums
        nodes = self.schedule.node_starts, self.schedule.node_day, self.is_corrected
        _correct(*nodes, on_all_paths.statistics[self._is_checkpoint], between.statistics)

    @cached_property
    def _is_checkpoint(self) -> Bools:
        """[node of `on_all_paths`]."""
        return self.on_all_paths.is_own & np.repeat(self.is_sampled, np.diff(self.on_all_paths.node_starts))

    @cached_property
    def _checkpoint_visits(self) -> Ints:
        return np.flatnonzero(self._is_checkpoint[self.on_all_paths.node_of_visit])


@compiled
def _correct(starts: Ints, day: Ints, is_corrected: Bools, on_all_paths: Singles, statistics: Singles) -> None:
    """Add to a sample's statistics what it misses on the checkpoints, where `on_all_paths` is the truth.

    That is linear between them, and level after a set's last. Where a payment has left a statistic smaller than on
    those days, so is its correction.
    """
    checkpoint, sizes = -1, np.empty(statistics.shape[1])
    for row in range(len(starts) - 1):
        before = after = starts[row]
        for node in range(starts[row], starts[row + 1]):
            if not is_corrected[node]:
                checkpoint, before, after = checkpoint + 1, node, node + 1
                while after < starts[row + 1] and is_corrected[after]:
                    after += 1
                after = before if after == starts[row + 1] else after
                continue
            share = (day[node] - day[before]) / (day[after] - day[before]) if after > before else 0.0
            for own in range(len(sizes)):
                usual = statistics[before, own] * (1 - share) + statistics[after, own] * share
                sizes[own] = min(max(statistics[node, own] / usual, 0), 1) if usual > 0 else 1.0
            sizes[Statistic.QUANTILE.value] = sizes[Statistic.DEVIATION.value]
            for own in range(len(sizes)):
                earlier = on_all_paths[checkpoint, own] - statistics[before, own]
                later = on_all_paths[checkpoint + (after > before), own] - statistics[after, own]
                statistics[node, own] += sizes[own] * (earlier + share * (later - earlier))
