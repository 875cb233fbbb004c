"""Values of rows of trades on the paths, in the reporting currency: linear flows and options together."""

from collections.abc import Iterator
from copy import copy
from itertools import pairwise

import numpy as np

from scengen.arrays import Bools, Floats, Ints, Singles
from scengen.market.snapshot import Snapshot
from scengen.products.cashflows import BookFlows
from scengen.simulation.paths import Simulation
from scengen.valuation.anchors import Anchors, RowShifts
from scengen.valuation.linear.valuer import LinearValuer
from scengen.valuation.options.valuer import OptionValuer
from scengen.valuation.visits import Values, Visits

_PATH_DAYS_IN_A_CHUNK, _FEWEST_DAYS, _MOST_DAYS = 2**18, 64, 256
_BYTES_OF_A_STRETCH = 2**26
_LARGE_SHARE = 0.02


class Valuer:
    """Trades netted into `rows` rows. `row_of_trade` is −1 for a trade to leave out. For one thread.

    A row's values depend neither on the other rows nor on the other days that are asked for.
    """

    def __init__(
        self,
        flows: BookFlows,
        row_of_trade: Ints,
        rows: int,
        snapshot: Snapshot,
        simulation: Simulation,
        anchors: Anchors | None = None,
    ) -> None:
        self.simulation, self.row_of_trade, self.notional = simulation, row_of_trade, flows.notional
        self.linear = LinearValuer(flows, row_of_trade, rows, simulation)
        scales = anchors.option_scales if anchors else None

        def options_on(own_rows: Ints, paths: Simulation) -> OptionValuer:
            return OptionValuer(flows, own_rows, rows, snapshot, paths.model, paths, scales)

        self.options, self._options_on = options_on(row_of_trade, simulation), options_on
        self.shifts = RowShifts(anchors, row_of_trade) if anchors else None

    def on(self, simulation: Simulation, is_wanted: Bools) -> "Valuer":
        """The same for some of its paths, and for those rows."""
        other, rows = copy(self), np.where(np.append(is_wanted, False)[self.row_of_trade], self.row_of_trade, -1)
        other.simulation, other.linear, other.options = (
            simulation,
            self.linear.on(simulation),
            self._options_on(rows, simulation),
        )
        return other

    def values(self, visits: Visits) -> Values:
        """On any days up to the grid's last. A flow that is paid on the day is gone."""
        values = Values.empty(len(visits), self.simulation.draws.paths)
        for part, found in self.batches(visits, max(len(visits), 1)):
            values.centre[part], values.spread[part] = found
        return values

    def batches(self, visits: Visits, size: int) -> Iterator[tuple[slice, Values]]:
        """`values` of at most `size` visits at a time. Each batch overwrites the one before.

        Options cost Python more for each call, so they are valued for a chunk of several batches.
        """
        room = Values.empty(min(size, len(visits)), self.simulation.draws.paths)
        has_options = self._has_options(visits)
        for start, stop in pairwise(self._chunk_starts(visits, np.flatnonzero(has_options)[size::size])):
            if stop - start > size:
                self.simulation.slots(visits[start:stop].days)  # drawn together, they cost Python less
            chosen = start + np.flatnonzero(has_options[start:stop])
            of_options = self._option_values(visits[chosen])
            for first in range(start, stop, size):
                part = slice(first, min(first + size, stop))
                values = room.part(slice(part.stop - first))
                self.linear.write_values(visits[part], values)
                if self.shifts:
                    values.centre[:] += self.shifts.on(visits[part])
                for position in range(*chosen.searchsorted([first, part.stop])):
                    values.spread[chosen[position] - first] += of_options[position]
                yield part, values

    def paid(self, visits: Visits) -> Values:
        """The net of what is paid on each visit's day, at face value and at that day's exchange rates."""
        values = Values.empty(len(visits), self.simulation.draws.paths)
        self.linear.write_values(visits, values, paid=True)
        for visit, _, amount in self.option_payments(visits):
            values.spread[visit] += amount
        return values

    def option_payments(self, visits: Visits) -> Iterator[tuple[int, int, Floats]]:
        """The visit, the trade and the amount [path] of each payment that an option makes on one of the visits."""
        if len(rows := np.unique(visits.row[self._has_options(visits)])):
            due = self.options.payments(int(visits.day[0]) - 1, int(visits.day[-1]), rows)
            visit_of = dict(
                zip(zip(visits.row.tolist(), visits.day.tolist(), strict=True), range(len(visits)), strict=True)
            )
            for trade, day, amount in zip(due.trade.tolist(), due.day.tolist(), due.amount, strict=True):
                if (visit := visit_of.get((int(self.row_of_trade[trade]), day))) is not None:
                    yield visit, trade, amount

    def slopes(self, visits: Visits) -> Singles:
        """[visit, row of the state, path]: each value's slope in that day's state, with all fixings held."""
        slopes = self.linear.slopes(visits)
        if len(chosen := np.flatnonzero(self._has_options(visits))):
            days, cells, rows = _cells(visits[chosen], np.arange(len(chosen)))
            with_options = slopes[chosen]
            self.options.add_slopes(days, cells, with_options, rows)
            slopes[chosen] = with_options
        return slopes

    def turning_days(self) -> tuple[Ints, Ints]:
        """Each row and day, in that order, on which a large share of its notional fixes, is paid or is exercised."""
        holdings, claims, rows = self.linear.ladder.holdings, self.linear.book.claims, len(self.options.last_day)
        (trade, day), notional = self.options.event_days(), np.abs(self.notional)
        row = np.append(np.repeat(np.arange(rows), np.diff(holdings.starts)), self.row_of_trade[trade])
        amount = np.append(np.abs(holdings.amount) * self.linear.face_values()[holdings.claim], notional[trade])
        is_large = amount > _LARGE_SHARE * np.bincount(self.row_of_trade + 1, notional, rows + 1)[row + 1]
        row, day = np.unique(np.array([row, np.append(claims.leaves[holdings.claim], day)])[:, is_large], axis=1)
        return row, day

    def _has_options(self, visits: Visits) -> Bools:
        return np.asarray(visits.day <= self.options.last_day[visits.row])

    def _chunk_starts(self, visits: Visits, further: Ints) -> list[int]:
        """And then the end. A chunk spans few days, for a large set needs all of them at once for its fixings."""
        days = min(max(_PATH_DAYS_IN_A_CHUNK // self.simulation.draws.paths, _FEWEST_DAYS), _MOST_DAYS)
        stretch = visits.days // max(_BYTES_OF_A_STRETCH // self.simulation.moves[0].nbytes, days)
        is_first = (np.diff(stretch, prepend=-1) != 0) | (np.arange(len(stretch)) % days == 0)
        return list(np.union1d(visits.day_starts[:-1][is_first], [*further, len(visits)]).tolist())

    def _option_values(self, visits: Visits) -> Singles:
        values = np.zeros((len(visits), self.simulation.draws.paths), dtype=np.float32)
        if len(visits):
            days, cells, rows = _cells(visits, np.arange(len(visits)))
            self.options.add_values(days, cells, values, rows)
        return values


def _cells(visits: Visits, places: Ints) -> tuple[Ints, Ints, Ints]:
    """The visits' days; their `places` by [position among their rows, day], else −1; and those rows."""
    rows, position = np.unique(visits.row, return_inverse=True)
    cells = np.full((len(rows), len(visits.days)), -1)
    cells[position, visits.day_number] = places
    return visits.days, cells, rows
