"""Each trade's own value on the paths, where the rest of valuation sees only netted rows."""

from collections.abc import Iterator

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.market.snapshot import Snapshot
from scengen.products.cashflows import BookFlows
from scengen.simulation.paths import Simulation
from scengen.valuation.currency_paths import CurrencyPaths
from scengen.valuation.currency_valuer import among
from scengen.valuation.ladder import Ladder
from scengen.valuation.valuer import Valuer

_VALUES_AT_ONCE = 2**22


class SingleTrades:
    """Values some trades one by one, a few hundred at a time. This costs trades × paths on every day."""

    def __init__(self, flows: BookFlows, trades: Ints, snapshot: Snapshot, simulation: Simulation) -> None:
        size = min(512, max(1, _VALUES_AT_ONCE // simulation.draws.paths))
        self._batches = [
            (chosen, Valuer(flows, _own_rows(flows, chosen), len(chosen), snapshot, simulation))
            for chosen in (trades[first : first + size] for first in range(0, len(trades), size))
        ]

    def values(self, day: int, row_of_trade: Ints) -> Iterator[tuple[int, Floats]]:
        """Each trade that is alive and has a row, with its value [path]."""
        for trades, valuer in self._batches:
            alive = np.flatnonzero((valuer.last_payment > day) & (row_of_trade[trades] >= 0))
            yield from zip(trades[alive].tolist(), valuer.values(day, alive), strict=True)


class TradeShares:
    """Each trade's share of a weighted sum, over the paths, of its row's value.

    A linear trade's value is its own weights times the columns that all trades share. So the paths are summed once for
    each row and column, and no array of trade × path is needed. Options are valued one by one.
    """

    def __init__(
        self, flows: BookFlows, row_of_trade: Ints, rows: int, snapshot: Snapshot, simulation: Simulation
    ) -> None:
        self._row_of_trade, self._rows, self._draws = row_of_trade, rows, simulation.draws
        is_option = np.zeros(len(row_of_trade), dtype=bool)
        is_option[flows.fx_options.trade] = True
        for own in flows.by_currency.values():
            is_option[own.caplets.trade] = is_option[own.swaptions.trade] = True
        self._options = SingleTrades(flows, np.flatnonzero(is_option & (row_of_trade >= 0)), snapshot, simulation)
        self._ladders = []
        for currency, own in flows.by_currency.items():
            if len(trades := np.flatnonzero(~is_option & (row_of_trade >= 0) & (own.last_payment > 0))):
                ladder = Ladder(own, _own_rows(flows, trades), len(trades), snapshot.markets[currency].discount)
                self._ladders.append((trades, own.last_payment[trades], ladder, CurrencyPaths(simulation, currency)))

    def weighted(self, day: int, rows: Ints, weights: Floats) -> Floats:
        """Σ weights[position among `rows`, path] × the trade's value on that day: [trade], for all the book's."""
        shares, position = np.zeros(len(self._row_of_trade)), among(self._row_of_trade, rows, self._rows)
        for trades, last_payment, ladder, paths in self._ladders:
            if not len(alive := np.flatnonzero((last_payment > day) & (position[trades] >= 0))):
                continue
            own_weights = weights * paths.exchange_rate(day) if paths.is_foreign else weights
            on_the_day = ladder.on(paths, day, alive)
            for tile in self._draws.tiles():
                shares[trades[alive]] += on_the_day.weighted_sums(
                    tile, own_weights[:, tile.span], position[trades[alive]]
                )
        for trade, value in self._options.values(day, position):
            shares[trade] = weights[position[trade]] @ value
        return shares


def _own_rows(flows: BookFlows, trades: Ints) -> Ints:
    """A row for each of those trades, and −1 for the others."""
    rows = np.full(len(flows.notional), -1)
    rows[trades] = np.arange(len(trades))
    return rows
