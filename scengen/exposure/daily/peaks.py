"""The highest PFE on any day."""

from collections import defaultdict
from dataclasses import dataclass
from functools import reduce

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.exposure.daily.between_waypoints import SampledDays
from scengen.exposure.daily.later_years import LastCall, LaterYears
from scengen.simulation.statistics import count_above, quantile

_CANDIDATES = 3  # days for each row
_WORTH_VALUING = 0.93  # a candidate's rough PFE, as a share of the highest that is known exactly


@dataclass(frozen=True)
class _Candidate:
    """A day between two waypoints that may hold a row's peak."""

    rough_pfe: float
    day: int
    last_calls: dict[int, LastCall | None]  # for each set that counts towards the row


class Peaks:
    """`pfe` is by [row]. It only ever rests on days that were valued in full."""

    def __init__(self, rows: int, level: float) -> None:
        self.pfe, self._level = np.zeros(rows), level
        self._candidates: dict[int, list[_Candidate]] = defaultdict(list)

    def add(self, rows: Ints, values: Floats) -> None:
        """A day's values [row, path]. Counting the paths above the peak so far mostly spares the quantile."""
        paths = values.shape[1]
        higher = count_above(values, self.pfe[rows], paths)[:, 0] >= (1 - self._level) * (paths - 1)
        if higher.any():
            exposure = values[higher]
            found = quantile(np.maximum(exposure, 0, out=exposure), self._level)
            self.pfe[rows[higher]] = np.maximum(self.pfe[rows[higher]], found)

    def add_gap(self, row: int, sets: dict[int, SampledDays]) -> None:
        """Note the likeliest day for a peak, if it may beat the others."""
        gap = next(iter(sets.values())).gap
        tail_sizes = np.zeros(len(gap.days))
        for sampled in sets.values():
            tail_sizes[: len(sampled)] += sampled.tail_size()
        chosen = int(tail_sizes.argmax())
        alive = {number: sampled for number, sampled in sets.items() if chosen < len(sampled)}
        exposure = reduce(np.add, (one.on(chosen) for one in alive.values()))
        yardstick = reduce(np.add, (one.yardsticks[int(gap.nearer_right[chosen])] for one in alive.values()))
        kept, on_the_sample = self._candidates[row], self._rough_quantile(exposure)
        to_beat = max(kept[-1].rough_pfe if len(kept) == _CANDIDATES else 0.0, _WORTH_VALUING * self.pfe[row])
        # The sample's error is taken to be its yardstick's. A count mostly spares the yardstick's quantile.
        beyond_yardstick = on_the_sample - self._rough_quantile(yardstick[gap.sample])
        if np.count_nonzero(yardstick > to_beat - beyond_yardstick) >= len(yardstick) - self._rank(yardstick):
            rough_pfe = self._rough_quantile(yardstick) + beyond_yardstick
            last_calls = {number: one.last_call for number, one in alive.items()}
            kept.append(_Candidate(rough_pfe, int(gap.days[chosen]), last_calls))
            kept[:] = sorted(kept, key=lambda candidate: -candidate.rough_pfe)[:_CANDIDATES]

    def value_candidates(self, years: LaterYears) -> None:
        """The likeliest ones first, because their results may rule out the rest."""
        for place in range(_CANDIDATES):
            by_day: dict[int, dict[int, _Candidate]] = defaultdict(dict)
            for row, kept in self._candidates.items():
                if place < len(kept) and kept[place].rough_pfe > _WORTH_VALUING * self.pfe[row]:
                    by_day[kept[place].day][row] = kept[place]
            for day, candidates in sorted(by_day.items()):
                self._value(day, candidates, years)

    def _value(self, day: int, candidates: dict[int, _Candidate], years: LaterYears) -> None:
        last_calls = {number: call for one in candidates.values() for number, call in one.last_calls.items()}
        sets = years.valued.sets
        periods = years.on(day, {int(sets.searchsorted(number)): call for number, call in last_calls.items()})
        exposures = {int(sets[row]): np.maximum(period.value - period.cover, 0) for row, period in periods.items()}
        totals = [reduce(np.add, (exposures[number] for number in one.last_calls)) for one in candidates.values()]
        self.add(np.array(list(candidates)), np.array(totals))

    def _rough_quantile(self, exposure: Floats) -> float:
        rank = self._rank(exposure)
        return float(np.partition(exposure, rank)[rank])

    def _rank(self, exposure: Floats) -> int:
        return int(self._level * len(exposure))
