"""A set's exposure on the days around a waypoint, without valuing it on them.

A set's value with its paid flows added back is smooth in time (Andersen, Pykhtin and Sokol, "Rethinking the Margin
Period of Risk", 2017). So both ends of a nearby day's margin period are the waypoint's, less the flows paid in
between, and those flows are exact on each path. Days then differ only where a flow enters or leaves.
"""

from dataclasses import dataclass

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.exposure.collateral import Agreement, FlowsInMpor
from scengen.exposure.later_years import MarginPeriod
from scengen.simulation.draws import BLOCK, TILE

_FEWEST_SAMPLED, _ONE_PATH_IN = 2 * BLOCK, 16


def sampled_paths(paths: int, turn: int) -> slice:
    """The paths on which nearby days are compared with a waypoint. They take turns, so that their errors cancel."""
    size = min(max(_FEWEST_SAMPLED, 1 << (paths // _ONE_PATH_IN).bit_length() >> 1), TILE, paths)
    first = turn % (paths // size) * size
    return slice(first, first + size)


@dataclass(frozen=True)
class NearbyDays:
    """Exposure on some days and sampled paths, beside a yardstick that is known on all paths.

    The yardstick is the waypoint's exposure had no flow fallen due in its margin period. What the sample misses of the
    yardstick's statistics is added to each day's, so a day without flows has the accuracy of all paths.
    """

    kind_of_day: Ints  # [day]: days between which no flow enters or leaves are of one kind
    exposure: Floats  # [kind, sampled path]
    yardstick: Floats  # [path]
    sample: slice
    uncalled: list[Floats | float]  # for each kind, that of the waypoint which it goes by, on all paths

    def mean(self, weights: Floats) -> Floats:
        """E(exposure × weights[path]) by [day]."""
        sampled_weights = weights[self.sample] / len(weights[self.sample])
        missed = self.yardstick @ weights / len(weights) - self.yardstick[self.sample] @ sampled_weights
        return np.asarray(np.maximum(self.exposure @ sampled_weights + missed, 0)[self.kind_of_day])

    def tail_size(self) -> Floats:
        """The fourth root of the fourth moment by [day], which ranks the days much as a high quantile does."""
        squares = np.square(self.exposure)
        return np.asarray((np.vecdot(squares, squares) ** 0.25)[self.kind_of_day])


def nearby_days(
    days: Ints,
    period: MarginPeriod,
    earlier: MarginPeriod,
    agreement: Agreement | None,
    paid_on: Ints,
    flows: Floats,
    sample: slice,
) -> NearbyDays:
    """flows[payment, sampled path] are the set's net flows on the days `paid_on`.

    `period` is the waypoint's, and `earlier` that of the waypoint before it. The flows cover both, and every day's.
    """
    look_back = agreement.look_back if agreement else 0
    # How many payments have been made by each end of a margin period.
    made_by_end, made_by_start = (np.searchsorted(paid_on, ends, side="right") for ends in (days, days - look_back))
    is_new = np.diff(made_by_end + made_by_start, prepend=-1) > 0
    kind_of_day, by_end, by_start = np.cumsum(is_new) - 1, made_by_end[is_new], made_by_start[is_new]
    at_waypoint, at_its_start = np.searchsorted(paid_on, [period.day, period.day - look_back], side="right")

    paid = _running_total(flows)
    net = (period.value[sample] + paid[at_waypoint]) - paid[by_end]
    if agreement is None:
        return NearbyDays(kind_of_day, np.maximum(net, 0), np.maximum(period.value, 0), sample, [0.0] * len(net))

    before_any_payment = period.value_before[sample] + paid[at_its_start]
    required = agreement.required(before_any_payment - paid[by_start])
    net -= required
    net -= agreement.independent_amount
    # A call wipes out what went before it, so a day goes by the last waypoint that no later flow has disturbed.
    goes_by_earlier = by_start < at_its_start
    for reference, kinds in ((earlier, goes_by_earlier), (period, ~goes_by_earlier)):
        if agreement.minimum_transfer and kinds.any():
            made = np.searchsorted(paid_on, reference.day - look_back, side="right")
            balance = agreement.required(before_any_payment - paid[made]) - np.asarray(reference.uncalled)[sample]
            net[kinds] += required[kinds] - agreement.after_call(balance, before_any_payment - paid[by_start[kinds]])
    uncalled = [earlier.uncalled if is_earlier else period.uncalled for is_earlier in goes_by_earlier]
    if agreement.flows_in_mpor != FlowsInMpor.BOTH:
        unpaid = _running_total(agreement.left_unpaid(flows))
        net += unpaid[by_end] - unpaid[by_start]
    balance_at_waypoint = agreement.required(period.value_before) - period.uncalled
    without_flows = period.value + period.flows - balance_at_waypoint - agreement.independent_amount
    return NearbyDays(kind_of_day, np.maximum(net, 0, out=net), np.maximum(without_flows, 0), sample, uncalled)


def _running_total(flows: Floats) -> Floats:
    """[payments made, path], from none."""
    total = np.zeros((len(flows) + 1, flows.shape[1]))
    for made, flow in enumerate(flows):  # several times faster than cumsum along this axis
        np.add(total[made], flow, out=total[made + 1])
    return total
