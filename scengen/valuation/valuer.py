"""Values of groups of trades, linear and optional together."""

from functools import cached_property

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR
from scengen.models.correlation import lower_root
from scengen.models.gaussian import Gaussian
from scengen.models.protocol import RateModel
from scengen.products.cashflows import Cashflows
from scengen.simulation.paths import Simulation
from scengen.valuation.caplets import CapletBook
from scengen.valuation.digitals import Digitals
from scengen.valuation.ladder import Ladder
from scengen.valuation.payments import PaymentCalendar
from scengen.valuation.swaptions import SwaptionBook

_TYPICAL_OPTION_TENOR = 3.0  # years


def trade_values(flows: Cashflows, discount: Discounting, model: RateModel) -> Floats:
    """Today's value of each trade: linear ones on the market's curves, options under the model."""
    values, trades = flows.linear_values(discount), np.arange(len(flows.notional))
    if len(flows.swaptions):
        values[flows.swaptions.trade] = SwaptionBook(flows.swaptions, flows, discount, _gaussian(model)).prices()
    if len(flows.caplets):
        terms = CapletBook(flows.caplets, flows.coupons, _gaussian(model)).digitals(0, trades)
        values += terms.evaluate(model.initial_state[:, None], len(trades))[:, 0]
    return values


class Valuer:
    """Trades netted into `rows` rows. `row_of_trade` is −1 for a trade to leave out."""

    def __init__(
        self, flows: Cashflows, row_of_trade: Ints, rows: int, discount: Discounting, simulation: Simulation
    ) -> None:
        self._simulation, self._row_of_trade, self._rows = simulation, row_of_trade, rows
        self._flows, held = flows, row_of_trade >= 0
        self.last_payment = np.zeros(rows, dtype=np.int64)
        np.maximum.at(self.last_payment, row_of_trade[held], flows.last_payment[held])
        caplets, swaptions = flows.caplets[held[flows.caplets.trade]], flows.swaptions[held[flows.swaptions.trade]]
        self._caplets = CapletBook(caplets, flows.coupons, _gaussian(simulation.model)) if len(caplets) else None
        self._swaptions = (
            SwaptionBook(swaptions, flows, discount, _gaussian(simulation.model)) if len(swaptions) else None
        )
        self._swap_ends = flows.last_payment[swaptions.trade]
        # A swaption's swap gets a row of its own after the others, because it exists on some paths only.
        ladder_row = row_of_trade.copy()
        ladder_row[swaptions.trade] = np.where(swaptions.physical, rows + np.arange(len(swaptions)), -1)
        self._ladder = Ladder(flows, ladder_row, rows + len(swaptions), discount)

    @cached_property
    def calendar(self) -> PaymentCalendar:
        return PaymentCalendar(self._flows, self._row_of_trade, self._swaptions, self._simulation)

    def values(self, day: int, rows: Ints) -> Floats:
        """[row, path] on any day up to the grid's last. A flow paid that day is gone."""
        simulation, book = self._simulation, self._swaptions
        if not len(rows):
            return np.empty((0, simulation.draws.paths))
        position = np.full(self._rows + 1, -1)
        position[rows] = np.arange(len(rows))
        row_of_trade = position[self._row_of_trade] if self._caplets or book else position[:0]
        expired = np.empty(0, dtype=np.int64)
        if book:
            wanted = row_of_trade[book.swaptions.trade] >= 0
            expired = np.flatnonzero(wanted & (book.swaptions.expiry <= day) & (self._swap_ends > day))
        linear = self._ladder.on(simulation, day, np.concatenate([rows, self._rows + expired]))
        digitals = self._digitals(day, row_of_trade)

        values = np.empty((len(rows) + len(expired), simulation.draws.paths))
        for tile in simulation.draws.tiles():
            part = values[:, tile.span]
            linear.write_values(tile, part)
            if digitals is not None and len(digitals):
                [state] = simulation.at(np.array([day]), tile, growth=False)
                part[: len(rows)] += digitals.on_paths(state, _grid_axes(_gaussian(simulation.model), day), len(rows))
            if self._caplets:
                self._caplets.add_running(simulation, day, tile, row_of_trade, part)
            if book:
                for number, swap in zip(expired, part[len(rows) :], strict=True):
                    swap *= book.swaptions.position[number] * book.exercised(int(number), simulation, tile)
                    part[row_of_trade[book.swaptions.trade[number]]] += swap
        return values[: len(rows)]

    def _digitals(self, day: int, row_of_trade: Ints) -> Digitals | None:
        parts = [book.digitals(day, row_of_trade) for book in (self._caplets, self._swaptions) if book]
        if len(parts) == 2:
            parts[1].option[:] += len(parts[0])
        return Digitals.join(parts) if parts else None


def _gaussian(model: RateModel) -> Gaussian:
    if not isinstance(model, Gaussian):
        raise TypeError("only Gaussian models price options")
    return model


def _grid_axes(model: Gaussian, day: int) -> Floats:
    """Independent directions of the state, the first being the one that moves a typical option's rate."""
    root = lower_root(model.factors.covariance(day / YEAR))
    rotation = np.linalg.svd((model.loadings(_TYPICAL_OPTION_TENOR) @ root)[None])[2]
    return np.asarray(root @ rotation.T)
