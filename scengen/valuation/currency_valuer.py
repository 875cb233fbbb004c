"""Values, in one currency, of what groups of trades pay in it: linear flows, caplets and swaptions together."""

from collections.abc import Callable
from functools import partial

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.compiled.lanes import aligned
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR
from scengen.models.correlation import lower_root
from scengen.models.gaussian import Gaussian
from scengen.models.protocol import RateModel
from scengen.products.cashflows import Cashflows
from scengen.valuation.caplets import CapletBook
from scengen.valuation.currency_paths import CurrencyPaths, as_gaussian
from scengen.valuation.digitals import Digitals
from scengen.valuation.ladder import DayLadder, Ladder
from scengen.valuation.payments import CurrencyFlows
from scengen.valuation.swaptions import SwaptionBook

_TYPICAL_OPTION_TENOR = 3.0  # years


def values_today(flows: Cashflows, discount: Discounting, model: RateModel) -> Floats:
    """[trade]: linear flows on the market's curves, options under the model."""
    values, trades = flows.linear_values(discount), np.arange(len(flows.notional))
    if len(flows.swaptions):
        values[flows.swaptions.trade] = SwaptionBook(flows.swaptions, flows, discount, as_gaussian(model)).prices()
    if len(flows.caplets):
        terms = CapletBook(flows.caplets, flows.coupons, as_gaussian(model)).digitals(0, trades)
        values += terms.evaluate(model.initial_state[:, None], len(trades))[:, 0]
    return values


class CurrencyValuer:
    """Trades netted into `rows` rows. `row_of_trade` is −1 for a trade to leave out."""

    def __init__(
        self, flows: Cashflows, row_of_trade: Ints, rows: int, discount: Discounting, paths: CurrencyPaths
    ) -> None:
        self.paths, self._flows, self._row_of_trade, self._rows = paths, flows, row_of_trade, rows
        held = row_of_trade >= 0
        self.last_payment = last_payments(flows.last_payment, row_of_trade, rows)
        caplets, swaptions = flows.caplets[held[flows.caplets.trade]], flows.swaptions[held[flows.swaptions.trade]]
        self._caplets = CapletBook(caplets, flows.coupons, paths.gaussian) if len(caplets) else None
        self._swaptions = SwaptionBook(swaptions, flows, discount, paths.gaussian) if len(swaptions) else None
        self._has_options = np.zeros(rows, dtype=bool)
        self._has_options[row_of_trade[np.concatenate([caplets.trade, swaptions.trade])]] = True
        self._swap_ends = flows.last_payment[swaptions.trade]
        # A swaption's swap gets a row of its own after the others, because it exists on some paths only.
        ladder_row = row_of_trade.copy()
        ladder_row[swaptions.trade] = np.where(swaptions.physical, rows + np.arange(len(swaptions)), -1)
        self._ladder = Ladder(flows, ladder_row, rows + len(swaptions), discount)

    def flows(self) -> CurrencyFlows:
        return CurrencyFlows(self._flows, self._row_of_trade >= 0, self._swaptions, self.paths)

    def on(self, day: int, rows: Ints) -> Callable[[Ints], Floats]:
        """A function from some of the ascending `rows` to their values [row, path] in this currency."""
        ladder_rows = np.concatenate([rows, self._rows + self._expired(day, rows)])
        return partial(self._values, day, self._ladder.on(self.paths, day, ladder_rows), ladder_rows)

    def _expired(self, day: int, rows: Ints) -> Ints:
        """The numbers of those rows' swaptions whose swaps may be running."""
        if not self._swaptions:
            return rows[:0]
        swaptions = self._swaptions.swaptions
        wanted = np.isin(self._row_of_trade[swaptions.trade], rows)
        return np.flatnonzero(wanted & (swaptions.expiry <= day) & (self._swap_ends > day))

    def _values(self, day: int, linear: DayLadder, ladder_rows: Ints, rows: Ints) -> Floats:
        paths, draws, book = self.paths, self.paths.simulation.draws, self._swaptions
        has_options = self._has_options[rows].any()
        row_of_trade = among(self._row_of_trade, rows, self._rows) if has_options else rows[:0]
        expired = self._expired(day, rows)
        positions = ladder_rows.searchsorted(np.concatenate([rows, self._rows + expired]))
        digitals = self._digitals(day, row_of_trade) if has_options else None

        values = aligned((len(positions), draws.paths))
        for tile in draws.tiles():
            part = values[:, tile.span]
            linear.write_values(positions, tile, values)
            if digitals is not None and len(digitals):
                part[: len(rows)] += digitals.on_paths(
                    paths.state(day, tile), _grid_axes(paths.gaussian, day), len(rows)
                )
            if self._caplets and has_options:
                self._caplets.add_running(paths, day, tile, row_of_trade, part)
            if book:
                for number, swap in zip(expired, part[len(rows) :], strict=True):
                    swap *= book.swaptions.position[number] * book.exercised(int(number), paths, tile)
                    part[row_of_trade[book.swaptions.trade[number]]] += swap
        return values[: len(rows)]

    def _digitals(self, day: int, row_of_trade: Ints) -> Digitals | None:
        parts = [book.digitals(day, row_of_trade) for book in (self._caplets, self._swaptions) if book]
        if len(parts) == 2:
            parts[1].option[:] += len(parts[0])
        return Digitals.join(parts) if parts else None


def last_payments(of_trade: Ints, row_of_trade: Ints, rows: int) -> Ints:
    """[row]; 0 where nothing is left to pay."""
    days, held = np.zeros(rows, dtype=np.int64), row_of_trade >= 0
    np.maximum.at(days, row_of_trade[held], of_trade[held])
    return days


def among(row_of_trade: Ints, chosen: Ints, rows: int) -> Ints:
    """Each trade's position among the chosen rows, and −1 if its row is not one of them."""
    position = np.full(rows + 1, -1)
    position[chosen] = np.arange(len(chosen))
    return position[row_of_trade]


def _grid_axes(model: Gaussian, day: int) -> Floats:
    """Independent directions of the state, the first being the one that moves a typical option's rate."""
    root = lower_root(model.factors.covariance(day / YEAR))
    _, _, rotation = np.linalg.svd((model.loadings(_TYPICAL_OPTION_TENOR) @ root)[None])
    return np.asarray(root @ rotation.T)
