"""Simulated paths on any day: on the grid as stored, and in between from a seeded bridge."""

from bisect import bisect_left
from collections.abc import Callable
from copy import copy

import numpy as np
from cachetools import LRUCache

from scengen.arrays import Bools, Floats, Ints
from scengen.compiled.loops import compiled
from scengen.market.dates import YEAR
from scengen.models.bridge import knot_days
from scengen.models.joint import JointModel
from scengen.models.protocol import Paths, Step, Stream
from scengen.simulation.draws import Draws

# A grid date's number -> all paths on that one date.
PathSource = Callable[[int], Paths]


class Simulation:
    """For one thread. It keeps up to `memory` bytes of bridges, because neighbouring dates need the same ones."""

    def __init__(self, model: JointModel, days: Ints, draws: Draws, source: PathSource, memory: int = 2**28) -> None:
        self.model, self.days, self.draws, self.source = model, days, draws, source
        self.knots = knot_days(days)
        self._state_rows = len(model.initial_state)
        self._knots, self._first_knots = self.knots.tolist(), self.knots.searchsorted(days).tolist()
        self.date_of_day = {day: date for date, day in enumerate(days.tolist())}
        self._extents: dict[int, tuple[Floats, Floats]] = {}
        self._bridges: LRUCache[tuple[int, int], Floats] = LRUCache(memory, getsizeof=_bytes)
        self._days_between: LRUCache[tuple[int, int], Floats] = LRUCache(memory // 4, getsizeof=_bytes)
        self._by_halves, self._days_at_hand = True, days

    @classmethod
    def simulated(cls, model: JointModel, days: Ints, draws: Draws, dates: int) -> "Simulation":
        """The first `dates` dates, held in memory. They equal the same dates of a stored cube."""
        tiles = [model.simulate(days, tile, dates) for tile in draws.tiles()]
        paths = Paths(*(np.concatenate([vars(tile)[name] for tile in tiles], axis=-1) for name in vars(tiles[0])))
        simulation = cls(model, days, draws, paths.on)
        simulation._days_at_hand = days[:dates]
        return simulation

    def extent(self, day: int) -> tuple[Floats, Floats]:
        """Centre and half-width [factor] of the states on the grid dates at or around a day."""
        before, after = int(self.days.searchsorted(day, side="right")) - 1, int(self.days.searchsorted(day))
        for date in {before, after} - self._extents.keys():
            [state] = self.source(date).state
            self._extents[date] = state.min(axis=1), state.max(axis=1)
        (first_low, first_high), (last_low, last_high) = self._extents[before], self._extents[after]
        low, high = np.minimum(first_low, last_low), np.maximum(first_high, last_high)
        return (high + low) / 2, (high - low) / 2

    def interpolation(self, wanted: Ints, day: int) -> tuple[Ints, Floats]:
        """The anchor days, which end with `day`, and weights [wanted, anchor] that are linear between them."""
        known = self.knots[: self.knots.searchsorted(day) + 1].copy()
        known[-1] = day
        left, right = known.searchsorted(wanted, side="right") - 1, known.searchsorted(wanted)
        share = (wanted - known[left]) / np.maximum(known[right] - known[left], 1)
        is_used = known == day
        is_used[left] = is_used[right] = True
        [used] = is_used.nonzero()
        weights, rows = np.zeros((len(wanted), len(used))), np.arange(len(wanted))
        weights[rows, used.searchsorted(right)] = share
        weights[rows, used.searchsorted(left)] = 1 - share
        return known[used], weights

    def at(self, anchors: Ints, tile: Draws, growth: bool) -> Floats:
        """[anchor, row, path] of the state, followed by each currency's growth if that is asked for."""
        rows = len(self.model.initial_state) + growth * len(self.model.currencies)
        return self.rows_at(anchors, tile, np.arange(rows))

    def rows_at(self, anchors: Ints, tile: Draws, rows: Ints, out: Floats | None = None) -> Floats:
        """[anchor, row, path] of some of those rows. The anchors ascend, and a growth is 0 at the last."""
        values = np.empty((len(anchors), len(rows), tile.paths)) if out is None else out
        days, knots, is_growth = anchors.tolist(), self.knots.searchsorted(anchors), rows >= self._state_rows
        steps = np.maximum(self.days.searchsorted(anchors) - 1, 0).tolist()
        between_knots = np.flatnonzero(self.knots[knots] != anchors).tolist()
        # A bridge's growths count from the start of its step, so each step adds what they were then.
        origin, has_growth, stop = np.zeros((len(rows), tile.paths)), is_growth.any(), len(days)
        if has_growth:
            origin[is_growth] = -self._bridged(steps[-1], days[-1], tile)[rows[is_growth]]
        for step in range(steps[-1], steps[0] - 1, -1) if has_growth else sorted(set(steps), reverse=True):
            own = slice(bisect_left(steps, step), stop)
            if not has_growth and all(day in self.date_of_day for day in days[own]):
                for day, on_the_day in zip(days[own], values[own], strict=True):
                    on_the_day[:] = self.source(self.date_of_day[day]).state[0][rows, tile.span]
            else:
                places, goes_back = knots[own] - self._first_knots[step], is_growth & (step < steps[-1])
                _copy_knots(self._bridge(step, tile), places, rows, goes_back, origin, values[own])
            for anchor in (anchor for anchor in between_knots if steps[anchor] == step):
                np.add(self._bridged(step, days[anchor], tile)[rows], origin, out=values[anchor])
            stop = own.start
        return values

    def state_on(self, day: int, tile: Draws) -> Floats:
        """[factor, path] as a fixing on that day sees it: linear between the knots."""
        anchors, weights = self.interpolation(np.array([day]), int(self.knots[np.searchsorted(self.knots, day)]))
        return np.tensordot(weights[0], self.at(anchors, tile, growth=False), axes=1)

    def deflator(self, day: int) -> Floats:
        """[path]: what turns money on that day into a price today, as 1/numeraire does on the grid's dates.

        Between them the money is left in the bank account until the next one, which is right under every measure.
        """
        date = int(np.searchsorted(self.days, day))
        on_the_grid: Floats = 1 / self.source(date).numeraire[0]
        if self.days[date] == day:
            return on_the_grid
        ends, model = np.array([day, self.days[date]]), self.model
        growth = np.array([model.growth(model.currencies[0])])
        paths = np.concatenate([self.rows_at(ends, tile, growth)[:, 0] for tile in self.draws.tiles()], axis=1)
        [log_interest] = np.diff(paths + model.reporting.known_growth(ends / YEAR)[:, None], axis=0)
        return np.asarray(on_the_grid * np.exp(log_interest))

    def as_in_format_1(self) -> "Simulation":
        """With each day between two knots drawn from those alone, which is how format 1's profiles were made."""
        alone = copy(self)
        alone._by_halves, alone._days_between = False, LRUCache(0, getsizeof=_bytes)
        return alone

    def _bridged(self, step: int, day: int, tile: Draws) -> Floats:
        """Between two knots the days are drawn by halving, so that any of them together have the right law."""
        path, position = self._bridge(step, tile), bisect_left(self._knots, day)
        knot = position - self._first_knots[step]
        first, last = self._knots[position - 1], self._knots[position]
        left, right = path[knot - 1], path[knot]
        while last != day:
            middle = (first + last) // 2 if self._by_halves else day
            if (value := self._days_between.get((middle, tile.first))) is None:
                normals = tile.normals((2, path.shape[1]), Stream.LOOK_BACK, middle)
                value = self.model.between(np.array([first, middle, last]), left, right, normals).copy()
                if value.nbytes <= self._days_between.maxsize:
                    self._days_between[middle, tile.first] = value
            if day <= middle:
                last, right = middle, value
            else:
                first, left = middle, value
        return np.asarray(right)

    def _bridge(self, step: int, tile: Draws) -> Floats:
        if (path := self._bridges.get((step, tile.first))) is None:
            ends = (self.source(date) for date in (step, step + 1))
            left, right = (np.vstack([end.state[0][:, tile.span], end.carry[0][:, tile.span]]) for end in ends)
            path = np.ascontiguousarray(self.model.bridge(Step(self._days_at_hand, step, left, right), tile))
            if path.nbytes <= self._bridges.maxsize:
                self._bridges[step, tile.first] = path
        return path


@compiled
def _copy_knots(bridge: Floats, places: Ints, rows: Ints, goes_back: Bools, origin: Floats, out: Floats) -> None:
    """out[knot, row] = bridge[places, rows] + origin[row].

    Where it `goes_back`, the origin is at the step's end. Taking off the step's growth moves it to the start.
    """
    for position, row in enumerate(rows):
        start = origin[position]
        if goes_back[position]:
            whole_step = bridge[-1, row]
            for path in range(len(start)):
                start[path] -= whole_step[path]
        for knot, place in enumerate(places):
            given, written = bridge[place, row], out[knot, position]
            for path in range(len(start)):
                written[path] = given[path] + start[path]


def _bytes(array: Floats) -> int:
    return array.nbytes
