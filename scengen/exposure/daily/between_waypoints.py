"""A set's exposure on the days between two waypoints, without valuing it on them.

A set's value with its paid flows added back is smooth in time (Andersen, Pykhtin and Sokol, "Rethinking the Margin
Period of Risk", 2017). So a day's margin period is given the smooth move of the nearer waypoint's, and its own flows,
which are exact on each path. Days then differ only where a flow enters or leaves, or where a minimum transfer has the
calls replayed. This is done on a sample of the paths.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.exposure.collateral import FlowsInMpor
from scengen.exposure.daily.later_years import LastCall, MarginPeriod
from scengen.exposure.daily.margin_calls import Bridge, running_total
from scengen.market.dates import are_weekdays
from scengen.simulation.draws import BLOCK, TILE, Draws

_FEWEST_SAMPLED, _ONE_PATH_IN = 2 * BLOCK, 16


@dataclass(frozen=True)
class Gap:
    """The days between the waypoints `left` and `right`, which is the gap number `turn`."""

    left: int
    right: int
    turn: int
    draws: Draws
    as_of: int

    @cached_property
    def days(self) -> Ints:
        return np.arange(self.left + 1, self.right)

    @cached_property
    def nearer_right(self) -> Bools:
        return self.days > (self.left + self.right) / 2

    @cached_property
    def sample(self) -> slice:
        """The paths take turns, so that the samples' errors cancel. A power of two of them lies in one tile."""
        paths = self.draws.paths
        size = min(max(_FEWEST_SAMPLED, 2 ** int(np.log2(max(paths // _ONE_PATH_IN, 1)))), TILE, paths)
        first = self.turn % (paths // size) * size
        return slice(first, first + size)

    @cached_property
    def bridge(self) -> Bridge:
        """Day by day, on the sample."""
        sampled = Draws(self.draws.seed, self.draws.method, self.sample.start, self.sample.stop - self.sample.start)
        return Bridge.over(np.arange(self.left, self.right + 1), [sampled])

    def weekdays(self, days_earlier: int) -> Bools:
        return are_weekdays(self.as_of + self.bridge.days - days_earlier)


@dataclass(frozen=True)
class SampledDays:
    """A set's exposure on the first days of a gap, beside two yardsticks that are known on all paths.

    A yardstick is a waypoint's exposure had no flow fallen due in its margin period. What the sample misses of the
    nearer one's statistics is added to each day's, so a day without flows has the accuracy of all paths.
    """

    gap: Gap
    kind_of_day: Ints  # [day]: days of one kind have the same exposure
    exposure: Floats  # [kind, sampled path]
    yardsticks: Floats  # [left or right, path]
    last_call: LastCall | None  # at the left waypoint

    def __len__(self) -> int:
        return len(self.kind_of_day)

    def mean(self, weights: Floats) -> Floats:
        """E(exposure × weights[left or right, path]) by [day], with the weights of the nearer waypoint."""
        sample, side = self.gap.sample, self.gap.nearer_right[: len(self)].astype(np.int64)
        sampled_weights = weights[:, sample] / self.exposure.shape[1]
        on_all_paths = np.vecdot(self.yardsticks, weights) / weights.shape[1]
        missed = on_all_paths - np.vecdot(self.yardsticks[:, sample], sampled_weights)
        return np.asarray(np.maximum((self.exposure @ sampled_weights.T + missed)[self.kind_of_day, side], 0))

    def tail_size(self) -> Floats:
        """The fourth root of the fourth moment by [day], which ranks the days much as a high quantile does."""
        squares = np.square(self.exposure)
        return np.asarray((np.vecdot(squares, squares) ** 0.25)[self.kind_of_day])


def sampled_days(
    gap: Gap, count: int, left: MarginPeriod, right: MarginPeriod, paid_on: Ints, flows: Floats
) -> SampledDays:
    """The gap's first `count` days. flows[payment, sampled path] are the set's net flows on the days `paid_on`, which
    run from the start of the left waypoint's margin period to the right waypoint."""
    agreement, sample, days = right.agreement, gap.sample, gap.days[:count]
    look_back, replayed = agreement.look_back if agreement else 0, right.stretch is not None
    independent_amount = agreement.independent_amount if agreement else 0.0

    # How many payments have been made by each end of each day's margin period.
    made_by_end, made_by_start = (paid_on.searchsorted(ends, side="right") for ends in (days, days - look_back))
    made_before_right = int(paid_on.searchsorted(right.day - look_back, side="right"))
    is_new_kind = np.ones(count, dtype=bool)
    if not replayed:
        changes = made_by_end + made_by_start + gap.nearer_right[:count]
        is_new_kind[1:] = changes[1:] > changes[:-1]
    by_end, by_start = made_by_end[is_new_kind], made_by_start[is_new_kind]
    kinds_nearer_left = np.count_nonzero(is_new_kind & ~gap.nearer_right[:count])
    halves = slice(kinds_nearer_left), slice(kinds_nearer_left, None)

    # Exposure = the smooth move + what the collateral left uncovered at the start − the flows that changed hands.
    paid = running_total(flows)
    if agreement is None or agreement.flows_in_mpor == FlowsInMpor.BOTH:
        changed_hands = paid
    else:
        changed_hands = running_total(flows - agreement.left_unpaid(flows))
    net = changed_hands[by_start]
    net -= changed_hands[by_end]
    left_move, right_move = (period.value + period.flows - period.value_before for period in (left, right))
    moves = _mirrored_by_turns(left_move) if replayed else left_move, right_move
    for period, move, half, made in zip((left, right), moves, halves, (0, made_before_right), strict=True):
        net[half] += move[sample] - independent_amount
        if not (agreement and agreement.covers_in_full):
            value_before = period.value_before[sample] + paid[made] - paid[by_start[half]]
            net[half] += value_before - agreement.required(value_before) if agreement else value_before
    if agreement and right.stretch:
        made_by_call = np.append(paid_on.searchsorted(gap.days - look_back, side="right"), made_before_right)
        values = right.stretch.on_paths(sample).values(gap.bridge, paid, made_by_call)
        net += agreement.required(values[:count])
        net -= agreement.balances(np.asarray(left.balance)[sample], values, gap.weekdays(look_back))[:count]

    without_flows = [
        move + period.value_before - period.balance - independent_amount
        for period, move in zip((left, right), moves, strict=True)
    ]
    kind_of_day = np.cumsum(is_new_kind) - 1
    return SampledDays(gap, kind_of_day, np.maximum(net, 0, out=net), np.maximum(without_flows, 0), left.call)


def _mirrored_by_turns(move: Floats) -> Floats:
    """The left waypoint's move also drives the calls that are replayed, whereas a day's own move comes after its call.

    Mirroring it on every other path keeps its size, and takes away the correlation.
    """
    mirrored = move.copy()
    mirrored[::2] = 2 * move.mean() - move[::2]
    return mirrored
