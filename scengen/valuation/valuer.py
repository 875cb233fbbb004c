"""Values of groups of trades in the reporting currency: each currency's value times its exchange rate X."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.compiled.loops import compiled
from scengen.market.snapshot import Snapshot
from scengen.models.joint import JointModel
from scengen.products.cashflows import BookFlows
from scengen.simulation.paths import Simulation
from scengen.valuation.currency_paths import CurrencyPaths
from scengen.valuation.currency_valuer import CurrencyValuer, among, last_payments, values_today
from scengen.valuation.fx_options import PairOptions
from scengen.valuation.payments import FxOptionFlows, PaymentCalendar


def trade_values(flows: BookFlows, snapshot: Snapshot, model: JointModel) -> Floats:
    """Today's value of each trade: linear ones on the market's curves, options under the model."""
    values = np.zeros(len(flows.notional))
    for currency, own in flows.by_currency.items():
        in_currency = values_today(own, snapshot.markets[currency].discount, model.rates[currency])
        values += snapshot.fx_today[currency] * in_currency
    for pair in PairOptions.by_pair(flows.fx_options, model):
        values[pair.options.trade] = pair.prices()
    return values


@dataclass(frozen=True)
class _CurrencyDay:
    is_paying: Bools  # [row]
    values: Callable[[Ints], Floats]  # of some of those rows, in the currency
    exchange_rate: Floats | None  # [path]; None for the reporting currency


class Valuer:
    """Trades netted into `rows` rows. `row_of_trade` is −1 for a trade to leave out.

    On any day a currency costs time only for the rows that still have something to pay in it.
    """

    def __init__(
        self, flows: BookFlows, row_of_trade: Ints, rows: int, snapshot: Snapshot, simulation: Simulation
    ) -> None:
        self._simulation, self._row_of_trade, self._rows = simulation, row_of_trade, rows
        self.last_payment = last_payments(flows.last_payment, row_of_trade, rows)
        held = row_of_trade >= 0
        self._currencies = [
            CurrencyValuer(own, row_of_trade, rows, snapshot.markets[name].discount, CurrencyPaths(simulation, name))
            for name, own in flows.by_currency.items()
            if own.last_payment[held].any()
        ]
        self._fx_options = flows.fx_options[held[flows.fx_options.trade]]
        self._pairs = PairOptions.by_pair(self._fx_options, simulation.model)

    @cached_property
    def calendar(self) -> PaymentCalendar:
        sources = [valuer.flows() for valuer in self._currencies]
        options = [FxOptionFlows(self._fx_options, self._simulation)] if self._pairs or not sources else []
        return PaymentCalendar([*sources, *options], self._row_of_trade, self._simulation.draws)

    def values(self, day: int, rows: Ints) -> Floats:
        """[row, path] of the ascending `rows`, on any day up to the grid's last. A flow paid that day is gone."""
        return self.on(day, rows)(rows)

    def on(self, day: int, rows: Ints) -> Callable[[Ints], Floats]:
        """`values` as a function of some of those rows, for taking a few at a time. What they share is found once."""
        paying = [(valuer, rows[valuer.last_payment[rows] > day]) for valuer in self._currencies]
        days = [
            _CurrencyDay(valuer.last_payment > day, valuer.on(day, own), _foreign_rate(valuer.paths, day))
            for valuer, own in paying
            if len(own)
        ]
        return partial(self._values, day, days)

    def _values(self, day: int, currencies: list[_CurrencyDay], rows: Ints) -> Floats:
        total: Floats | None = None
        for currency in currencies:
            if not len(paying := np.flatnonzero(currency.is_paying[rows])):
                continue
            values = currency.values(rows[paying])
            if total is None and currency.exchange_rate is None and len(paying) == len(rows):
                total = values  # which saves a pass over them
            else:
                total = self._zeros(rows) if total is None else total
                rate = np.ones(values.shape[1]) if currency.exchange_rate is None else currency.exchange_rate
                _add_converted(values, rate, paying, total)
        total = self._zeros(rows) if total is None else total
        for pair in self._pairs:
            pair.add_values(self._simulation, day, among(self._row_of_trade, rows, self._rows), total)
        return total

    def _zeros(self, rows: Ints) -> Floats:
        return np.zeros((len(rows), self._simulation.draws.paths))


def _foreign_rate(paths: CurrencyPaths, day: int) -> Floats | None:
    return paths.exchange_rate(day) if paths.is_foreign else None


@compiled
def _add_converted(values: Floats, exchange_rate: Floats, rows: Ints, total: Floats) -> None:
    for position, row in enumerate(rows):
        for path in range(len(exchange_rate)):
            total[row, path] += values[position, path] * exchange_rate[path]
