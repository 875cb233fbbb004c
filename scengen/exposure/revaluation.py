"""Revalue some netting sets on some dates over all paths, and reduce them to profiles at once."""

from dataclasses import dataclass

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.exposure.resolved_book import ResolvedBook
from scengen.simulation.paths import Simulation
from scengen.simulation.statistics import block_sums, mean_and_error, order_statistics, quantile
from scengen.valuation.valuer import Valuer

STATISTICS = (
    *("mean_mtm", "mtm_low", "mtm_high", "ee", "ee_se", "ene", "pfe"),
    *("discounted_mtm", "discounted_mtm_se", "discounted_ee", "discounted_ee_se", "gross_ee", "gross_pfe"),
)
_VALUES_IN_CACHE = 2**16


@dataclass(frozen=True)
class Profiles:
    """Rows are the sets, then each counterparty's sum of exposures."""

    statistics: dict[str, Floats]  # [row, date]
    ee_sums: Floats  # [row, date, block of paths], for the first dates only: what EAD's standard error needs
    last_payment: Ints  # [row]


class SetValues:
    """Values less collateral of a run of consecutive sets, few enough to hold for all paths."""

    def __init__(self, resolved: ResolvedBook, sets: range, simulation: Simulation) -> None:
        self._resolved, self._simulation, self.sets = resolved, simulation, sets
        self._terms = resolved.sets[sets.start : sets.stop]
        inside = (resolved.set_of_trade >= sets.start) & (resolved.set_of_trade < sets.stop)
        self._row_of_trade = np.where(inside, resolved.set_of_trade - sets.start, -1)
        self.portfolio = Valuer(resolved.flows, self._row_of_trade, len(sets), resolved.discount, simulation)
        self._look_back = self._terms.look_back
        self._single_trades: list[tuple[Ints, Valuer]] = []

    def alive(self, day: int) -> Ints:
        """Rows with something left to pay, or with collateral still to return."""
        last = self.portfolio.last_payment
        return np.flatnonzero((last > 0) & (day < last + np.maximum(self._look_back, 0)))

    def values(self, day: int, rows: Ints, gross: Floats | None = None) -> Floats:
        """[row, path]. The collateral is taken off `gross` too."""
        values, look_back = self.portfolio.values(day, rows), self._look_back[rows]
        for days in np.unique(look_back[look_back >= 0]):
            margined = np.flatnonzero(look_back == days)
            held = self._terms[rows[margined]].collateral(
                self.portfolio.values(max(day - int(days), 0), rows[margined])
            )
            for position, collateral in zip(margined, held, strict=True):
                values[position] -= collateral
                if gross is not None:
                    gross[position] -= collateral
        return values

    def gross(self, day: int, rows: Ints, batch: int) -> Floats:
        """Σ max(trade's value, 0): [row, path]. This alone costs trades × paths × dates."""
        if not self._single_trades:
            trades = np.flatnonzero(self._row_of_trade >= 0)
            for chosen in np.split(trades, range(batch, len(trades), batch)):
                row_of_trade = np.full(len(self._row_of_trade), -1)
                row_of_trade[chosen] = np.arange(len(chosen))
                portfolio = Valuer(
                    self._resolved.flows, row_of_trade, len(chosen), self._resolved.discount, self._simulation
                )
                self._single_trades.append((self._row_of_trade[chosen], portfolio))
        total = np.zeros((len(rows), self._simulation.draws.paths))
        for set_row, portfolio in self._single_trades:
            if len(alive := np.flatnonzero(portfolio.last_payment > day)):
                values = portfolio.values(day, alive)
                for position, value in zip(np.searchsorted(rows, set_row[alive]), values, strict=True):
                    total[position] += np.maximum(value, 0)
        return total


def revalue(
    resolved: ResolvedBook,
    simulation: Simulation,
    dates: range,
    level: float | None,
    gross: bool,
    first_year: int,
    batch: int,
) -> Profiles:
    """Profiles on the grid dates numbered `dates`; EE alone if there is no quantile `level`.

    At most `batch` sets are held for all paths at a time. Block sums of EE are kept for dates below `first_year`.
    """
    owner, paths = resolved.sets.counterparty, simulation.draws.paths
    sets, counts = len(owner), np.bincount(owner)
    groups = [
        SetValues(resolved, range(first, min(first + batch, sets)), simulation) for first in range(0, sets, batch)
    ]
    shared = np.flatnonzero(counts > 1)  # other counterparties repeat their only set
    reducer = _Reducer(sets + len(counts), dates, first_year, level, paths)
    for date in dates:
        day, deflator = int(simulation.days[date]), 1 / simulation.source(date).numeraire[0]
        totals = np.zeros((len(shared), paths))
        for group in groups:
            if not len(rows := group.alive(day)):
                continue
            unnetted = group.gross(day, rows, min(batch, 512)) if gross else None
            values, numbers = group.values(day, rows, unnetted), rows + group.sets.start
            for position in np.flatnonzero(counts[owner[numbers]] > 1):
                totals[np.searchsorted(shared, owner[numbers[position]])] += np.maximum(values[position], 0)
            reducer.add(numbers, date, values, deflator)
            if unnetted is not None:
                reducer.add_gross(numbers, date, unnetted)
        reducer.add(sets + shared, date, totals, deflator)

    last_payment = np.concatenate([group.portfolio.last_payment for group in groups])
    first_set, alone = np.cumsum(counts) - counts, np.flatnonzero(counts == 1)
    for array in (*reducer.statistics.values(), reducer.ee_sums):
        array[sets + alone] = array[first_set[alone]]
    last_payment = np.concatenate([last_payment, np.maximum.reduceat(last_payment, first_set)])
    statistics = {name: array for name, array in reducer.statistics.items() if gross or not name.startswith("gross")}
    return Profiles(statistics, reducer.ee_sums, last_payment)


class _Reducer:
    def __init__(self, rows: int, dates: range, first_year: int, level: float | None, paths: int) -> None:
        self._first, self._level, self._paths = dates.start, level, paths
        self._blocks = block_sums(np.zeros((1, paths))).shape[1]
        self.statistics = {name: np.zeros((rows, len(dates))) for name in STATISTICS}
        self.ee_sums = np.zeros((rows, len(range(dates.start, min(dates.stop, first_year))), self._blocks))

    def add(self, rows: Ints, date: int, values: Floats, deflator: Floats) -> None:
        """A few rows at a time, so that every pass over them stays in the processor's cache."""
        level, size = self._level, max(1, _VALUES_IN_CACHE // self._paths)
        sums, tails = np.zeros((4, len(rows), self._blocks)), np.zeros((3, len(rows)))
        for first in range(0, len(rows), size):
            part = slice(first, first + size)
            some, exposure = values[part], np.maximum(values[part], 0)
            sums[0, part] = block_sums(exposure)
            if level is not None:
                sums[1:, part] = block_sums(some), block_sums(exposure, deflator), block_sums(some, deflator)
                below, above, weight = order_statistics(some, level)
                tails[0, part] = below + weight * (above - below)
                tails[1, part] = np.maximum(below, 0) + weight * (np.maximum(above, 0) - np.maximum(below, 0))
                tails[2, part] = quantile(some, 1 - level)
        means, errors = mean_and_error(sums, self._paths)
        found = dict(zip(("ee", "mean_mtm", "discounted_ee", "discounted_mtm"), means, strict=True))
        found |= {"ee_se": errors[0], "discounted_ee_se": errors[2], "discounted_mtm_se": errors[3]}
        found |= {"ene": np.maximum(means[0] - means[1], 0), "mtm_high": tails[0], "pfe": tails[1], "mtm_low": tails[2]}
        for name, column in found.items():
            self.statistics[name][rows, date - self._first] = column
        if date - self._first < self.ee_sums.shape[1]:
            self.ee_sums[rows, date - self._first] = sums[0]

    def add_gross(self, rows: Ints, date: int, values: Floats) -> None:
        exposure = np.maximum(values, 0, out=values)
        self.statistics["gross_ee"][rows, date - self._first] = exposure.mean(axis=1)
        self.statistics["gross_pfe"][rows, date - self._first] = quantile(exposure, self._level or 0.5)
