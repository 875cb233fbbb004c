"""Rows of netted claims as weights on each day's columns."""

from typing import NamedTuple

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.compiled import lanes
from scengen.compiled.loops import lean, step_of_loop
from scengen.valuation.linear.bond_table import HORIZONS, LANES, NO_TABLE, WITH_TILTS, BondTables
from scengen.valuation.linear.claims import ClaimBook
from scengen.valuation.linear.columns import DayColumns, Formulas
from scengen.valuation.linear.netting import netted
from scengen.valuation.linear.rungs import Rungs, rungs_of
from scengen.valuation.visits import Visits


class Weights(NamedTuple):
    """Visit v is Σ weight × column, over the entries from starts[v] on.

    An entry's `holding` is the one that it values, or −1 for a node, which stands for many.
    """

    starts: Ints
    column: Ints
    weight: Floats
    holding: Ints


class Places(NamedTuple):
    """Where some visits' holdings lie, by [visit, currency].

    Those from `first` up to `split` have left the ladder and may be unpaid. From there up to `stop` they stand in it.
    """

    first: Ints
    split: Ints
    stop: Ints
    sort: Ints  # of its table, or `NO_TABLE` where the ladder is empty
    is_used: Bools  # [currency, sort]


class Ladder:
    """Trades netted into `rows` rows. `row_of_trade` is −1 for a trade to leave out."""

    def __init__(self, book: ClaimBook, row_of_trade: Ints, rows: int, formulas: Formulas) -> None:
        self.holdings, self._formulas = netted(book.flows, row_of_trade, rows, len(book.claims)), formulas
        self._rungs, self.quarters = rungs_of(book.claims, self.holdings, formulas)
        self._latest_column = np.zeros(len(book.claims), dtype=np.int64)

    def places(self, visits: Visits, paid: bool) -> Places:
        """Find what is left after each visit's day or, with `paid`, what is settled on it."""
        first, split, stop, sort = np.empty((4, len(visits), len(self.quarters)), dtype=np.int64)
        places = Places(first, split, stop, sort, np.zeros((len(self.quarters), 2 * WITH_TILTS), dtype=bool))
        _find_places(visits.row, visits.day, self._rungs, HORIZONS, paid, places)
        return places

    def weights(self, visits: Visits, places: Places, tables: BondTables, paid: bool) -> tuple[Weights, DayColumns]:
        """The visits are in the order of their days, and those of one day share its columns."""
        room = int((places.split - places.first).sum() + (places.sort != NO_TABLE).sum() * tables.width.max(initial=0))
        column, holding, *of_columns = np.empty((6, room), dtype=np.int64)
        weights = Weights(np.zeros(len(visits) + 1, dtype=np.int64), column, np.empty(room), holding)
        wanted, count, first_nodes = DayColumns(*of_columns), np.zeros(1, dtype=np.int64), np.empty_like(places.first)
        given, of_tables = (visits.day, places, self._rungs, tables), np.full(len(tables.width), -1)
        _list_entries(*given, paid, self._latest_column, of_tables, weights, first_nodes, wanted, count)
        _weigh_nodes(*given, self._formulas, visits.by_row, first_nodes, weights.weight)
        used, columns = slice(weights.starts[-1]), DayColumns(*(array[: count[0]] for array in wanted))
        return Weights(weights.starts, column[used], weights.weight[used], holding[used]), columns

    def add_unit_values(
        self,
        visits: Visits,
        places: Places,
        tables: BondTables,
        weights: Weights,
        by_entry: Floats,
        accounts: Ints,
        totals: Floats,
    ) -> None:
        """The transpose of `weights`: given a number for each entry's column, add one for a unit of each holding."""
        _add_unit_values(visits.day, places, self._rungs, tables, self._formulas, weights, by_entry, accounts, totals)


@lean
def _find_places(rows: Ints, days: Ints, rungs: Rungs, horizons: Ints, paid: bool, places: Places) -> None:
    currencies = places.first.shape[1]
    for visit, day in enumerate(days):
        for currency in range(currencies):
            segment = rows[visit] * currencies + currency
            first = _first_to_leave_after(rungs, segment, day - rungs.longest_wait[segment] - 1, rungs.latest_first)
            split = _first_to_leave_after(rungs, segment, day, rungs.latest_split)
            stop, sort = split if paid else rungs.starts[segment + 1], NO_TABLE
            if split < stop:
                horizon = 0
                while horizons[horizon] < rungs.last_bond_day[segment] - day:
                    horizon += 1
                sort = horizon + rungs.tilts[segment]
                places.is_used[currency, sort] = True
            places.first[visit, currency], places.split[visit, currency] = first, split
            places.stop[visit, currency], places.sort[visit, currency] = stop, sort


@step_of_loop
def _first_to_leave_after(rungs: Rungs, segment: int, day: int, latest: Ints) -> int:
    """That holding of the segment. The search starts from latest[segment], and leaves its result there."""
    holding: int = latest[segment]
    while holding > rungs.starts[segment] and rungs.leaves[rungs.claim[holding - 1]] > day:
        holding -= 1
    while holding < rungs.starts[segment + 1] and rungs.leaves[rungs.claim[holding]] <= day:
        holding += 1
    latest[segment] = holding
    return holding


@lean
def _list_entries(
    days: Ints,
    places: Places,
    rungs: Rungs,
    tables: BondTables,
    paid: bool,
    of_claims: Ints,
    of_tables: Ints,
    weights: Weights,
    first_nodes: Ints,
    wanted: DayColumns,
    count: Ints,
) -> None:
    """Write the columns, and all of the entries but the nodes' weights, which start at first_nodes[visit, currency].

    `of_claims` has each claim's latest column, maybe from an earlier call. `of_tables` has each table's first.
    """
    entries = columns = first_of_the_day = 0
    for visit, day in enumerate(days):
        if visit and day != days[visit - 1]:
            first_of_the_day = columns
        for currency in range(places.first.shape[1]):
            if places.sort[visit, currency] != NO_TABLE:
                table, first_nodes[visit, currency] = tables.number[currency, places.sort[visit, currency]], entries
                if of_tables[table] < first_of_the_day:
                    of_tables[table] = columns
                    for node in range(tables.node_starts[table], tables.node_starts[table + 1]):
                        wanted.day[columns], wanted.claim[columns] = day, -1
                        wanted.currency[columns], wanted.node[columns] = currency, node
                        columns += 1
                first_column = of_tables[table]
                for node in range(tables.node_starts[table + 1] - tables.node_starts[table]):
                    weights.column[np.uint64(entries)], weights.holding[np.uint64(entries)] = first_column + node, -1
                    entries += 1
            for holding in range(np.uint64(places.first[visit, currency]), np.uint64(places.split[visit, currency])):
                claim = rungs.claim[holding]
                if rungs.settled[claim] == day if paid else rungs.settled[claim] > day:
                    own = of_claims[claim]
                    if own < first_of_the_day or own >= columns or wanted.claim[own] != claim:
                        of_claims[claim] = columns
                        wanted.day[columns], wanted.claim[columns], wanted.currency[columns] = day, claim, currency
                        columns += 1
                    weights.column[entries], weights.holding[entries] = of_claims[claim], holding
                    weights.weight[entries] = rungs.amount[holding]
                    entries += 1
        weights.starts[visit + 1] = entries
    count[0] = columns


@lean
def _weigh_nodes(
    days: Ints,
    places: Places,
    rungs: Rungs,
    tables: BondTables,
    formulas: Formulas,
    by_row: Ints,
    first_nodes: Ints,
    weights: Floats,
) -> None:
    for currency in range(places.first.shape[1]):
        for visit in by_row:
            day, sort = days[visit], places.sort[visit, currency]
            if sort == NO_TABLE:
                continue
            split, stop, table = (
                places.split[visit, currency],
                places.stop[visit, currency],
                tables.number[currency, sort],
            )
            nodes, first = tables.node_starts[table + 1] - tables.node_starts[table], first_nodes[visit, currency]
            grown = np.exp(formulas.known_growth[currency, day])
            for first_node in range(0, nodes, LANES):
                origin = tables.first_weight[table] + first_node - day * tables.width[table]
                total = _of_plain_rungs(rungs, split, stop, tables.weights, origin, tables.width[table])
                for holding in range(split, stop if sort >= WITH_TILTS else split):
                    claim = rungs.claim[holding]
                    if rungs.tilt_kind[claim]:
                        row = _tilted_row(rungs, claim, tables, table, first_node, formulas, currency, day)
                        total += rungs.amount[holding] * rungs.bonds[claim] * row
                lanes.store(weights[first : first + nodes], (first_node,), total * grown)


@step_of_loop
def _of_plain_rungs(rungs: Rungs, first: int, stop: int, weights: Floats, origin: int, width: int) -> lanes.Lanes:
    """Σ bonds × the weights at origin + day × width: one by one in the first flight, and merged in the others."""
    total = other = lanes.repeated(0.0, LANES)
    for holding in range(np.uint64(first), np.uint64(stop)):
        claim = np.uint64(rungs.claim[holding])
        if rungs.later_flights[holding] > rungs.later_flights[first]:
            break
        if not rungs.tilt_kind[claim]:
            row = lanes.load_inside(weights, (origin + rungs.bond_day[claim] * width,), LANES)
            total += rungs.amount[holding] * rungs.bonds[claim] * row
    # Two totals take turns, so that neither waits for its last sum.
    for merged in range(np.uint64(rungs.later_flights[first]), np.uint64(rungs.later_flights[stop - 1])):
        row = lanes.load_inside(weights, (origin + rungs.merged_day[merged] * width,), LANES)
        total, other = other, total + rungs.merged_bonds[merged] * row
    return total + other


@step_of_loop
def _tilted_row(
    rungs: Rungs,
    claim: int,
    tables: BondTables,
    table: int,
    first_node: int,
    formulas: Formulas,
    currency: int,
    day: int,
) -> lanes.Lanes:
    """The weights of one of that claim's bonds with its tilt, on the nodes from `first_node` on."""
    tenor, days, width = rungs.bond_day[claim] - day, tables.days[table], tables.width[table]
    origin, shifted = tables.first_weight[table] + first_node, min(max(tenor + rungs.tilt_shift[claim], 0), days - 1)
    bond = lanes.load_inside(tables.weights, (origin + tenor * width,), LANES)
    tilt = lanes.load_inside(tables.weights, (origin + (rungs.tilt_kind[claim] * days + shifted) * width,), LANES)
    factor = _lag_factor(formulas, currency, day, tenor, rungs.accrual[claim], rungs.lag[claim])
    row: lanes.Lanes = (bond + rungs.tilt[claim] * tilt) * factor
    return row


@lean
def _add_unit_values(
    days: Ints,
    places: Places,
    rungs: Rungs,
    tables: BondTables,
    formulas: Formulas,
    weights: Weights,
    by_entry: Floats,
    accounts: Ints,
    totals: Floats,
) -> None:
    for visit, day in enumerate(days):
        entry, stop = weights.starts[visit], weights.starts[visit + 1]
        for currency in range(places.first.shape[1]):
            if places.sort[visit, currency] != NO_TABLE:
                table = tables.number[currency, places.sort[visit, currency]]
                nodes, width = tables.node_starts[table + 1] - tables.node_starts[table], tables.width[table]
                for first_node in range(0, nodes, LANES):
                    on_nodes = lanes.load(by_entry[entry : entry + nodes], (first_node,), LANES, 0)
                    on_nodes *= np.exp(formulas.known_growth[currency, day])
                    for holding in range(places.split[visit, currency], places.stop[visit, currency]):
                        claim = rungs.claim[holding]
                        place = tables.first_weight[table] + first_node + (rungs.bond_day[claim] - day) * width
                        row = lanes.load_inside(tables.weights, (place,), LANES)
                        if rungs.tilt_kind[claim]:
                            row = _tilted_row(rungs, claim, tables, table, first_node, formulas, currency, day)
                        totals[accounts[visit], holding] += rungs.bonds[claim] * lanes.total(row * on_nodes)
                entry += nodes
            while entry < stop and 0 <= weights.holding[entry] < places.split[visit, currency]:
                totals[accounts[visit], weights.holding[entry]] += by_entry[entry]
                entry += 1


@step_of_loop
def _lag_factor(formulas: Formulas, currency: int, day: int, tenor: int, accrual: int, lag: int) -> float:
    """What P(s)·P(p)/P(e) has beyond its tilted stand-in of that tenor. It is the same on all paths.

    Its logarithm is −(B(e) − B(s))ᵀΣ(B(p) − B(e)) and the bonds' levels, so tiny that two terms of a series will do.
    """
    start, end, pay = tenor - lag, tenor - lag + accrual, tenor + accrual
    level, loadings = formulas.level, formulas.loadings
    logarithm = level[currency, start] + level[currency, pay] - level[currency, end] - level[currency, tenor]
    for i in range(formulas.factors[currency]):
        over_the_accrual = loadings[currency, end, i] - loadings[currency, start, i]
        for j in range(formulas.factors[currency]):
            over_the_lag = loadings[currency, pay, j] - loadings[currency, end, j]
            logarithm -= over_the_accrual * formulas.convexity[currency, day, i, j] * over_the_lag
    return float(1 + logarithm + logarithm**2 / 2)
