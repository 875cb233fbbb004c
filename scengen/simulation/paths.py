"""Simulated paths on any day: on the grid as stored, and in between from a seeded bridge."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from operator import itemgetter

import numpy as np
from cachetools import LRUCache

from scengen.arrays import Floats, Ints, Singles, joined
from scengen.compiled import lanes
from scengen.compiled.exponentials import expm1
from scengen.compiled.lanes import aligned
from scengen.compiled.loops import lean
from scengen.market.dates import YEAR
from scengen.models.bridge import knot_days
from scengen.models.joint import JointModel
from scengen.models.midpoints import Gaps, Midpoints
from scengen.models.protocol import Paths, Step
from scengen.simulation.draws import Draws
from scengen.simulation.tails import path_scales, simulate, stretch

# A grid date's number -> all paths on that one date.
PathSource = Callable[[int], Paths]

_ABSENT = -1
_DAYS_KEPT = 512  # enough to look back on a yearly coupon's fixing
_NORMALS_AT_ONCE = 2**21
_PIECE = 64  # paths


class Simulation:
    """A model's paths on any day, for one thread. A day's values never depend on which other days are asked for.

    Each step of the grid is bridged to its knots. Between two knots the middle day is drawn first, then the middle
    of each half, and so on, so that any days together have the right law.

    The days in use lie in `moves`, by [slot, row, path]. Its rows are the state less today's, and then each
    currency's growth since today. Single precision holds those to 1e-7 of their size.
    """

    def __init__(
        self,
        model: JointModel,
        days: Ints,
        draws: Draws,
        source: PathSource,
        memory: int = 2**28,
        dates: int | None = None,
        midpoints: Midpoints | None = None,
    ) -> None:
        """`source` has the first `dates` dates of the grid `days`, by default all. `memory` is in bytes."""
        self.model, self.days, self.draws, self.source = model, days, draws, source
        self.days_at_hand = days[:dates]
        self.knots, self._given_midpoints = knot_days(self.days_at_hand), midpoints
        self._today = np.append(model.initial_state, np.zeros(len(model.currencies)))
        self._growths = slice(len(model.initial_state), None)
        self._growth_by_date = [np.zeros((len(model.currencies), draws.paths))]
        self._bridges: LRUCache[int, Floats] = LRUCache(2)

        self._knot_of_day = np.full(self.knots[-1] + 1, _ABSENT)
        self._knot_of_day[self.knots] = np.arange(len(self.knots))

        slots = min(
            _DAYS_KEPT + len(self.knots), memory // (4 * len(self._today) * draws.paths), int(self.knots[-1]) + 1
        )
        self.moves: Singles = aligned((slots, len(self._today), draws.paths), np.float32)
        self._slot_of_day, self._day_of_slot = np.full(self.knots[-1] + 1, _ABSENT), np.full(slots, _ABSENT)
        self._last_use, self._requests = np.zeros(slots, dtype=np.int64), 0

    @classmethod
    def simulated(cls, model: JointModel, days: Ints, draws: Draws, dates: int) -> "Simulation":
        """The first `dates` dates, held in memory. They equal the same dates of a stored cube."""
        tiles = [simulate(model, days, tile, dates) for tile in draws.tiles()]
        paths = Paths(*(joined([vars(tile)[name] for tile in tiles], axis=-1) for name in vars(tiles[0])))
        return cls(model, days, draws, paths.on, dates=dates)

    def on_first_paths(self, paths: int) -> "Simulation":
        """Whole blocks of paths, which are the same on every day whether or not the later ones are drawn."""

        def source(date: int) -> Paths:
            return Paths(*(array[..., :paths] for array in vars(self.source(date)).values()))

        draws, dates = replace(self.draws, paths=paths), len(self.days_at_hand)
        return Simulation(self.model, self.days, draws, source, self.moves.nbytes, dates, self._midpoints)

    def slots(self, days: Ints) -> Ints:
        """Where those days lie in `moves`. The next request may move them, and may replace that array."""
        self._requests += 1
        if (slots := self._slot_of_day[days]).min(initial=0) != _ABSENT:
            self._last_use[slots] = self._requests
            return np.asarray(slots)
        gaps, is_needed = (
            self._gaps_leading_to(np.unique(days[slots == _ABSENT])),
            np.zeros(len(self._slot_of_day), bool),
        )
        is_needed[days] = is_needed[gaps] = True
        new = self._make_room(np.flatnonzero(is_needed))
        self._fill_knots(new[self._knot_of_day[new] != _ABSENT])
        at_once = max(1, _NORMALS_AT_ONCE // self.moves[0].size)
        for some in (gaps[first : first + at_once] for first in range(0, len(gaps), at_once)):
            normals = self.draws.normals_of_days(some[:, 1], len(self._today))
            self._midpoints.fill(Gaps(some, self._slot_of_day[some], normals, self._noise_scales), self.moves)
        return np.asarray(self._slot_of_day[days])

    def states(self, currency: str, days: Ints) -> Floats:
        """A currency's factors [day, factor, path]."""
        slots, rows = self.slots(days), self.model.factors(currency)
        return np.asarray(self.moves[slots, rows] + self._today[rows, None])

    def growth(self, currency: str, days: Ints) -> Floats:
        """[day, path] since today: the logarithm of a currency's bank account, less the model's `known_growth`."""
        slots = self.slots(days)
        return np.asarray(self.moves[slots, self.model.growth(currency)], dtype=float)

    def exchange_rate(self, currency: str, days: Ints) -> Floats:
        """X[day, path], which is 1 for the reporting currency."""
        if (row := self.model.log_fx(currency)) is None:
            return np.ones((len(days), self.draws.paths))
        slots = self.slots(days)
        return np.asarray(np.exp(self.moves[slots, row] + self._today[row]))

    def deflators(self, days: Ints) -> Singles:
        """[day, path]: what turns money on those days into a price today, as 1/numeraire does on the grid's dates.

        Between them the money is left in the bank account until the next one, which is right under every measure.
        """
        dates, position = np.unique(self.days.searchsorted(days), return_inverse=True)
        both = np.concatenate([days, self.days[dates]])
        slots, known = self.slots(both), self.model.reporting.known_growth(both / YEAR)
        on_the_grid = np.reciprocal([self.source(date).numeraire[0] for date in dates.tolist()], dtype=np.float32)
        deflators = aligned((len(days), self.draws.paths), np.float32)
        _roll_to_the_grid(self.moves, self._growths.start, slots, known, position, on_the_grid, deflators)
        return deflators

    def _gaps_leading_to(self, days: Ints) -> Ints:
        """[gap, (earlier, middle, later)] of the days that must be drawn on the way to these, the widest first."""
        after = self.knots.searchsorted(days)
        is_between = self.knots[after] != days
        days, earlier, later = days[is_between], self.knots[after[is_between] - 1], self.knots[after[is_between]]
        gaps = [np.empty((0, 3), dtype=np.int64)]
        while len(days):
            middle = (earlier + later) // 2
            is_new = (np.diff(middle, prepend=-1) != 0) & (self._slot_of_day[middle] == _ABSENT)
            gaps.append(np.column_stack([earlier, middle, later])[is_new])
            earlier, later = np.where(days > middle, middle, earlier), np.where(days < middle, middle, later)
            days, earlier, later = (array[days != middle] for array in (days, earlier, later))
        return np.concatenate(gaps)

    def _make_room(self, needed: Ints) -> Ints:
        """Give each of those days a slot, in place of the days longest unused, and return those that had none."""
        if (lacking := len(needed) - len(self.moves)) > 0:
            more = lacking + len(needed) // 4
            larger = aligned((len(self.moves) + more, *self.moves.shape[1:]), np.float32)
            larger[: len(self.moves)], self.moves = self.moves, larger
            self._day_of_slot = np.append(self._day_of_slot, np.full(more, _ABSENT))
            self._last_use = np.append(self._last_use, np.zeros(more, dtype=np.int64))
        slots = self._slot_of_day[needed]
        self._last_use[slots[slots != _ABSENT]] = self._requests
        if len(new := needed[slots == _ABSENT]):
            # A knot costs a whole step's bridge to draw again, so it goes only after every other unneeded day.
            is_knot = (self._day_of_slot != _ABSENT) & (self._knot_of_day[self._day_of_slot] != _ABSENT)
            is_kept = is_knot | (self._last_use == self._requests)
            free = np.argsort(self._last_use + self._requests * is_kept, kind="stable")[: len(new)]
            dropped = self._day_of_slot[free]
            self._slot_of_day[dropped[dropped != _ABSENT]] = _ABSENT
            self._slot_of_day[new], self._day_of_slot[free], self._last_use[free] = free, new, self._requests
        return np.asarray(new)

    def _fill_knots(self, days: Ints) -> None:
        """The days ascend."""
        steps, today = self.days.searchsorted(days) - 1, self._today[:, None]
        places = self._knot_of_day[days] - self._knot_of_day[self.days[steps.clip(0)]]
        knots = zip(steps.tolist(), places.tolist(), self._slot_of_day[days].tolist(), strict=True)
        for step, of_the_step in groupby(knots, itemgetter(0)):
            while len(self._growth_by_date) <= step:
                self._growth_by_date.append(self._bridge(len(self._growth_by_date) - 1)[-1, self._growths].copy())
            path = self._bridge(step) if step >= 0 else today[None]
            for _, place, slot in of_the_step:
                np.subtract(path[place], today, out=self.moves[slot], casting="same_kind")

    def _bridge(self, step: int) -> Floats:
        """[knot, row, path] in one step of the grid, with the growths since today."""
        if step not in self._bridges:
            rows = [own[0] for date in map(self.source, (step, step + 1)) for own in (date.state, date.carry)]
            ends = np.concatenate(rows).reshape(2, -1, self.draws.paths)
            days, scales = self.days[step : step + 2], self._tail_scales
            stretch(self.model, days, ends, {currency: 1 / scale for currency, scale in scales.items()})
            # Only CIR's law looks beyond the step, to the last date. A Gaussian law is found for all the steps given.
            grid = self.days if self.model.measure == "terminal-forward" else self.days_at_hand
            tiles = [self.model.bridge(Step(grid, step, *ends[..., tile.span]), tile) for tile in self.draws.tiles()]
            path = joined(tiles, axis=-1)
            path[:, self._growths] += ends[0, self._growths] if scales else self._growth_by_date[step]
            stretch(self.model, self.knots[self._knot_of_day[days[0]] :][: len(path)], path, scales)
            self._bridges[step] = path
        return self._bridges[step]

    @cached_property
    def _midpoints(self) -> Midpoints:
        return self._given_midpoints or self.model.midpoints(self.knots)

    @cached_property
    def _tail_scales(self) -> dict[str, Floats]:
        return path_scales(self.model, self.draws)

    @cached_property
    def _noise_scales(self) -> Singles:
        scales = np.ones(self.moves.shape[1:], dtype=np.float32)
        for currency, scale in self._tail_scales.items():
            scales[self.model.factors(currency)] = scales[self.model.growth(currency)] = scale
        return scales


@lean
def _roll_to_the_grid(
    moves: Singles, growth: int, slots: Ints, known: Floats, dates: Ints, on_the_grid: Singles, deflators: Singles
) -> None:
    """deflators[day] = on_the_grid[dates[day]] × the bank account's growth from the day to that date.

    `slots` and the `known` growth are of the days and then of the dates. `growth` is a row of the moves.
    """
    for day, date in enumerate(dates):
        later = len(dates) + date
        known_part = np.float32(known[later] - known[day])
        for first in range(0, deflators.shape[1], _PIECE):
            since_today = lanes.load(moves, (slots[day], growth, first), _PIECE, 0)
            rise = expm1(lanes.load(moves, (slots[later], growth, first), _PIECE, 0) - since_today + known_part)
            lanes.store(deflators, (day, first), (1 + rise) * lanes.load(on_the_grid, (date, first), _PIECE, 0))
