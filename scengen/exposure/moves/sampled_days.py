"""A few hundred days of each set, with weights that turn their sum into the sum over all its days.

Every set takes multiples of the same few strides, so that sets share their days. The stride grows with time.

Under margin, each payment changes exposure for exactly a margin period L. A stride that divides L gives that change its
exact weight wherever it falls, and finds the day of each call among its own. One stride fades into the next.

Without margin, a day stands for those around it as far as the payments between it and its neighbours.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints, ranges
from scengen.exposure.walk import Walk
from scengen.market.dates import ALL_DAYS, YEAR
from scengen.products.cashflows import Columns

_STRIDES = np.array([1, 2, 4, 7, 14, 28, 56])  # days, where no margin period sets them
_FEWEST_STEPS, _MOST_STEPS = 32, 64  # a stride starts at so many times its length
_EARLY_EXPOSURE = 32_000  # over the mean day of a margined set's exposure, this gives its number of steps
_FADE = 0.5  # of the day on which a stride starts, for so long it fades in
# Of a margin period's deviation. Up to this a minimum transfer holds back as much on one day in 28 as on each.
_SLIGHT_TRANSFER, _USUAL_PERIOD = 0.6, 28
_RISK_OF_A_RATE, _DRIFT, _LARGE_PAYMENT = 0.01, 0.001, 0.1  # shares of a notional, the first two in a year


@dataclass(frozen=True)
class SampledDays(Columns):
    """Ordered by row and then by day. A day without a weight only serves a later one's collateral."""

    row: Ints
    day: Ints
    weight: Floats  # in days


def sampled_days(walk: Walk, spans: pd.DataFrame) -> SampledDays:
    """`spans` are the sets' stored ones, by `row`. No model's volatility and no other set changes a set's days."""
    terms, stop = walk.terms, np.minimum(walk.last_day, walk.until + 1)
    period, (size, mean_day) = terms.look_back * terms.calls_margin, _size_and_mean_day(spans, len(terms))
    slight = _SLIGHT_TRANSFER * np.sqrt(np.pi / 2) * size
    has_minimum = terms.calls_margin & (terms.minimum_transfer > 0)
    shortened = np.divide(slight, terms.minimum_transfer, out=np.full(len(terms), np.inf), where=has_minimum) ** 3
    longest = np.maximum(np.where(period > 0, period, _USUAL_PERIOD) * shortened, 1)
    steps = np.clip(_EARLY_EXPOSURE / np.maximum(mean_day, 1), _FEWEST_STEPS, _MOST_STEPS)

    payment_keys, payments = _payments(walk, stop)
    parts = [_between_payments(walk, stop * (period == 0), longest, payment_keys, payments)]
    for length in np.unique(period[period > 0]).tolist():
        parts.append(_by_margin_period(length, stop * (period == length), longest, steps))
    unpaid = payment_keys[terms.stops_paying[payment_keys // ALL_DAYS]]
    keys, weights = _added_up([*parts, (unpaid, np.zeros(len(unpaid)))])
    row, day = np.divmod(keys, ALL_DAYS)
    found = SampledDays(row, day, weights)[day < stop[row]]

    # Where the grid ends before a set does, its last day with a weight stands for all that are left.
    weighted = np.flatnonzero(found.weight)
    last = weighted[np.diff(found.row[weighted], append=-1) != 0]
    left_over = (stop - np.bincount(found.row, found.weight, len(stop))) * (stop < walk.last_day)
    found.weight[last] += left_over[found.row[last]]
    return found


def _size_and_mean_day(spans: pd.DataFrame, sets: int) -> tuple[Floats, Floats]:
    """By [set], the usual size of its value less collateral, and the day around which that lies.

    Initial margin is put back, about. Each day counts by its own size, so a tiny long trade changes neither.
    """
    sizes = (spans["ee"] + spans["ene"] + spans["posted_margin"] / 2).to_numpy()
    weights = sizes * (spans["last"] - spans["first"] + 1).to_numpy()
    total = np.maximum(np.bincount(spans["row"], weights, sets), np.finfo(float).tiny)
    middles = (spans["first"] + spans["last"]).to_numpy() / 2
    size, mean_day = (np.bincount(spans["row"], weights * each, sets) / total for each in (sizes, middles))
    return size, mean_day


def _payments(walk: Walk, stop: Ints) -> tuple[Ints, Floats]:
    """The key of each day up to `stop` on which a set may pay or an option expires, and about how much is at stake."""
    valuer, linear = walk.valuer, walk.valuer.linear
    claims, holdings = linear.book.claims, linear.ladder.holdings
    row, claim = np.repeat(np.arange(len(stop)), np.diff(holdings.starts)), holdings.claim
    keys, amounts = row * ALL_DAYS + claims.settled[claim], holdings.amount * linear.face_values()[claim]
    parts = [(keys, np.abs(amounts * claims.accrual[claim]) * _RISK_OF_A_RATE / YEAR)]
    for currency in np.unique(claims.currency):
        is_own = claims.currency[claim] == currency
        own_keys, net = _added_up([(keys[is_own], amounts[is_own])])
        parts.append((own_keys, np.abs(net)))
    trade, day = valuer.options.event_days()
    parts.append((valuer.row_of_trade[trade] * ALL_DAYS + day, _RISK_OF_A_RATE * np.abs(valuer.notional[trade])))
    keys, sizes = _added_up(parts)
    is_due = (keys % ALL_DAYS > 0) & (keys % ALL_DAYS <= stop[keys // ALL_DAYS])
    return keys[is_due], sizes[is_due]


def _by_margin_period(period: int, stop: Ints, longest: Floats, steps: Floats) -> tuple[Ints, Floats]:
    """Keys, which may repeat, and their weights. The arrays given are by [set]."""

    def share(stride: float, row: Ints, day: Ints) -> Floats:
        """How far this stride and the longer ones have taken over."""
        faded_in = np.clip((day / (steps[row] * stride) - 1) / _FADE, 0, 1)
        return np.asarray(faded_in * (stride <= longest[row]) if stride > 1 else np.ones(len(day)))

    strides, keys, weights = [days for days in range(1, period + 1) if period % days == 0], [], []
    for stride, longer in zip(strides, [*strides[1:], ALL_DAYS], strict=True):
        row, number = ranges(0 * stop, -(-stop // stride))
        weight = stride * (share(stride, row, number * stride) - share(longer, row, number * stride))
        row, day, weight = row[weight > 0], number[weight > 0] * stride, weight[weight > 0]
        keys += [row * ALL_DAYS + day, row * ALL_DAYS + np.maximum(day - period, 0)]
        weights += [weight, 0 * weight]
    return np.concatenate(keys), np.concatenate(weights)


def _between_payments(
    walk: Walk, stop: Ints, longest: Floats, payment_keys: Ints, payments: Floats
) -> tuple[Ints, Floats]:
    """Keys and their weights. Two neighbours share the days between them at the mean day of the payments there."""
    notional = np.bincount(walk.resolved.set_of_trade, np.abs(walk.resolved.flows.notional), len(stop))
    is_own = stop[payment_keys // ALL_DAYS] > 0
    payment_keys, payments = payment_keys[is_own], payments[is_own]
    paying, paid_on = np.divmod(payment_keys, ALL_DAYS)
    parts = [payment_keys[(payments > _LARGE_PAYMENT * notional[paying]) & (paid_on < stop[paying])]]
    for stride, longer in zip(_STRIDES.tolist(), [*_STRIDES[1:].tolist(), ALL_DAYS], strict=True):
        end = np.where(longer <= longest, np.minimum(stop, _FEWEST_STEPS * longer), stop) * (stride <= longest)
        row, number = ranges(np.full(len(stop), _FEWEST_STEPS * (stride > 1)), -(-end // stride))
        parts.append(row * ALL_DAYS + number * stride)
    keys = np.unique(np.concatenate(parts))
    row, day = np.divmod(keys, ALL_DAYS)
    is_last = np.diff(row, append=-1) != 0
    following = np.where(is_last, stop[row], np.roll(day, -1))
    # A value also drifts, which pulls the border to the middle unless the payments are larger.
    drift = _DRIFT * notional[row] * (following - day) / YEAR + np.finfo(np.float32).tiny
    middle, gap = np.where(is_last, following, (day + following + 1) / 2), keys.searchsorted(payment_keys) - 1
    border = (drift * middle + np.bincount(gap, payments * paid_on, len(keys))) / (
        drift + np.bincount(gap, payments, len(keys))
    )
    return keys, border - np.where(day == 0, 0, np.roll(border, 1))


def _added_up(parts: list[tuple[Ints, Floats]]) -> tuple[Ints, Floats]:
    """The distinct keys, each with the sum of its numbers."""
    keys, position = np.unique(np.concatenate([keys for keys, _ in parts]), return_inverse=True)
    return keys, np.bincount(position, np.concatenate([numbers for _, numbers in parts]), len(keys)).astype(float)
