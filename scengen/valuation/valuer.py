"""Values of groups of trades in the reporting currency: each currency's value times its exchange rate X."""

from functools import cached_property

import numpy as np

from scengen.arrays import Floats, Ints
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
        """[row, path] on any day up to the grid's last. A flow paid that day is gone."""
        total: Floats | None = None
        for valuer in self._currencies:
            if not (paying := valuer.last_payment[rows] > day).any():
                continue
            values = valuer.values(day, rows[paying])
            if valuer.paths.is_foreign:
                values *= valuer.paths.exchange_rate(day)
            if total is None and paying.all():
                total = values  # which saves a pass over them where there is one currency
            else:
                total = self._zeros(rows) if total is None else total
                total[slice(None) if paying.all() else paying] += values
        total = self._zeros(rows) if total is None else total
        for pair in self._pairs:
            pair.add_values(self._simulation, day, among(self._row_of_trade, rows, self._rows), total)
        return total

    def _zeros(self, rows: Ints) -> Floats:
        return np.zeros((len(rows), self._simulation.draws.paths))
