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
class SampledBatch:
    """The rows of a batch that have exposure inside a gap, with the sampled `payments` that they rest on."""

    batch: SetValues
    gap: Gap
    days: dict[int, SampledDays]  # by row, in the order of the rows of `payments`
    payments: Payments
    deflators: Floats  # [left or right, path]
    from_the_nearer: Floats  # [day]: today's discount factor from the nearer waypoint to it


class Observer(Protocol):
    def see_day(self, day: int, valued: Iterable[tuple[SetValues, NetValues]]) -> None:
        """Each day that is valued in full, with every batch's values on it."""

    def see_gap(self, sampled: SampledBatch) -> None: ...


class DailyExposure:
    """`ee` and `discounted_ee` are by [position, day], for the `rows` that are the batches' sets and their owners.

    Without a quantile `level`, only EE in the first year is found.
    """

    def __init__(self, batches: list[SetValues], layout: Rows, year: int, level: float | None) -> None:
        self._batches, self._layout, self._year = batches, layout, year
        self._simulation, self._resolved = batches[0].simulation, batches[0].resolved
        self._paths = self._simulation.draws.paths
        sets = np.concatenate([batch.sets for batch in batches])
        self.rows = np.union1d(sets, layout.owner[sets[layout.has_siblings[sets]]])
        self._position = np.searchsorted(self.rows, np.arange(layout.count))

        last_day = max(int(batch.last_day.max()) for batch in batches)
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
            self._record(day, [(batch, batch.next_day(day)) for batch in self._batches], observer)
        if self._peaks and self.days[-1] > self._year:
            self._run_later_years(self._peaks, observer)

    def _run_later_years(self, peaks: Peaks, observer: Observer | None) -> None:
        carried = [LaterYears(batch, self._year) for batch in self._batches]
        stops = waypoints(self._simulation, self._year, int(self.days[-1]))
        for turn, (left, right) in enumerate(pairwise(stops.tolist())):
            earlier = [years.latest for years in carried]
            for years in carried:
                years.advance(right)
            if right <= self.days[-1]:
                valued = [(y.batch, net_values(y.latest, y.batch.alive(right), self._paths)) for y in carried]
                self._record(right, valued, observer)
            gap = Gap(left, right, turn, self._simulation.draws, self._resolved.as_of)
            sampled = [one for pair in zip(carried, earlier, strict=True) if (one := _sample(gap, *pair))]
            self._record_gap(sampled, peaks, observer)
        peaks.value_candidates(carried)

    def _record(self, day: int, valued: list[tuple[SetValues, NetValues]], observer: Observer | None) -> None:
        """A day that was valued in full."""
        if observer:
            observer.see_day(day, valued)
        deflator = self._simulation.deflator(day) if self._peaks else np.ones(self._paths)
        totals = CounterpartyTotals(self._layout)
        for batch, net in valued:
            self._record_rows(batch.sets[net.rows], day, net.values, deflator)
            totals.add(batch.sets[net.rows], net.values)
        owners, exposures = totals.stacked()
        self._record_rows(owners, day, exposures, deflator)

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

    def _record_gap(self, batches: list[SampledBatch], peaks: Peaks, observer: Observer | None) -> None:
        siblings: dict[int, dict[int, SampledDays]] = defaultdict(dict)
        for sampled in batches:
            unweighted, first_day = np.ones_like(sampled.deflators), sampled.gap.left + 1
            for row, one in sampled.days.items():
                netting_set, days = int(sampled.batch.sets[row]), slice(first_day, first_day + len(one))
                ee, discounted_ee = (
                    one.mean(unweighted),
                    one.mean(sampled.deflators) * sampled.from_the_nearer[: len(one)],
                )
                owner, has_siblings = int(self._layout.owner[netting_set]), self._layout.has_siblings[netting_set]
                for position in self._position[[netting_set, owner] if has_siblings else [netting_set]].tolist():
                    self.ee[position, days] += ee
                    self.discounted_ee[position, days] += discounted_ee
                peaks.add_gap(netting_set, {netting_set: one})
                if has_siblings:
                    siblings[owner][netting_set] = one
            if observer:
                observer.see_gap(sampled)
        for owner, sets in siblings.items():
            peaks.add_gap(owner, sets)


def _sample(gap: Gap, years: LaterYears, left_periods: dict[int, MarginPeriod]) -> SampledBatch | None:
    batch, rows = years.batch, years.batch.alive(gap.left + 1)
    if not len(rows) or not len(gap.days):
        return None
    look_back, days = batch.terms.look_back, {}
    edges = np.arange(gap.left - look_back[rows].max(), gap.right + 1)
    payments = batch.valuer.calendar.between(edges, rows, gap.right, gap.sample)
    for position, row in enumerate(rows.tolist()):
        paid_in, flows = payments.of(position)
        paid_on = edges[paid_in + 1]
        own = slice(paid_on.searchsorted(gap.left - look_back[row], side="right"), None)
        count = min(int(batch.last_day[row]), gap.right) - gap.left - 1
        days[row] = sampled_days(gap, count, left_periods[row], years.latest[row], paid_on[own], flows[own])

    deflators = np.array([batch.simulation.deflator(day) for day in (gap.left, gap.right)])
    nearer, discount = np.where(gap.nearer_right, gap.right, gap.left), batch.resolved.discount
    from_the_nearer = np.exp(discount.log_discount(gap.days / YEAR) - discount.log_discount(nearer / YEAR))
    return SampledBatch(batch, gap, days, payments, deflators, from_the_nearer)
