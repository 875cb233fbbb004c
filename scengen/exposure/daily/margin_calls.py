"""Margin calls between two days on which a set's value is known."""

from dataclasses import dataclass

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.compiled.loops import compiled
from scengen.models.protocol import Stream
from scengen.simulation.draws import Draws

# How many days before the last the calls are replayed on all paths. A call wipes out what went before it, so the
# recent ones matter most.
_CALL_LAGS = np.array([1, 2, 4, 7, 11, 17, 26, 40, 60, 90, 135, 200, 300, 450, 700])


@dataclass(frozen=True)
class Stretch:
    """A set's value between two days, by [path].

    With the flows paid on the way added back the value is smooth, so a Brownian bridge can stand in for it.
    """

    first_value: Floats
    smooth_move: Floats  # to the last day
    deviation: Floats  # of that move, as far as it could be foreseen on each path

    def on_paths(self, paths: slice) -> "Stretch":
        return Stretch(self.first_value[paths], self.smooth_move[paths], self.deviation[paths])

    def values(self, bridge: "Bridge", paid: Floats, payments_made: Ints) -> Floats:
        """[step, path]. paid[payments_made[step]] is what has been paid since the first day."""
        values = np.empty_like(bridge.noise)
        ends = self.first_value, self.smooth_move, self.deviation
        _fill_values(*ends, bridge.share_gone, bridge.noise, paid, payments_made, values)
        return values


@dataclass(frozen=True)
class Bridge:
    """A Brownian bridge from 0 to 0, whose free walk would end with variance 1, on the days after its first."""

    days: Ints
    share_gone: Floats  # [step], of the whole time
    noise: Floats  # [step, path]

    @classmethod
    def over(cls, days: Ints, tiles: list[Draws]) -> "Bridge":
        share_gone = (days[1:] - days[0]) / (days[-1] - days[0])
        label = Stream.MARGIN_CALLS, int(days[-1]), len(days)
        normals = np.hstack([tile.normals((len(share_gone),), *label) for tile in tiles])
        walk = running_total(np.sqrt(np.diff(share_gone, prepend=0))[:, None] * normals)[1:]
        return cls(days[1:], share_gone, walk - share_gone[:, None] * walk[-1])


def thinned_days(first: int, last: int, as_of: int) -> Ints:
    """Both days, and weekdays between them that close in on the last."""
    lagged = np.datetime64(as_of, "D") + (last - _CALL_LAGS)
    weekdays = np.busday_offset(lagged, 0, roll="preceding").astype(np.int64) - as_of
    return np.union1d([first, last], weekdays[weekdays > first])


def running_total(amounts: Floats) -> Floats:
    """[how many are added, path] of amounts[item, path], from none."""
    total = np.empty((len(amounts) + 1, amounts.shape[1]))
    _add_up(np.ascontiguousarray(amounts), total)
    return total


@compiled
def _add_up(amounts: Floats, total: Floats) -> None:
    for path in range(amounts.shape[1]):
        total[0, path] = 0.0
    for item in range(len(amounts)):
        for path in range(amounts.shape[1]):
            total[item + 1, path] = total[item, path] + amounts[item, path]


@compiled
def _fill_values(
    first: Floats, move: Floats, deviation: Floats, share: Floats, noise: Floats, paid: Floats, made: Ints, out: Floats
) -> None:
    for step in range(out.shape[0]):
        paid_so_far, share_gone = paid[made[step]], share[step]
        for path in range(out.shape[1]):
            smooth = first[path] + share_gone * move[path] + deviation[path] * noise[step, path]
            out[step, path] = smooth - paid_so_far[path]
