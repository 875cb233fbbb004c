"""Values, payments and slopes of rows of linear flows, for any visits."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scengen.arrays import Floats, Ints, Singles
from scengen.compiled.loops import lean
from scengen.products.cashflows import BookFlows
from scengen.simulation.paths import Simulation
from scengen.valuation.linear.bond_table import HORIZONS, WITH_TILTS, BondTable, BondTables, Samples
from scengen.valuation.linear.claims import NEVER, ClaimBook
from scengen.valuation.linear.columns import ColumnFormulas, DayColumns, Exponents
from scengen.valuation.linear.holders import Holders
from scengen.valuation.linear.kernel import weighted_columns, write_values
from scengen.valuation.linear.ladder import Ladder, Places, Weights
from scengen.valuation.linear.rises import Days
from scengen.valuation.visits import Values, Visits

_ERA_ENDS = (360, 5 * 365, 15 * 365)  # days; an era lasts until the first of the grid's dates from then on
SKETCHED_PATHS = 256


@dataclass(frozen=True)
class _Plan:
    """Some visits of one era as sums of columns."""

    visits: Visits
    places: Places
    tables: BondTables
    weights: Weights
    columns: DayColumns
    exponents: Exponents


class LinearValuer:
    """Trades netted into `rows` rows, in the reporting currency. `row_of_trade` is −1 for a trade to leave out."""

    def __init__(self, flows: BookFlows, row_of_trade: Ints, rows: int, simulation: Simulation) -> None:
        self.simulation, self.row_of_trade = simulation, row_of_trade
        model, grid = simulation.model, simulation.days_at_hand
        self.book = ClaimBook.of(flows, model)
        horizon = HORIZONS[HORIZONS.searchsorted(self.book.claims.bond_day.max(initial=0))]
        self.formulas = ColumnFormulas(self.book, model, grid, int(horizon))
        self.ladder = Ladder(self.book, row_of_trade, rows, self.formulas.formulas)
        self.holders = Holders(self.book, self.ladder.holdings, row_of_trade)
        self._last_dates = np.unique(np.minimum([*grid.searchsorted(_ERA_ENDS), len(grid)], len(grid) - 1))
        self._tables: dict[int, dict[tuple[int, int], BondTable]] = {}  # by era, then by currency and sort
        self._all_paths = simulation.source
        self._joined: dict[int, BondTables] = {}  # of the latest era in use

    def on(self, simulation: Simulation) -> "LinearValuer":
        """The same for some of its paths. The tables stay those of all."""
        other = copy(self)
        other.simulation = simulation
        return other

    def write_values(self, visits: Visits, values: Values, paid: bool = False) -> None:
        """A flow that is paid on the day is gone. With `paid`, those flows alone are valued."""
        for part, plan in self._plans(visits, paid):
            write_values(self._days(plan), plan.exponents, plan.weights, values.part(part))

    def slopes(self, visits: Visits) -> Singles:
        """[visit, row of the state, path]: each value's slope in that day's state, with all fixings held."""
        rows = len(self.simulation.model.initial_state)
        slopes = Values.empty(len(visits) * rows, self.simulation.draws.paths)
        for part, plan in self._plans(visits, paid=False):
            days = self._days(plan)
            by_row = _weights_of_slopes(plan, rows, self.formulas.formulas.fx_row)
            own = slopes.part(slice(part.start * rows, part.stop * rows))
            write_values(days._replace(first_visit=days.first_visit * rows), plan.exponents, by_row, own)
        np.add(slopes.spread, slopes.centre[:, None].astype(np.float32), out=slopes.spread)
        return slopes.spread.reshape(len(visits), rows, -1)

    def sketch(self, visits: Visits) -> Values:
        """Rough values on the grid's dates and on a few paths, as if every rate had fixed at today's forward."""
        simulation, paths = self.simulation, min(SKETCHED_PATHS, self.simulation.draws.paths)
        values, today = Values.empty(len(visits), paths), simulation.model.initial_state[:, None]
        for part, plan in self._plans(visits, paid=False):
            days = plan.visits.days
            moves = np.zeros((len(days) + 1, simulation.moves.shape[1], paths), dtype=np.float32)
            for slot, date in enumerate(simulation.days.searchsorted(days).tolist()):
                moves[slot, : len(today)] = simulation.source(date).state[0, :, :paths] - today
            own_slots, unmoved = np.arange(len(days)), np.full(len(plan.exponents.fixing_day), len(days))
            own = self._in_slots(plan, moves, own_slots, own_slots, unmoved)
            write_values(own, plan.exponents, plan.weights, values.part(part))
        return values

    def face_values(self) -> Floats:
        """What each claim pays in the reporting currency, at today's forwards."""
        settled, formulas = self.book.claims.settled, self.formulas.formulas
        log_discount = formulas.level[0, settled] - formulas.known_growth[0, settled]
        return np.asarray(self.formulas.values_today() / np.exp(log_discount))

    def add_unit_values(
        self, visits: Visits, path_weights: Singles, accounts: Ints, totals: Floats, paid: bool = False
    ) -> None:
        """Add to totals[accounts[visit], holding] Σ over the paths of path_weights[visit, path] × a unit's value.

        The paths are summed once for each visit and column, so no array of trade × path is needed.
        """
        for part, plan in self._plans(visits, paid):
            by_entry = weighted_columns(self._days(plan), plan.exponents, plan.weights, path_weights[part])
            given = plan.visits, plan.places, plan.tables, plan.weights
            self.ladder.add_unit_values(*given, by_entry, accounts[part], totals)

    def _plans(self, visits: Visits, paid: bool) -> Iterator[tuple[slice, _Plan]]:
        ends = visits.day.searchsorted(self.simulation.days[self._last_dates], side="right")
        for era, (first, stop) in enumerate(pairwise([0, *ends.tolist()])):
            if first < stop:
                own = visits if stop - first == len(visits) else visits[first:stop]
                places = self.ladder.places(own, paid)
                tables = self._tables_for(era, places)
                weights, columns = self.ladder.weights(own, places, tables, paid)
                exponents = self.formulas.exponents(columns, tables.nodes)
                yield slice(first, stop), _Plan(own, places, tables, weights, columns, exponents)

    def _tables_for(self, era: int, places: Places) -> BondTables:
        tables, names = self._tables.setdefault(era, {}), self.simulation.model.currencies
        for currency, name in enumerate(names):
            for sort in np.flatnonzero(places.is_used[currency]).tolist():
                if (currency, sort) not in tables:
                    has_tilts, horizon = divmod(sort, WITH_TILTS)
                    model, samples = self.simulation.model.rates[name], self._samples(era, name)
                    quarters = self.ladder.quarters[currency][: None if has_tilts else 0]
                    tables[currency, sort] = BondTable.of(model, samples, HORIZONS[horizon], quarters)
        if era not in self._joined or len(self._joined[era].width) < len(tables):
            self._joined = {era: BondTables.of(tables, len(names))}
        return self._joined[era]

    def _samples(self, era: int, currency: str) -> Samples:
        simulation, first, last = self.simulation, self._last_dates[era - 1] if era else 0, self._last_dates[era]
        dates = np.unique([first or last, (first + last + 1) // 2, last]).tolist()
        states = [self._all_paths(date).state[0, simulation.model.factors(currency)] for date in dates]
        return Samples.of(simulation.model.rates[currency], simulation.days[first], simulation.days[last], states)

    def _days(self, plan: _Plan) -> Days:
        days = plan.visits.days
        wanted = np.concatenate([days, self.formulas.formulas.latest_date[days], plan.exponents.fixing_day])
        slots = self.simulation.slots(wanted)
        own_slots, date_slots = slots[: 2 * len(days)].reshape(2, -1)
        return self._in_slots(plan, self.simulation.moves, own_slots, date_slots, slots[2 * len(days) :])

    def _in_slots(self, plan: _Plan, moves: Singles, own_slots: Ints, date_slots: Ints, fixing_slots: Ints) -> Days:
        first_column, formulas = (
            plan.columns.day.searchsorted(np.append(plan.visits.days, NEVER)),
            self.formulas.formulas,
        )
        slots = own_slots, date_slots, fixing_slots
        return Days(moves, *slots, plan.visits.day_starts, first_column, formulas.fx_row, formulas.growth_row)


def _weights_of_slopes(plan: _Plan, rows: int, fx_row: Ints) -> Weights:
    """Each visit once for each row of the state, with every column weighted by its exponent's slope in that row."""
    exponents, weights, (starts, source, slope) = plan.exponents, plan.weights, plan.exponents.slopes
    column, is_state = np.repeat(np.arange(len(exponents.constant)), np.diff(starts)), source < rows
    slopes = np.zeros((len(exponents.constant), rows))
    slopes[column[is_state], source[is_state]] = slope[is_state]
    foreign = np.flatnonzero(exponents.foreign)
    slopes[foreign, fx_row[exponents.foreign[foreign]]] = 1
    starts = np.zeros(rows * (len(weights.starts) - 1) + 1, dtype=np.int64)
    room = int(np.count_nonzero(slopes, axis=1)[weights.column].sum())
    found = Weights(starts, np.empty(room, dtype=np.int64), np.empty(room), np.full(room, -1))
    _fill_weights_of_slopes(weights, slopes, found)
    return found


@lean
def _fill_weights_of_slopes(weights: Weights, slopes: Floats, found: Weights) -> None:
    """`slopes` is by [column, row], and most are zero."""
    written, rows = 0, slopes.shape[1]
    for visit in range(len(weights.starts) - 1):
        for row in range(rows):
            for entry in range(weights.starts[visit], weights.starts[visit + 1]):
                slope = slopes[weights.column[entry], row]
                if slope != 0:
                    found.column[written], found.weight[written] = weights.column[entry], weights.weight[entry] * slope
                    written += 1
            found.starts[visit * rows + row + 1] = written
