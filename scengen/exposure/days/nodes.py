"""What the walk keeps of each visit: a few means over the paths, and a quantile."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from scengen.arrays import Bools, Floats, Ints, Singles
from scengen.compiled import lanes
from scengen.compiled.loops import lean
from scengen.exposure.counterparties import FamilyTotals
from scengen.exposure.days.schedule import Schedule
from scengen.exposure.days.spans import Spans
from scengen.exposure.margin.initial_margin import HORIZON, MarginOnPaths
from scengen.exposure.walk import Batch, Walk
from scengen.market.black import TINY_DEVIATION, bachelier, normal_cdf
from scengen.products.cashflows import Columns
from scengen.simulation.draws import BLOCK
from scengen.simulation.statistics import paths_beyond, quantile
from scengen.valuation.visits import Values

# The first days of the periods over which discounted EE is kept by block of paths, for CVA's standard error.
ERROR_PERIODS = np.array([0, 1, 3, 7, 15]) * 365
_WIDTH = 16  # paths
_RARE, _WORST_FIT, _PATHS_FOR_THE_SHAPE = 0.05, 3.0, 256


class Statistic(IntEnum):
    """V is a set's value less collateral. Those from `DISCOUNTED_EE` to `POSTED_MARGIN` are discounted."""

    EE = 0
    ENE = 1
    DISCOUNTED_EE = 2
    DISCOUNTED_ENE = 3
    LENT = 4  # the next two as in `Funding`
    BORROWED = 5
    POSTED_MARGIN = 6
    QUANTILE = 7  # of V; 0 where it was seen to be no peak
    DEVIATION = 8  # this and the next serve to fill the gaps between visits, so a set that calls margin has 0
    DISCOUNTED_CHANCE = 9  # the mean of the deflator where V > 0, and of 0 elsewhere


@dataclass(frozen=True)
class SharedDays(Columns):
    """The days on which all of a counterparty's sets are valued, ordered by counterparty and then by day."""

    family: Ints
    day: Ints
    ee: Floats
    deviation: Floats
    pfe: Floats
    pfe_of_sets: Floats  # added up
    pfe_of_lesser_sets: Floats  # the same without the highest


class _Kept(NamedTuple):
    """What the loop over a batch reads and adds to."""

    statistics: Singles
    calls_margin: Bools  # [set]
    days_of_node: Singles
    period_of_day: Ints
    period_sums: Floats
    last_early_day: int
    early_shift: Ints  # [set]: from a node's number to its place in `early_sums`
    early_sums: Singles
    span: Ints  # [set]: that of its latest visit
    span_last: Ints
    peaks: Floats  # [span]: the highest quantile so far


def error_block(paths: int) -> int:
    """How many paths a block has, for standard errors. Short of two whole blocks, small ones overstate the error."""
    return BLOCK if paths >= 2 * BLOCK else _WIDTH


class Nodes:
    """`statistics` is by [node, statistic], for the schedule's nodes. Without a `level` there are no quantiles."""

    def __init__(self, walk: Walk, schedule: Schedule, spans: Spans, year: int, level: float | None) -> None:
        self.paths, self.level = walk.simulation.draws.paths, level
        self._walk, self.schedule, self._year = walk, schedule, year
        self.statistics = np.zeros((len(schedule.node_day), len(Statistic)), dtype=np.float32)
        self._needs_every_quantile = ~walk.terms.calls_margin | walk.families.has_siblings

        blocks = -(-self.paths // error_block(self.paths))
        # A day is interpolated from the nodes around it, so the first year needs the grid's date that ends it.
        last_early_day = int(walk.simulation.days[walk.simulation.days.searchsorted(year)])
        self.early_nodes = np.flatnonzero(schedule.node_day <= last_early_day)
        self.early_sums = np.zeros((len(self.early_nodes), blocks), dtype=np.float32)  # of exposure
        self.early_shape = np.full(len(self.early_nodes), np.nan)  # see `_modelled_ee`
        self.period_sums = np.zeros((len(walk.terms), len(ERROR_PERIODS), blocks))  # of discounted exposure × days
        self._kept = _Kept(
            statistics=self.statistics,
            calls_margin=walk.terms.calls_margin,
            days_of_node=schedule.days_of_each_node().astype(np.float32),
            period_of_day=ERROR_PERIODS.searchsorted(np.arange(walk.until + 1), side="right") - 1,
            period_sums=self.period_sums,
            last_early_day=last_early_day,
            early_shift=self.early_nodes.searchsorted(schedule.node_starts) - schedule.node_starts,
            early_sums=self.early_sums,
            span=spans.starts.copy(),
            span_last=spans.last,
            peaks=np.zeros(len(spans.last)),
        )

        is_shared = schedule.is_shared[schedule.node_of_visit]
        self.totals = FamilyTotals(walk.families, schedule.visits, is_shared, self.paths)
        self.total_pfe, self._total_deviation = np.zeros((2, len(self.totals.visits)))

    def add(self, batch: Batch, known: Floats | None = None) -> tuple[slice, Values]:
        """Returns the places among the visits of `totals`, and the values, of the totals that the batch completes.

        `known` has the quantiles that have been found already, by [visit], and NaN for the others.
        """
        visits, values, nodes = batch.visits, batch.values, self.schedule.node_of_visit[batch.part]
        spans, above = np.empty((2, len(visits)), dtype=np.int64)
        given = visits.row, visits.day, nodes, values, batch.deflators, visits.day_number
        _add_up(*given, batch.funding.lent, batch.funding.borrowed, error_block(self.paths), self._kept, spans, above)
        if margin := batch.funding.initial_margin:
            self._add_initial_margin(batch, margin, nodes)

        places, totals = self.totals.add(batch.part, values)
        if self.level is None:
            return places, totals
        may_be_peak = above >= paths_beyond(self.paths, self.level)
        known = np.full(len(visits), np.nan) if known is None else known
        chosen = np.flatnonzero((self._needs_every_quantile[visits.row] | may_be_peak) & np.isnan(known))
        known[chosen] = values.centre[chosen] + quantile(values.spread, self.level, chosen)
        found = np.flatnonzero(np.isfinite(known))
        self.statistics[nodes[found], Statistic.QUANTILE] = known[found]
        np.maximum.at(self._kept.peaks, spans[found], known[found])
        if len(totals.centre):
            self.total_pfe[places] = totals.centre + quantile(totals.spread, self.level)
            self._total_deviation[places] = totals.spread[:, :_PATHS_FOR_THE_SHAPE].std(axis=1)
        return places, totals

    def shared_days(self) -> SharedDays:
        schedule, visits, width = self.schedule, self.totals.visits, self._walk.until + 1
        order, members = np.argsort(visits.row, kind="stable"), np.flatnonzero(schedule.is_shared)
        family, of_members = self._walk.families.of_set[schedule.row_of(members)], self.statistics[members]
        place = (visits.row * width + visits.day)[order].searchsorted(family * width + schedule.node_day[members])
        pfe, highest = of_members[:, Statistic.QUANTILE].clip(0).astype(float), np.zeros(len(visits))
        np.maximum.at(highest, place, pfe)
        ee, of_sets = (np.bincount(place, own, len(visits)).astype(float) for own in (of_members[:, Statistic.EE], pfe))
        return SharedDays(
            visits.row[order],
            visits.day[order],
            ee,
            self._total_deviation[order],
            self.total_pfe[order],
            of_sets,
            of_sets - highest,
        )

    def smooth_rare_exposure(self) -> None:
        """Give the first year's EE under initial margin the shape of `_modelled_ee`, and keep its sum."""
        is_rare = self.early_shape >= 0
        nodes, shape = self.early_nodes[is_rare], self.early_shape[is_rare]
        row = self.schedule.row_of(nodes)
        found, modelled = np.bincount(row, self.statistics[nodes, Statistic.EE])[row], np.bincount(row, shape)[row]
        # Where the paths show far more than a normal move would, as for sold options, they have the last word.
        fits = found < _WORST_FIT * modelled
        self.statistics[nodes[fits], Statistic.EE] = shape[fits] * found[fits] / modelled[fits]

    def _add_initial_margin(self, batch: Batch, margin: MarginOnPaths, nodes: Ints) -> None:
        own, terms = batch.visits[margin.visits], self._walk.terms
        discounted = np.vecdot(margin.amount, batch.deflators[batch.visits.day_number[margin.visits]]) / self.paths
        self.statistics[nodes[margin.visits], Statistic.POSTED_MARGIN] = discounted * terms.im_posted[own.row]
        if early := int(own.day.searchsorted(self._year, side="right")):
            elapsed = np.minimum(own.day[:early], terms.look_back[own.row[:early]])
            places = self.early_nodes.searchsorted(nodes[margin.visits[:early]])
            is_received = terms.im_received[own.row[:early]] > 0
            self.early_shape[places] = np.where(is_received, _modelled_ee(margin, elapsed), np.nan)


def _modelled_ee(margin: MarginOnPaths, elapsed: Ints) -> Floats:
    """The first visits' EE if the move over the `elapsed` days were normal. NaN where exposure is not rare.

    Under initial margin few paths have exposure, so EE is noisy, and its running maximum is biased up. This has no
    such noise, and gives the shape of EE through the first year, while the paths give its level.
    """
    some = slice(len(elapsed)), slice(_PATHS_FOR_THE_SHAPE)
    mean = margin.mean_before[: len(elapsed), None] - margin.held[some]
    deviation = margin.deviation_then[some] * np.sqrt(elapsed / HORIZON)[:, None]
    chance = normal_cdf(mean / np.maximum(deviation, TINY_DEVIATION)).mean(axis=1)
    return np.where(chance < _RARE, bachelier(mean, 0, deviation).mean(axis=1), np.nan)


@lean
def _add_up(
    rows: Ints,
    days: Ints,
    nodes: Ints,
    values: Values,
    deflators: Singles,
    day_numbers: Ints,
    lent: Floats,
    borrowed: Floats,
    block: int,
    kept: _Kept,
    spans: Ints,
    above: Ints,
) -> None:
    """Keep the means and the sums by block. Find each visit's span, and how many paths lie `above` that span's peak."""
    paths, zeros, found = values.spread.shape[1], lanes.repeated(np.float32(0), _WIDTH), kept.statistics
    for visit, row in enumerate(rows):
        day, node, day_number = days[visit], nodes[visit], day_numbers[visit]
        while kept.span_last[kept.span[row]] < day:
            kept.span[row] += 1
        spans[visit], peak, centre = kept.span[row], kept.peaks[kept.span[row]], np.float32(values.centre[visit])
        # A little under the peak so far, so that rounding cannot hide a new one.
        floor = np.float32(peak - values.centre[visit] - 1e-6 * (peak + abs(values.centre[visit])))
        period, weight, has_gaps = kept.period_of_day[day], kept.days_of_node[node], not kept.calls_margin[row]
        negative = discounted_negative = squares = count = chance = zeros
        ee = discounted_ee = 0.0
        for number in range(kept.early_sums.shape[1]):
            positive = discounted = zeros
            for first in range(number * block, min((number + 1) * block, paths), _WIDTH):
                lanes.prefetch(values.spread, (visit + 1, first), _WIDTH)
                spread = lanes.load(values.spread, (visit, first), _WIDTH, -centre)  # type: ignore[arg-type]
                deflator, value = lanes.load(deflators, (day_number, first), _WIDTH, 0), spread + centre
                exposure = lanes.choose(value > 0, value, 0)
                owed = exposure - value
                positive, discounted = positive + exposure, discounted + exposure * deflator
                negative, discounted_negative = negative + owed, discounted_negative + owed * deflator
                count = lanes.choose(spread > floor, count + 1, count)
                if has_gaps:
                    squares, chance = squares + spread * spread, lanes.choose(value > 0, chance + deflator, chance)
            of_block, discounted_of_block = lanes.total(positive), lanes.total(discounted)
            if day <= kept.last_early_day:
                kept.early_sums[node + kept.early_shift[row], number] = of_block
            kept.period_sums[row, period, number] += weight * discounted_of_block
            ee, discounted_ee = ee + of_block, discounted_ee + discounted_of_block
        ene, discounted_ene = lanes.total(negative), lanes.total(discounted_negative)
        found[node, Statistic.EE.value], found[node, Statistic.ENE.value] = ee / paths, ene / paths
        found[node, Statistic.DISCOUNTED_EE.value] = discounted_ee / paths
        found[node, Statistic.DISCOUNTED_ENE.value] = discounted_ene / paths
        found[node, Statistic.LENT.value] = lent[visit] if kept.calls_margin[row] else discounted_ee / paths
        found[node, Statistic.BORROWED.value] = borrowed[visit] if kept.calls_margin[row] else discounted_ene / paths
        found[node, Statistic.DISCOUNTED_CHANCE.value] = lanes.total(chance) / paths
        beyond_the_end = -paths % _WIDTH
        mean_square = (lanes.total(squares) - beyond_the_end * centre**2) / paths
        found[node, Statistic.DEVIATION.value] = np.sqrt(max(mean_square - ((ee - ene) / paths - centre) ** 2, 0))
        above[visit] = lanes.total(count)
