"""Exposure on every calendar day, for the sets that a grid cannot do justice to.

A payment lifts a margined set's exposure for one margin period, and a set that ends within the year has few grid
dates. The first year, which sets EAD, is valued in full on every day. After it, waypoints are valued in full, the days
between them follow from their flows, and the few days that may hold the peak are then valued in full too.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.exposure.counterparties import CounterpartyTotals, Rows
from scengen.exposure.daily.between_waypoints import Gap, SampledDays, sampled_days
from scengen.exposure.daily.later_years import LaterYears, MarginPeriod, net_values, waypoints
from scengen.exposure.daily.peaks import Peaks
from scengen.exposure.set_values import NetValues, SetValues
from scengen.market.dates import YEAR
from scengen.simulation.statistics import block_count, exposure_sums
from scengen.valuation.payments import Payments


@dataclass(frozen=True)
class SampledSets:
    """The sets that have exposure inside a gap, with the sampled `payments` that they rest on."""

    valued: SetValues
    gap: Gap
    days: dict[int, SampledDays]  # by row, in the order of the rows of `payments`
    payments: Payments
    deflators: Floats  # [left or right, path]
    from_the_nearer: Floats  # [day]: today's discount factor from the nearer waypoint to it


class Observer(Protocol):
    def see_batch(self, day: int, valued: SetValues, net: NetValues) -> None:
        """Some of the sets, on a day that is valued in full."""

    def end_day(self, day: int) -> None: ...

    def see_gap(self, sampled: SampledSets) -> None: ...


class DailyExposure:
    """`ee` and `discounted_ee` are by [position, day], for the `rows` that are the valued sets and their owners.

    Without a quantile `level`, only EE in the first year is found.
    """

    def __init__(self, valued: SetValues, layout: Rows, year: int, level: float | None) -> None:
        self._valued, self._layout, self._year, self._simulation = valued, layout, year, valued.simulation
        self._paths, sets = self._simulation.draws.paths, valued.sets
        self.rows = np.union1d(sets, layout.owner[sets[layout.has_siblings[sets]]])
        self._position = np.searchsorted(self.rows, np.arange(layout.count))

        last_day = int(valued.last_day.max())
        self.days = np.arange(min(last_day, year if level is None else int(self._simulation.days[-1])) + 1)
        self.ee, self.discounted_ee = np.zeros((2, len(self.rows), len(self.days)))
        self.ee_sums = np.zeros((len(self.rows), min(len(self.days), year + 1), block_count(self._paths)))
        self._peaks = None if level is None else Peaks(layout.count, level)

    @property
    def peak_pfe(self) -> Floats:
        assert self._peaks is not None
        return self._peaks.pfe[self.rows]

    def run(self, observer: Observer | None) -> None:
        for day in self.days[: self._year + 1].tolist():
            self._record(day, self._valued.next_day(day), observer)
        if self._peaks and self.days[-1] > self._year:
            self._run_later_years(self._peaks, observer)

    def _run_later_years(self, peaks: Peaks, observer: Observer | None) -> None:
        years = LaterYears(self._valued, self._year)
        stops = waypoints(self._simulation, self._year, int(self.days[-1]))
        for turn, (left, right) in enumerate(pairwise(stops.tolist())):
            earlier = years.latest
            years.advance(right)
            if right <= self.days[-1]:
                self._record(right, [net_values(years.latest, self._valued.alive(right), self._paths)], observer)
            gap = Gap(left, right, turn, self._simulation.draws, self._valued.resolved.as_of)
            if sampled := _sample(gap, years, earlier):
                self._record_gap(sampled, peaks)
                if observer:
                    observer.see_gap(sampled)
        peaks.value_candidates(years)

    def _record(self, day: int, batches: Iterable[NetValues], observer: Observer | None) -> None:
        """A day that is valued in full."""
        deflator = self._simulation.deflator(day) if self._peaks else np.ones(self._paths)
        totals = CounterpartyTotals(self._layout)
        for net in batches:
            self._record_rows(self._valued.sets[net.rows], day, net.values, deflator)
            totals.add(self._valued.sets[net.rows], net.values)
            if observer and len(net.rows):
                observer.see_batch(day, self._valued, net)
        owners, exposures = totals.take()
        self._record_rows(owners, day, exposures, deflator)
        if observer:
            observer.end_day(day)

    def _record_rows(self, rows: Ints, day: int, values: Floats, deflator: Floats) -> None:
        if not len(rows):
            return
        positions, sums = self._position[rows], exposure_sums(values, deflator)
        self.ee[positions, day] = sums.exposure.sum(axis=1) / self._paths
        self.discounted_ee[positions, day] = sums.discounted_exposure.sum(axis=1) / self._paths
        if day < self.ee_sums.shape[1]:
            self.ee_sums[positions, day] = sums.exposure
        if self._peaks:
            self._peaks.add(rows, values)

    def _record_gap(self, sampled: SampledSets, peaks: Peaks) -> None:
        siblings: dict[int, dict[int, SampledDays]] = defaultdict(dict)
        unweighted, first_day = np.ones_like(sampled.deflators), sampled.gap.left + 1
        for row, one in sampled.days.items():
            netting_set, days = int(self._valued.sets[row]), slice(first_day, first_day + len(one))
            ee, discounted_ee = one.mean(unweighted), one.mean(sampled.deflators) * sampled.from_the_nearer[: len(one)]
            owner, has_siblings = int(self._layout.owner[netting_set]), self._layout.has_siblings[netting_set]
            for position in self._position[[netting_set, owner] if has_siblings else [netting_set]].tolist():
                self.ee[position, days] += ee
                self.discounted_ee[position, days] += discounted_ee
            peaks.add_gap(netting_set, {netting_set: one})
            if has_siblings:
                siblings[owner][netting_set] = one
        for owner, sets in siblings.items():
            peaks.add_gap(owner, sets)


def _sample(gap: Gap, years: LaterYears, left_periods: dict[int, MarginPeriod]) -> SampledSets | None:
    valued, rows = years.valued, years.valued.alive(gap.left + 1)
    if not len(rows) or not len(gap.days):
        return None
    look_back, days = valued.terms.look_back, {}
    edges = np.arange(gap.left - look_back[rows].max(), gap.right + 1)
    payments = valued.valuer.calendar.between(edges, rows, gap.right, gap.sample)
    for position, row in enumerate(rows.tolist()):
        paid_in, flows = payments.of(position)
        paid_on = edges[paid_in + 1]
        own = slice(paid_on.searchsorted(gap.left - look_back[row], side="right"), None)
        count = min(int(valued.last_day[row]), gap.right) - gap.left - 1
        days[row] = sampled_days(gap, count, left_periods[row], years.latest[row], paid_on[own], flows[own])

    deflators = np.array([valued.simulation.deflator(day) for day in (gap.left, gap.right)])
    nearer, discount = np.where(gap.nearer_right, gap.right, gap.left), valued.resolved.discount
    from_the_nearer = np.exp(discount.log_discount(gap.days / YEAR) - discount.log_discount(nearer / YEAR))
    return SampledSets(valued, gap, days, payments, deflators, from_the_nearer)
