"""Every day's exposure from the walk's nodes, reduced to spans and to the sums that the figures need.

Between two nodes a statistic is its straight line, plus what a normal law says that line misses. That law's mean μ
and deviation s step at each payment, and otherwise μ and s² are linear. So EE departs from its line in
proportion to s·h(μ/s), where h(z) = zΦ(z) + φ(z), and a quantile as μ + k·s does.

A counterparty's means are its sets' sums. Its PFE is theirs too, less what diversification takes off, which is known
on the days that the sets share and is linear between them. So a tiny set cannot make a figure jump.
"""

from dataclasses import dataclass
from functools import cache
from math import erfc
from typing import NamedTuple

import numpy as np

from scengen.arrays import Bools, Floats, Ints, Singles
from scengen.compiled.loops import lean, step_of_loop
from scengen.exposure.days.looks import Looks
from scengen.exposure.days.nodes import Nodes, SharedDays, Statistic
from scengen.exposure.days.spans import Spans
from scengen.exposure.walk import Walk
from scengen.market.black import bachelier
from scengen.market.dates import YEAR

_EE, _ENE, _DISCOUNTED_EE, _DISCOUNTED_ENE, _LENT, _BORROWED, _POSTED, _QUANTILE, _DEVIATION, _CHANCE = map(
    int, Statistic
)
_REACH, _STEPS_A_UNIT = 8, 128  # of the table of h
_LARGEST_MULTIPLE = 2.0  # of the normal law's departure, where that law fits badly


class Reduced(NamedTuple):
    """Of some rows. The sums over time start with day 1."""

    first_year: Floats  # [row, day]: EE
    lifetime_sum: Floats  # [row]: of EE up to the last payment
    effective_sum: Floats  # of its running maximum
    later_sum: Floats  # of EE × P(0, t) after the first year
    peak_ee: Floats
    means: Floats  # [span, statistic], of those before the quantile
    peak_pfe: Floats  # [span]
    peak_day: Ints


class _Rows(NamedTuple):
    last_payment: Ints
    span_starts: Ints
    span_last: Ints


class _Look(NamedTuple):
    """Those of a look's nodes that are chosen."""

    starts: Ints  # [set]
    day: Ints
    statistics: Singles
    is_chosen: Bools

    @classmethod
    def of(cls, nodes: Nodes, is_chosen: Bools) -> "_Look":
        return cls(nodes.schedule.node_starts, nodes.schedule.node_day, nodes.statistics, is_chosen)


class _SetNodes(NamedTuple):
    first: _Look
    second: _Look
    sample: _Look
    for_peaks: _Look  # which serve a set's PFE alone
    payment_starts: Ints  # [set]
    payment_day: Ints
    payment_mean: Singles  # as in `PaymentSteps`, like the next
    payment_deviation: Singles
    has_gaps: Bools  # [set]
    tail: float  # the share of the paths above the quantile


class _Shared(NamedTuple):
    """As in `SharedDays`."""

    starts: Ints  # [counterparty]
    day: Ints
    pfe: Floats
    gap: Floats  # its PFE less the sum of its sets'
    of_lesser_sets: Floats


@dataclass(frozen=True)
class DailySeries:
    sets: Reduced
    families: Reduced  # zeros for a counterparty that has one set, and so no spans

    @classmethod
    def of(cls, walk: Walk, looks: Looks, spans: Spans, family_spans: Spans, year: int) -> "DailySeries":
        families, last_payment, payments = walk.families, walk.resolved.last_payment, walk.schedule.payments
        looks.first.smooth_rare_exposure()
        first, second = (_Look.of(look, look.schedule.is_own) for look in (looks.first, looks.second))
        sample = second._replace(is_chosen=np.zeros_like(second.is_chosen))
        if looks.sample is not None and looks.is_corrected is not None:
            sample = _Look.of(looks.sample, looks.is_corrected)
        steps, days = (payments.mean, payments.deviation), np.arange(walk.until + 1)
        of_payments = payments.row.searchsorted(np.arange(len(last_payment) + 1)), payments.day, *steps
        for_peaks = _Look.of(looks.second, looks.second.schedule.is_for_peak)
        tail = 1 - (looks.first.level or 0.0)
        set_nodes = _SetNodes(first, second, sample, for_peaks, *of_payments, ~walk.terms.calls_margin, tail)
        later_discount = np.exp(walk.resolved.discount.log_discount(days / YEAR)) * (days > year)
        found = cls(_empty(spans, year), _empty(family_spans, year))
        rows = _Rows(last_payment, spans.starts, spans.last)
        family_rows = _Rows(families.largest(last_payment), family_spans.starts, family_spans.last)
        given = set_nodes, _shared(walk, looks), np.append(families.first_set, len(last_payment)), _table_of_h()
        room = np.zeros((2, _QUANTILE + 1, len(days))), np.empty((len(days), len(Statistic))), np.zeros(len(days), bool)
        _reduce_all(*given, *room, later_discount, rows, found.sets, family_rows, found.families)
        return found


def _empty(spans: Spans, year: int) -> Reduced:
    rows, count = len(spans.starts) - 1, len(spans.last)
    by_row, by_span = np.zeros((4, rows)), (np.zeros((count, _QUANTILE)), np.zeros(count), np.zeros(count, np.int64))
    return Reduced(np.zeros((rows, year + 1)), *by_row, *by_span)  # type: ignore[call-arg]


def _shared(walk: Walk, looks: Looks) -> _Shared:
    days = SharedDays.join([looks.first.shared_days(), looks.second.shared_days()])
    days = days[np.lexsort([days.day, days.family])]
    starts = days.family.searchsorted(np.arange(len(walk.families) + 1))
    return _Shared(starts, days.day, days.pfe, days.pfe - days.pfe_of_sets, days.pfe_of_lesser_sets)


@cache
def _table_of_h() -> Floats:
    """h(−z) for z from 0 to `_REACH`, and then zeros."""
    z = np.arange(_REACH * _STEPS_A_UNIT) / _STEPS_A_UNIT
    return np.append(bachelier(-z, 0, 1), [0.0, 0.0])


@lean
def _reduce_all(
    nodes: _SetNodes,
    shared: _Shared,
    first_set: Ints,
    table: Floats,
    both_series: Floats,
    by_day: Floats,
    is_node: Bools,
    later_discount: Floats,
    rows: _Rows,
    of_sets: Reduced,
    family_rows: _Rows,
    of_families: Reduced,
) -> None:
    series, total = both_series[0], both_series[1]
    for family in range(len(first_set) - 1):
        has_several = family_rows.span_starts[family + 1] > family_rows.span_starts[family]
        for row in range(first_set[family], first_set[family + 1]):
            days = _fill_days(nodes, row, table, by_day, is_node, series)
            _reduce(series, days, later_discount, rows, row, of_sets)
            for statistic in range(len(series) if has_several else 0):
                for day in range(days):
                    total[statistic, day] += series[statistic, day]
        if has_several:
            days = shared.day[shared.starts[family + 1] - 1] + 1
            _diversify(shared, family, total[_QUANTILE])
            _reduce(total, days, later_discount, family_rows, family, of_families)
            total[:, :days] = 0


@step_of_loop
def _diversify(shared: _Shared, family: int, pfe: Floats) -> None:
    """Turn the sum of the sets' pfe[day] into their counterparty's.

    A shared day takes the PFE that was found, as far as the lesser sets can account for the difference. So a
    counterparty with one set of any size has that set's PFE.
    """
    for node in range(shared.starts[family], shared.starts[family + 1]):
        last, leeway = shared.day[node], shared.of_lesser_sets[node]
        first = shared.day[node - 1] if last else -1
        for day in range(first + 1, last + 1):
            pfe[day] += shared.gap[node] + (last - day) / (last - first) * (shared.gap[node - 1] - shared.gap[node])
        pfe[last] += min(max(shared.pfe[node] - pfe[last], -leeway), leeway)


@step_of_loop
def _fill_days(nodes: _SetNodes, row: int, table: Floats, by_day: Floats, is_node: Bools, series: Floats) -> int:
    """Write series[statistic, day] of one set, and return how many days it has.

    Its nodes are gathered in by_day[day, statistic]. `is_node` is false between its uses.
    """
    days = 0
    for look in (nodes.first, nodes.second, nodes.sample):
        for node in range(look.starts[row], look.starts[row + 1]):
            if look.is_chosen[node]:
                is_node[look.day[node]], days = True, max(days, look.day[node] + 1)
                for statistic in range(by_day.shape[1]):
                    by_day[look.day[node], statistic] = look.statistics[node, statistic]
    payment, last_payment, before = nodes.payment_starts[row], nodes.payment_starts[row + 1], -1
    for day in range(days):
        if not is_node[day]:
            continue
        first_payment = payment
        while payment < last_payment and nodes.payment_day[payment] <= day:
            payment += 1
        if day > before + 1:
            own = slice(first_payment, payment)
            steps = nodes.payment_day[own], nodes.payment_mean[own], nodes.payment_deviation[own]
            _fill_between(by_day[before], by_day[day], before, day, steps, table, series)
        for statistic in range(_QUANTILE):
            series[statistic, day] = by_day[day, statistic]
        series[_QUANTILE, day], is_node[day], before = max(by_day[day, _QUANTILE], 0), False, day
    # Markov's inequality, so that a set without exposure gets no PFE from filling in or correcting.
    for day in range(days if nodes.has_gaps[row] else 0):
        series[_QUANTILE, day] = min(series[_QUANTILE, day], series[_EE, day] / nodes.tail)
    look = nodes.for_peaks
    for node in range(look.starts[row], look.starts[row + 1]):
        if look.is_chosen[node]:
            series[_QUANTILE, look.day[node]] = max(look.statistics[node, _QUANTILE], 0)
    return days


@step_of_loop
def _fill_between(
    left: Floats,
    right: Floats,
    first: int,
    last: int,
    steps: tuple[Ints, Singles, Singles],
    table: Floats,
    series: Floats,
) -> None:
    """The days after `first` and before `last`, of a set that calls no margin."""
    paid_on, mean_steps, deviation_steps = steps
    left_mean, right_mean = left[_EE] - left[_ENE], right[_EE] - right[_ENE]
    left_deviation, right_deviation = left[_DEVIATION], right[_DEVIATION]
    left_ee = _tail(left_mean, left_deviation, table) + max(left_mean, 0)
    right_ee = _tail(right_mean, right_deviation, table) + max(right_mean, 0)
    normal_ee, normal_ene = left_ee + right_ee, left_ee - left_mean + right_ee - right_mean
    of_ee, of_discounted_ee = _ratio(left, right, _EE, normal_ee), _ratio(left, right, _DISCOUNTED_EE, normal_ee)
    of_ene, of_discounted_ene = _ratio(left, right, _ENE, normal_ene), _ratio(left, right, _DISCOUNTED_ENE, normal_ene)
    # The paths say how much a step in the mean adds to discounted EE, better than the normal law does.
    normal_chances = _chance(left_mean, left_deviation) + _chance(right_mean, right_deviation)
    more_chance = (left[_CHANCE] + right[_CHANCE] - of_discounted_ee * normal_chances) / 2
    reach, spread = (
        max(left[_QUANTILE] + right[_QUANTILE] - left_mean - right_mean, 0),
        left_deviation + right_deviation,
    )
    deviations = min(reach / spread, 2 * _LARGEST_MULTIPLE) if spread > 0 else 0.0

    # Three rows serve as room, so that all but the search of the table can take several days at once.
    shifts, deviation_of_day, more_ee = series[_LENT], series[_BORROWED], series[_POSTED]
    whole = whole_deviation = paid = paid_deviation = 0.0
    for payment in range(len(paid_on)):
        whole, whole_deviation = whole + mean_steps[payment], whole_deviation + deviation_steps[payment]
    a_day, start = 1 / (last - first), first + 1
    for payment in range(len(paid_on) + 1):
        stop = paid_on[payment] if payment < len(paid_on) else last
        for day in range(np.uint64(start), np.uint64(stop)):
            share = (np.int64(day) - first) * a_day
            deviation = np.sqrt(left_deviation**2 + share * (right_deviation**2 - left_deviation**2))
            deviation_of_day[day] = max(deviation + share * whole_deviation - paid_deviation, 0)
            shifts[day] = share * whole - paid
        if payment < len(paid_on):
            start, paid, paid_deviation = stop, paid + mean_steps[payment], paid_deviation + deviation_steps[payment]
    for day in range(np.uint64(first + 1), np.uint64(last)):
        share = (np.int64(day) - first) * a_day
        mean = left_mean + share * (right_mean - left_mean) + shifts[day]
        more_ee[day] = _tail(mean, deviation_of_day[day], table) + max(mean, 0) - left_ee - share * (right_ee - left_ee)

    days = slice(first + 1, last)
    more, shift = more_ee[days], shifts[days]
    _line_plus(left[_EE], right[_EE], of_ee, more, 0.0, shift, series[_EE, days])
    _line_plus(left[_ENE], right[_ENE], of_ene, more, -of_ene, shift, series[_ENE, days])
    own = series[_DISCOUNTED_EE, days]
    _line_plus(left[_DISCOUNTED_EE], right[_DISCOUNTED_EE], of_discounted_ee, more, more_chance, shift, own)
    own = series[_DISCOUNTED_ENE, days]
    _line_plus(left[_DISCOUNTED_ENE], right[_DISCOUNTED_ENE], of_discounted_ene, more, -of_discounted_ene, shift, own)
    ends = left[_QUANTILE] - deviations * left_deviation, right[_QUANTILE] - deviations * right_deviation
    _line_plus(*ends, deviations, deviation_of_day[days], 1.0, shift, series[_QUANTILE, days])
    for day in range(np.uint64(first + 1), np.uint64(last)):
        series[_LENT, day], series[_BORROWED, day] = series[_DISCOUNTED_EE, day], series[_DISCOUNTED_ENE, day]
        series[_POSTED, day] = 0


@step_of_loop
def _line_plus(left: float, right: float, a: float, x: Floats, b: float, y: Floats, found: Floats) -> None:
    """max(the line + a·x + b·y, 0) on the days between those of `left` and `right`."""
    a_day = (right - left) / (len(found) + 1)
    for day in range(len(found)):
        found[day] = max(left + (day + 1) * a_day + a * x[day] + b * y[day], 0)


@step_of_loop
def _tail(mean: float, deviation: float, table: Floats) -> float:
    """s·h(−|μ|/s), by which a normal law's EE exceeds max(μ, 0)."""
    if not abs(mean) < _REACH * deviation:
        return 0.0
    place = abs(mean) / deviation * _STEPS_A_UNIT
    below = int(place)
    return float(deviation * (table[below] + (place - below) * (table[below + 1] - table[below])))


@step_of_loop
def _chance(mean: float, deviation: float) -> float:
    return erfc(-mean / (deviation * np.sqrt(2))) / 2 if deviation > 0 else 1.0 * (mean > 0)


@step_of_loop
def _ratio(left: Floats, right: Floats, statistic: int, normal: float) -> float:
    return min((left[statistic] + right[statistic]) / normal, _LARGEST_MULTIPLE) if normal > 0 else 0.0


@step_of_loop
def _reduce(series: Floats, days: int, later_discount: Floats, rows: _Rows, row: int, found: Reduced) -> None:
    """Of the first `days` days of series[statistic, day]. The later ones have no exposure."""
    ee, life = series[_EE, :days], min(rows.last_payment[row], len(later_discount) - 1)
    effective = total = effective_total = later = 0.0
    for day in range(days):
        effective, later = max(effective, ee[day]), later + ee[day] * later_discount[day]
        if 0 < day <= max(life, 1):
            total, effective_total = total + ee[day], effective_total + effective
    for day in range(min(days, found.first_year.shape[1])):
        found.first_year[row, day] = ee[day]
    found.lifetime_sum[row], found.later_sum[row], found.peak_ee[row] = total, later, effective
    found.effective_sum[row] = effective_total + effective * max(life + 1 - days, 0)

    first = 0
    for span in range(rows.span_starts[row], rows.span_starts[row + 1]):
        stop, peak, peak_day = rows.span_last[span] + 1, 0.0, first
        for statistic in range(_QUANTILE):
            own, total = series[statistic, first : min(stop, days)], 0.0
            for day in range(len(own)):
                total += own[day]
            found.means[span, statistic] = total / (stop - first)
        for day in range(first, min(stop, days)):
            if series[_QUANTILE, day] > peak:
                peak, peak_day = series[_QUANTILE, day], day
        found.peak_pfe[span], found.peak_day[span], first = peak, peak_day, stop
