"""The passes of the walk that a set's daily figures rest on.

On few paths every visit has them all, and `second_look` then follows their noise where it matters. On many, the noise
is slight and the visits are dear, so most have a `sample` of the paths.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from scengen.arrays import Bools
from scengen.exposure.days.nodes import Nodes
from scengen.exposure.days.sample import Sample
from scengen.exposure.days.schedule import Schedule
from scengen.exposure.days.second_look import second_look
from scengen.exposure.days.spans import Spans
from scengen.exposure.walk import Batch, Walk

Read = Callable[[Nodes, Batch], object]
Watch = Callable[[Walk, Schedule, Bools], Callable[[Batch], None] | None]


@dataclass(frozen=True)
class Looks:
    first: Nodes
    second: Nodes
    sample: Nodes | None
    is_corrected: Bools | None  # [node of the sample]: it is no checkpoint

    @classmethod
    def take(
        cls,
        walk: Walk,
        spans: Spans,
        year: int,
        level: float | None,
        read_first: Read = Nodes.add,
        watch: Watch = lambda *_: None,
    ) -> "Looks":
        """`read_first` adds each batch of the first look to its nodes.

        `watch` may ask to see a pass, given the sets whose days it should add up from that.
        """
        begin, sample = partial(_Pass, spans, year, level, watch), Sample.of(walk)
        no_set = np.zeros(len(walk.terms), dtype=bool)
        if sample is None:
            first, between, is_sampled = begin(walk, walk.schedule, ~no_set, read_first).run(), None, no_set
        else:
            is_sampled = sample.is_sampled
            on_checkpoints = begin(sample.walk, sample.schedule.visiting(~sample.is_corrected), is_sampled)

            def read_both(nodes: Nodes, batch: Batch) -> None:
                read_first(nodes, batch)
                if part := sample.checkpoints_of(batch):
                    on_checkpoints.add(part)

            first = begin(walk, sample.on_all_paths, ~is_sampled, read_both).run()
            between = begin(sample.walk, sample.schedule.visiting(sample.is_corrected), is_sampled).run()
            sample.correct(first, on_checkpoints.nodes, between)
        more = second_look(walk, first, year, ~walk.terms.calls_margin & ~is_sampled)
        return cls(first, begin(walk, more, no_set).run(), between, sample.is_corrected if sample else None)


class _Pass:
    """Some visits on some paths, whose batches go to the nodes and to whoever watches."""

    def __init__(
        self,
        spans: Spans,
        year: int,
        level: float | None,
        watch: Watch,
        walk: Walk,
        schedule: Schedule,
        is_watched: Bools,
        read: Read = Nodes.add,
    ) -> None:
        self.nodes, self._walk, self._read = Nodes(walk, schedule, spans, year, level), walk, read
        self._watcher = watch(walk, schedule, is_watched) if is_watched.any() else None

    def add(self, batch: Batch) -> None:
        self._read(self.nodes, batch)
        if self._watcher:
            self._watcher(batch)

    def run(self) -> Nodes:
        for batch in self._walk.batches(self.nodes.schedule.visits):
            self.add(batch)
        return self.nodes
