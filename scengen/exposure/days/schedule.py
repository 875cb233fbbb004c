"""The days on which each netting set is valued.

Collateral has a memory, so a set that calls margin is valued on every day. Any other is valued on the grid's dates,
on enough days between them to follow the growth of its spread, and on the eve and the day of each payment that is large
beside that spread. `second_look` may add more, and `daily_series` fills in the rest. A set's days follow from its own
flows alone.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from scengen.arrays import Bools, Floats, Ints, Singles, ranges
from scengen.compiled.loops import compiled
from scengen.exposure.counterparties import Families
from scengen.exposure.days.payment_steps import PaymentSteps, Sketch
from scengen.exposure.terms import NettingSets
from scengen.market.black import TINY_DEVIATION, bachelier
from scengen.valuation.valuer import Valuer
from scengen.valuation.visits import Visits

_LARGEST_RATIO = 1.3  # of two neighbouring days' distances from today
_LARGE_MEAN, _LARGE_RISK = 0.5, 0.08  # as shares of the set's standard deviation
_PILED_UP = 2  # times as much, in small payments since the last visit, also calls for one
_LEEWAY = 0.3, 3.0
_BELOW_THE_PEAK = (0.6, 0.8), (1.5, 1.0)  # shares of the peak, and how many times the leeway they get
_UNALLOWED = 4  # times the risk, for a counterparty
_NO_VISIT, _THE_DAY, _EVE_AND_DAY = range(3)


@dataclass(frozen=True)
class Schedule:
    """The visits in the order of the walk, with their places among the *nodes*, which are ordered by set and by day."""

    visits: Visits
    node_of_visit: Ints
    node_starts: Ints  # [set]
    node_day: Ints
    is_own: Bools  # [node]: all the set's figures rest on it
    is_for_peak: Bools  # [node]: the set's PFE does
    is_shared: Bools  # [node]: all the live sets of a counterparty that has several are valued on its day
    payments: PaymentSteps  # of the sets that are not valued daily

    @classmethod
    def of(
        cls, valuer: Valuer, terms: NettingSets, families: Families, last_day: Ints, until: int, year_end: int
    ) -> "Schedule":
        """Each set is valued before its `last_day`, up to and including `until`.

        That day and `year_end`, with which the first year is over, are among the grid's.
        """
        grid, width = valuer.simulation.days[valuer.simulation.days <= until], until + 1
        stop, is_daily = np.minimum(last_day, width), terms.calls_margin
        sketch = Sketch(valuer, grid, np.where(is_daily & ~families.has_siblings, 0, stop))
        mean, deviation, payments = sketch.mean, sketch.deviation, sketch.payment_steps(~is_daily & (stop > 0))
        own = _keys(payments, deviation * _leeway(mean, deviation, grid, year_end), grid, stop, stop * is_daily, width)

        in_family = payments[np.flatnonzero(families.has_siblings[payments.row])]
        # What diversification takes off a counterparty's PFE has no steps to allow for the payments.
        of_families = replace(in_family, row=families.of_set[in_family.row], risk=_UNALLOWED * in_family.risk)
        family_stop, daily_stop = (families.largest(days * families.has_siblings) for days in (stop, stop * is_daily))
        scale = families.total(deviation) * _below_the_peak(families.total(_rough_pfe(mean, deviation)))
        family_keys = _keys(of_families.added_up(), scale, grid, family_stop, daily_stop, width)
        shared = for_each_member(family_keys, families, stop, width)
        return cls.of_keys(own, own[:0], shared, len(terms), width, payments)

    @classmethod
    def of_keys(
        cls, own: Ints, for_peak: Ints, shared: Ints, sets: int, width: int, payments: PaymentSteps
    ) -> "Schedule":
        """From set × width + day of the nodes of each kind, each ascending."""
        keys = _distinct(np.concatenate([own, for_peak, shared])) if len(for_peak) + len(shared) else own
        kinds = np.zeros((3, len(keys)), dtype=bool)
        for is_of_kind, of_kind in zip(kinds, (own, for_peak, shared), strict=True):
            is_of_kind[slice(None) if len(of_kind) == len(keys) else keys.searchsorted(of_kind)] = True
        row, day = np.divmod(keys, width)
        order = np.argsort(day.astype(np.min_scalar_type(width)), kind="stable")
        node_starts = row.searchsorted(np.arange(sets + 1))
        return cls(Visits(row[order], day[order]), order, node_starts, day, kinds[0], kinds[1], kinds[2], payments)

    def visiting(self, is_chosen: Bools) -> "Schedule":
        """With all its nodes, but visits to the chosen ones alone."""
        kept = np.flatnonzero(is_chosen[self.node_of_visit])
        return replace(self, visits=self.visits[kept], node_of_visit=self.node_of_visit[kept])

    def row_of(self, nodes: Ints) -> Ints:
        return np.asarray(self.node_starts.searchsorted(nodes, side="right") - 1)

    def days_of_each_node(self) -> Floats:
        """Weights [node] that add up whatever is linear between a set's own nodes over all its days. Others get 0."""
        own, weights = np.flatnonzero(self.is_own), np.zeros(len(self.node_day))
        # A set's first and last nodes have no gap on one side, and count for their own half day there.
        half_gaps = np.maximum(np.diff(self.node_day[own], prepend=0, append=0), 1) / 2
        weights[own] = half_gaps[:-1] + half_gaps[1:]
        return weights


def _leeway(mean: Floats, deviation: Floats, grid: Ints, year_end: int) -> Floats:
    """By [set, date], how many times larger than at the money a payment may be before it counts as large.

    What interpolation misses of EE grows as a payment's square times the density of the value at zero. That is set
    against the EE that a figure rests on: the first year's highest, and later the lifetime's mean.
    """
    ee, in_year = bachelier(mean, 0, deviation), grid <= year_end
    days = np.diff(grid, prepend=0) * (deviation > 0)
    lifetime = (ee * days).sum(axis=1, keepdims=True) / np.maximum(days.sum(axis=1, keepdims=True), 1)
    usual = np.where(in_year, 0.7 * ee[:, in_year].max(axis=1, keepdims=True), lifetime)
    density = bachelier(0, 0, deviation) * np.exp(
        -(np.minimum(np.abs(mean) / np.maximum(deviation, TINY_DEVIATION), 6) ** 2) / 2
    )
    leeway = np.sqrt(np.maximum(ee, usual) / density).clip(*_LEEWAY)
    return np.asarray(leeway * np.where(in_year, 1, _below_the_peak(_rough_pfe(mean, deviation))))


def _rough_pfe(mean: Floats, deviation: Floats) -> Floats:
    return np.maximum(mean + 2 * deviation, TINY_DEVIATION)


def _below_the_peak(pfe: Floats) -> Floats:
    """More leeway by [row, date], where PFE is far from its peak. In a mean over time, errors of either sign cancel."""
    return np.asarray(np.interp(pfe / pfe.max(axis=1, keepdims=True), *_BELOW_THE_PEAK))


def _regular_days(grid: Ints) -> Ints:
    """The grid's dates, and between them days in geometric steps."""
    left, ratio = np.maximum(grid[:-1], 1), np.maximum(grid[1:], 1) / np.maximum(grid[:-1], 1)
    steps = np.ceil(np.log(ratio) / np.log(_LARGEST_RATIO)).astype(np.int64)
    gap, step = ranges(0 * steps, steps)
    return np.union1d(grid, np.rint(left[gap] * ratio[gap] ** (step / steps[gap])).astype(np.int64))


def _keys(payments: PaymentSteps, scale: Floats, grid: Ints, stop: Ints, daily_stop: Ints, width: int) -> Ints:
    """row × width + day of the visits before each row's `stop`, ascending. Before `daily_stop` every day has one.

    A payment is measured against the smaller of scale[row, date] on the grid's dates around it.
    """
    regular, rows = _regular_days(grid), np.arange(len(stop))
    choice, days = np.empty(len(payments), dtype=np.int8), np.arange(width)
    of_days = grid, grid.searchsorted(days), regular.searchsorted(days)
    _choose(payments.row, payments.day, payments.mean, payments.risk, scale, *of_days, choice)

    on_the_day, on_the_eve = (payments[np.flatnonzero(choice >= least)] for least in (_THE_DAY, _EVE_AND_DAY))
    regular_row, regular_day = np.nonzero((regular < stop[:, None]) & (regular >= daily_stop[:, None]))
    row = np.concatenate([regular_row, rows, on_the_day.row, on_the_eve.row])
    day = np.concatenate([regular[regular_day], stop - 1, on_the_day.day, on_the_eve.day - 1])
    some_days = (row * width + day)[(day >= daily_stop[row]) & (day < stop[row])]
    _, every_day = ranges(rows * width, rows * width + daily_stop)
    return _distinct(np.concatenate([every_day, some_days]))


@compiled
def _choose(
    rows: Ints,
    days: Ints,
    mean: Singles,
    risk: Singles,
    scales: Floats,
    grid: Ints,
    dates: Ints,
    gaps: Ints,
    choice: NDArray[np.int8],
) -> None:
    """By [day], `dates` has the grid's next date and `gaps` the next regular day, after which payments pile up anew."""
    piled_mean = piled_variance = 0.0
    for payment, row in enumerate(rows):
        day, after = days[payment], dates[days[payment]]
        if payment == 0 or row != rows[payment - 1] or gaps[day] != gaps[days[payment - 1]] or choice[payment - 1]:
            piled_mean = piled_variance = 0.0
        piled_mean, piled_variance = piled_mean + mean[payment], piled_variance + risk[payment] ** 2
        scale = scales[row, after] * np.sqrt(day / grid[after])
        scale = min(scale, scales[row, after - 1]) if after > 1 else scale
        if max(abs(mean[payment]) / _LARGE_MEAN, risk[payment] / _LARGE_RISK) > scale:
            choice[payment] = _EVE_AND_DAY
        elif max(abs(piled_mean) / _LARGE_MEAN, np.sqrt(piled_variance) / _LARGE_RISK) > _PILED_UP * scale:
            choice[payment] = _THE_DAY
        else:
            choice[payment] = _NO_VISIT


def for_each_member(family_keys: Ints, families: Families, stop: Ints, width: int) -> Ints:
    """A counterparty's visits as those of each of its sets, while that is alive."""
    today = families.of_set * width
    row, key = ranges(family_keys.searchsorted(today), family_keys.searchsorted(today + stop))
    return np.asarray(row * width + family_keys[key] % width)


def _distinct(keys: Ints) -> Ints:
    """As `numpy.unique`, but quick on long runs that are in order already."""
    keys.sort(kind="stable")
    return np.asarray(keys[np.diff(keys, prepend=-1) != 0])
