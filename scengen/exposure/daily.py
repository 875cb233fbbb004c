"""Exposure on every calendar day, for the sets that a grid cannot do justice to.

A payment lifts a margined set's exposure for one margin period, and a set that ends within the year has few grid
dates. The first year, which sets EAD, is valued in full on every day. After it, waypoints are valued in full, the days
around them follow from their flows, and the few days that may hold the peak are then valued in full too.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.exposure.counterparties import CounterpartyTotals, Rows
from scengen.exposure.later_years import LaterYears, MarginPeriod, net_values, waypoints
from scengen.exposure.nearby_days import NearbyDays, nearby_days, sampled_paths
from scengen.exposure.set_values import NetValues, SetValues
from scengen.market.dates import YEAR
from scengen.simulation.paths import Simulation
from scengen.simulation.statistics import block_sums, quantile

_CANDIDATES = 3  # days for each row's peak
_WORTH_VALUING = 0.92  # a candidate's rough PFE, as a share of the highest that is known exactly

# Is shown each day that is valued in full, with every batch's values on it.
Observer = Callable[[int, list[tuple[SetValues, NetValues]]], None]


@dataclass(frozen=True)
class _Candidate:
    """A day that may hold a row's peak."""

    rough_pfe: float
    day: int
    uncalled: dict[int, Floats | float]  # by set, at the waypoint


class DailyExposure:
    """`ee` and `discounted_ee` are by [row, day]; `rows` lists the rows, which are the batches' sets and their owners.

    Without a quantile `level`, only EE in the first year is found.
    """

    def __init__(self, batches: list[SetValues], layout: Rows, year: int, level: float | None) -> None:
        self._batches, self._layout, self._year, self._level = batches, layout, year, level
        self._simulation: Simulation = batches[0].simulation
        self._paths = self._simulation.draws.paths
        sets = np.concatenate([batch.sets for batch in batches])
        self.rows = np.union1d(sets, layout.owner[sets[layout.has_siblings[sets]]])
        self._position = dict(zip(self.rows.tolist(), range(len(self.rows)), strict=True))

        book_end = max(int(batch.last_day.max()) for batch in batches)
        self.days = np.arange(min(book_end, year if level is None else int(self._simulation.days[-1])) + 1)
        self.ee, self.discounted_ee = np.zeros((2, len(self.rows), len(self.days)))
        self.peak_pfe = np.zeros(len(self.rows))
        blocks = block_sums(np.zeros((1, self._paths))).shape[1]
        self.ee_sums = np.zeros((len(self.rows), min(len(self.days), year + 1), blocks))
        self._candidates: dict[int, list[_Candidate]] = defaultdict(list)

    def run(self, observe: Observer) -> None:
        for day in self.days[: self._year + 1].tolist():
            valued = [(batch, batch.next_day(day)) for batch in self._batches]
            observe(day, valued)
            self._record(day, valued)
        if self.days[-1] > self._year:
            self._run_later_years(observe)

    def _run_later_years(self, observe: Observer) -> None:
        carried = [LaterYears(batch, self._year) for batch in self._batches]
        stops = waypoints(self._simulation, self._year, int(self.days[-1]))
        # Each day goes with its nearest waypoint.
        bounds = np.minimum([self._year, *((stops[:-1] + stops[1:]) // 2), stops[-1]], self.days[-1])
        earlier: list[dict[int, MarginPeriod]] = []
        for turn, waypoint in enumerate(stops.tolist()):
            days = np.arange(bounds[turn], bounds[turn + 1]) + 1
            periods = [years.next_waypoint(waypoint, years.batch.alive(int(bounds[turn]))) for years in carried]
            if len(days):
                seen_on = int(stops[min(turn + 1, len(stops) - 1)])
                self._estimate(days, waypoint, seen_on, sampled_paths(self._paths, turn), periods, earlier or periods)
            earlier = periods
            if self._year < waypoint <= self.days[-1]:
                valued = [
                    (batch, net_values(of_batch, batch.alive(waypoint), self._paths))
                    for batch, of_batch in zip(self._batches, periods, strict=True)
                ]
                observe(waypoint, valued)
                self._record(waypoint, valued)
        self._value_candidates(carried)

    def _record(self, day: int, valued: list[tuple[SetValues, NetValues]]) -> None:
        """A day that was valued in full."""
        deflator = None if self._level is None else self._simulation.deflator(day)
        totals = CounterpartyTotals(self._layout)
        for batch, net in valued:
            for netting_set, value in zip(batch.sets[net.rows].tolist(), net.values, strict=True):
                exposure = np.maximum(value, 0)
                self._record_row(netting_set, day, exposure, deflator)
                if self._layout.has_siblings[netting_set]:
                    totals.add_one(netting_set, exposure)
        for row, total in totals.by_row.items():
            self._record_row(row, day, total, deflator)

    def _record_row(self, row: int, day: int, exposure: Floats, deflator: Floats | None) -> None:
        position, [sums] = self._position[row], block_sums(exposure[None])
        self.ee[position, day] = sums.sum() / self._paths
        if day < self.ee_sums.shape[1]:
            self.ee_sums[position, day] = sums
        if deflator is not None:
            self.discounted_ee[position, day] = exposure @ deflator / self._paths
            self._raise_peak(row, exposure)

    def _raise_peak(self, row: int, exposure: Floats) -> None:
        """Counting the paths above the peak so far is quicker than a quantile, and mostly enough."""
        position, level = self._position[row], self._quantile_level
        if np.count_nonzero(exposure > self.peak_pfe[position]) >= (1 - level) * (self._paths - 1):
            self.peak_pfe[position] = max(self.peak_pfe[position], quantile(exposure[None], level)[0])

    def _estimate(
        self,
        days: Ints,
        waypoint: int,
        seen_on: int,
        sample: slice,
        periods: list[dict[int, MarginPeriod]],
        earlier: list[dict[int, MarginPeriod]],
    ) -> None:
        """Fill in the days around a waypoint, and note each row's likeliest day for a peak."""
        simulation, everywhere = self._simulation, np.ones(self._paths)
        deflator = simulation.deflator(waypoint)
        discount = self._batches[0].resolved.discount
        time_value = np.exp(discount.log_discount(days / YEAR) - discount.log_discount(waypoint / YEAR))
        siblings: dict[int, dict[int, NearbyDays]] = defaultdict(dict)
        for batch, of_batch, earlier_of_batch in zip(self._batches, periods, earlier, strict=True):
            rows = np.array(list(of_batch), dtype=np.int64)
            first_day = min([waypoint, *(period.day for period in earlier_of_batch.values())]) - int(
                batch.terms.look_back.max()
            )
            edges = np.arange(first_day - 1, max(int(days[-1]), waypoint) + 1)
            payments = batch.valuer.calendar.between(edges, rows, seen_on, sample)
            for position, (row, period) in enumerate(of_batch.items()):
                netting_set, alive = int(batch.sets[row]), days[days < batch.last_day[row]]
                if not len(alive):
                    continue
                paid_in, flows = payments.of(position)
                nearby = nearby_days(
                    alive, period, earlier_of_batch[row], batch.agreements[row], edges[1:][paid_in], flows, sample
                )
                ee, discounted_ee = nearby.mean(everywhere), nearby.mean(deflator) * time_value[: len(alive)]
                for own_row in self._own_rows(netting_set):
                    self.ee[self._position[own_row], alive] += ee
                    self.discounted_ee[self._position[own_row], alive] += discounted_ee
                self._note_candidate(netting_set, days, {netting_set: nearby})
                if self._layout.has_siblings[netting_set]:
                    siblings[int(self._layout.owner[netting_set])][netting_set] = nearby
        for row, sets in siblings.items():
            self._note_candidate(row, days, sets)

    def _own_rows(self, netting_set: int) -> list[int]:
        owner = int(self._layout.owner[netting_set])
        return [netting_set, owner] if self._layout.has_siblings[netting_set] else [netting_set]

    def _note_candidate(self, row: int, days: Ints, sets: dict[int, NearbyDays]) -> None:
        tail_sizes = np.zeros(len(days))
        for nearby in sets.values():
            tail_sizes[: len(nearby.kind_of_day)] += nearby.tail_size()
        chosen = int(tail_sizes.argmax())
        alive = [nearby for nearby in sets.values() if chosen < len(nearby.kind_of_day)]
        exposure = _total(nearby.exposure[nearby.kind_of_day[chosen]] for nearby in alive)
        yardstick = _total(nearby.yardstick for nearby in alive)
        missed = self._rough_quantile(yardstick) - self._rough_quantile(yardstick[alive[0].sample])
        rough_pfe = self._rough_quantile(exposure) + missed

        kept = self._candidates[row]
        to_beat = kept[-1].rough_pfe if len(kept) == _CANDIDATES else 0.0
        if rough_pfe > max(to_beat, _WORTH_VALUING * self.peak_pfe[self._position[row]]):
            uncalled = {
                number: one.uncalled[one.kind_of_day[chosen]]
                for number, one in sets.items()
                if chosen < len(one.kind_of_day)
            }
            kept.append(_Candidate(rough_pfe, int(days[chosen]), uncalled))
            kept[:] = sorted(kept, key=lambda candidate: -candidate.rough_pfe)[:_CANDIDATES]

    def _value_candidates(self, carried: list[LaterYears]) -> None:
        by_day: dict[int, dict[int, _Candidate]] = defaultdict(dict)
        for row, candidates in self._candidates.items():
            for candidate in candidates:
                by_day[candidate.day][row] = candidate
        for day, of_rows in sorted(by_day.items()):
            peaks = {row: self.peak_pfe[self._position[row]] for row in of_rows}
            wanted = {row: one for row, one in of_rows.items() if one.rough_pfe > _WORTH_VALUING * peaks[row]}
            uncalled = {number: amount for one in wanted.values() for number, amount in one.uncalled.items()}
            exposures: dict[int, Floats] = {}
            for years in carried:
                sets, alive = years.batch.sets, years.batch.alive(day)
                if len(rows := alive[np.isin(sets[alive], list(uncalled))]):
                    periods = years.on(day, rows, {row: uncalled[int(sets[row])] for row in rows.tolist()})
                    exposures |= {int(sets[row]): np.maximum(p.value - p.cover, 0) for row, p in periods.items()}
            for row, candidate in wanted.items():
                self._raise_peak(row, _total(exposures[number] for number in candidate.uncalled))

    def _rough_quantile(self, exposure: Floats) -> float:
        rank = int(self._quantile_level * len(exposure))
        return float(np.partition(exposure, rank)[rank])

    @property
    def _quantile_level(self) -> float:
        assert self._level is not None
        return self._level


def _total(exposures: Iterable[Floats]) -> Floats:
    return reduce(np.add, exposures)
