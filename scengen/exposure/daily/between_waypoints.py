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
from scengen.compiled.loops import compiled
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
class Windows:
    """Which of a set's payments fall in each day's margin period. Days of one kind have the same exposure."""

    kind_of_day: Ints  # [day]
    made_by_start: Ints  # [kind]: how many payments have been made when the period starts
    made_by_end: Ints  # [kind]
    halves: tuple[slice, slice]  # the kinds nearer the left waypoint, and the right
    made_by_waypoints: tuple[int, int]  # when their periods start

    @classmethod
    def of(cls, gap: Gap, count: int, look_back: int, paid_on: Ints, every_day_differs: bool) -> "Windows":
        """For the gap's first `count` days. `paid_on` starts with the left waypoint's margin period."""
        days, nearer_right = gap.days[:count], gap.nearer_right[:count]
        by_start, by_end = (
            paid_on.searchsorted(days - look_back, side="right"),
            paid_on.searchsorted(days, side="right"),
        )
        is_new = np.ones(count, dtype=bool)
        if not every_day_differs:
            changes = by_start + by_end + nearer_right
            is_new[1:] = changes[1:] > changes[:-1]
        nearer_left = np.count_nonzero(is_new & ~nearer_right)
        made_by_waypoints = 0, int(paid_on.searchsorted(gap.right - look_back, side="right"))
        halves = slice(nearer_left), slice(nearer_left, None)
        return cls(is_new.cumsum() - 1, by_start[is_new], by_end[is_new], halves, made_by_waypoints)


@dataclass(frozen=True)
class SampledDays:
    """A set's exposure on the first days of a gap, beside two yardsticks that are known on all paths.

    A yardstick is a waypoint's exposure had no flow fallen due in its margin period. What the sample misses of the
    nearer one's statistics is added to each day's, so a day without flows has the accuracy of all paths.
    """

    gap: Gap
    periods: tuple[MarginPeriod, MarginPeriod]  # the waypoints'
    windows: Windows
    paid: Floats  # [payments made, sampled path]
    exposure: Floats  # [kind, sampled path]
    yardsticks: tuple[Floats, Floats]  # left and right, by [path]

    def __len__(self) -> int:
        return len(self.windows.kind_of_day)

    @property
    def last_call(self) -> LastCall | None:
        left, _ = self.periods
        return left.call

    def on(self, day_number: int) -> Floats:
        """[sampled path], on the gap's day of that number."""
        return np.asarray(self.exposure[self.windows.kind_of_day[day_number]])

    def mean(self, weights: Floats) -> Floats:
        """E(exposure × weights[left or right, path]) by [day], with the weights of the nearer waypoint."""
        sample, by_kind = self.gap.sample, np.empty(len(self.exposure))
        for kinds, yardstick, of_side in zip(self.windows.halves, self.yardsticks, weights, strict=True):
            sampled_weights = of_side[sample] / self.exposure.shape[1]
            missed = yardstick.dot(of_side) / len(of_side) - yardstick[sample].dot(sampled_weights)
            by_kind[kinds] = self.exposure[kinds].dot(sampled_weights) + missed
        return np.maximum(by_kind, 0)[self.windows.kind_of_day]

    def tail_size(self) -> Floats:
        """The fourth root of the fourth moment by [day], which ranks the days much as a high quantile does."""
        squares = np.square(self.exposure)
        return np.asarray((np.vecdot(squares, squares) ** 0.25)[self.windows.kind_of_day])


def sampled_days(
    gap: Gap, count: int, left: MarginPeriod, right: MarginPeriod, paid_on: Ints, flows: Floats
) -> SampledDays:
    """The gap's first `count` days. flows[payment, sampled path] are the set's net flows on the days `paid_on`, which
    run from the start of the left waypoint's margin period to the right waypoint."""
    agreement, sample = right.agreement, gap.sample
    look_back, independent_amount = (agreement.look_back, agreement.independent_amount) if agreement else (0, 0.0)
    windows = Windows.of(gap, count, look_back, paid_on, every_day_differs=right.stretch is not None)

    # Exposure = the smooth move + what the collateral left uncovered at the start − the flows that changed hands.
    paid = running_total(flows)
    if agreement is None or agreement.flows_in_mpor == FlowsInMpor.BOTH:
        changed_hands = paid
    else:
        changed_hands = running_total(np.where(agreement.stays_owed(flows), 0.0, flows))
    moves = mirrored_by_turns(left.smooth_move) if right.stretch else left.smooth_move, right.smooth_move
    net = np.empty((len(windows.made_by_start), paid.shape[1]))
    covered_beyond = (-agreement.own_threshold, agreement.threshold) if agreement else (-np.inf, np.inf)
    for period, move, kinds, made in zip((left, right), moves, windows.halves, windows.made_by_waypoints, strict=True):
        gain, unpaid_value = move[sample] - independent_amount, period.value_before[sample] + paid[made]
        by_start, by_end = windows.made_by_start[kinds], windows.made_by_end[kinds]
        _fill_net(gain, unpaid_value, *covered_beyond, paid, changed_hands, by_start, by_end, net[kinds])
    if agreement and right.stretch:
        made_by_call = paid_on.searchsorted(gap.bridge.days - look_back, side="right")
        values = right.stretch.on_paths(sample).values(gap.bridge, paid, made_by_call)
        net += agreement.required(values[:count])
        net -= agreement.balances(np.asarray(left.balance)[sample], values, gap.weekdays(look_back))[:count]

    left_yardstick = np.maximum(moves[0] + left.uncovered, 0) if right.stretch else left.exposure_without_flows
    yardsticks = left_yardstick, right.exposure_without_flows
    return SampledDays(gap, (left, right), windows, paid, np.maximum(net, 0, out=net), yardsticks)


@compiled
def _fill_net(
    gain: Floats,
    unpaid_value: Floats,
    lowest: float,
    highest: float,
    paid: Floats,
    changed_hands: Floats,
    by_start: Ints,
    by_end: Ints,
    net: Floats,
) -> None:
    """net[kind, path]. `unpaid_value` is the value at a period's start had nothing been paid; between `lowest` and
    `highest` the collateral leaves it uncovered."""
    for kind in range(len(net)):
        start, end = by_start[kind], by_end[kind]
        for path in range(len(gain)):
            value = unpaid_value[path] - paid[start, path]
            uncovered = lowest if value < lowest else highest if value > highest else value
            net[kind, path] = gain[path] + uncovered - (changed_hands[end, path] - changed_hands[start, path])


def mirrored_by_turns(move: Floats, transposed: bool = False) -> Floats:
    """The left waypoint's move also drives the calls that are replayed, whereas a day's own move comes after its call.

    Mirroring it about its mean on every other path keeps its size, and takes away the correlation. `transposed` turns
    weights on the result into weights on the move.
    """
    mirrored = move.copy()
    mirrored[::2] = -move[::2]
    if transposed:
        return np.asarray(mirrored + 2 * move[::2].sum() / len(move))
    mirrored[::2] += 2 * move.mean()
    return mirrored
