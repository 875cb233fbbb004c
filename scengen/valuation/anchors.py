"""Making trades start from given values today, such as the front office's, in place of the model's."""

from dataclasses import dataclass

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.market.dates import ALL_DAYS
from scengen.market.snapshot import Snapshot
from scengen.models.joint import JointModel
from scengen.products.cashflows import BookFlows
from scengen.valuation.options.paths import OptionScales
from scengen.valuation.options.valuer import last_expiries, linear_flows, option_prices
from scengen.valuation.today import trade_values
from scengen.valuation.visits import Visits

LARGEST_RATIO = 5.0  # the model may think an option nearly worthless


@dataclass(frozen=True)
class Anchors:
    """By [trade], a value becomes that with its options times `ratio`, plus `shift`.

    Both run off in a straight line until the day `until`: the trade's last expiry, or else its end.
    """

    ratio: Floats
    shift: Floats
    until: Ints
    is_bounded: Bools  # the trade is an option, and its ratio could not carry the whole difference

    @classmethod
    def to(cls, targets: Floats, flows: BookFlows, snapshot: Snapshot, model: JointModel) -> "Anchors":
        """`targets` is NaN for a trade to leave alone. A bought or sold option is scaled, so that it keeps its sign."""
        prices, expiry = option_prices(flows, snapshot, model), last_expiries(flows)
        difference = np.nan_to_num(targets - trade_values(flows, snapshot, model)) * (flows.last_payment > 0)
        is_option = (expiry > 0) & (prices != 0)
        for own in map(linear_flows, flows.by_currency.values()):
            is_option[own.floating.trade] = is_option[own.converted.trade] = False
        wanted = 1 + np.divide(difference, prices, out=np.zeros(len(prices)), where=is_option)
        ratio, until = np.clip(wanted, 0, LARGEST_RATIO), np.where(expiry > 0, expiry, flows.last_payment)
        shift = np.where(is_option, (wanted - ratio) * prices, difference)
        return cls(ratio, shift, np.clip(until, 1, np.maximum(flows.last_payment, 1)), wanted != ratio)

    @property
    def option_scales(self) -> OptionScales:
        return OptionScales(self.ratio, self.until)

    def changes_today(self, flows: BookFlows, snapshot: Snapshot, model: JointModel) -> Floats:
        """By how much each trade's value differs from the model's, on this market."""
        return np.asarray(self.shift + (self.ratio - 1) * option_prices(flows, snapshot, model))


class RowShifts:
    """The anchors' shifts, added up by row. `row_of_trade` is −1 for a trade to leave out."""

    def __init__(self, anchors: Anchors, row_of_trade: Ints) -> None:
        trades = np.flatnonzero((row_of_trade >= 0) & (anchors.shift != 0))
        keys = _keys(row_of_trade[trades], anchors.until[trades])
        self._trades, self._keys = trades[np.argsort(keys, kind="stable")], np.sort(keys)
        self._shift, self._until = anchors.shift[self._trades], anchors.until[self._trades]
        self._running = _running_totals(self._shift, self._shift / self._until)

    def on(self, visits: Visits) -> Floats:
        """Σ shift × (1 − day/until) over each visit's trades that have not run off."""
        first, stop = self._keys.searchsorted([_keys(visits.row, visits.day + 1), _keys(visits.row + 1, 0)])
        whole, by_day = self._running[:, stop] - self._running[:, first]
        return np.asarray(whole - visits.day * by_day)

    def add_shares(self, visits: Visits, weights: Floats, shares: Floats) -> None:
        """Add to shares[trade] its part of Σ weights[visit] × `on`."""
        keys = _keys(visits.row, visits.day)
        order = np.argsort(keys, kind="stable")
        running = _running_totals(weights[order], (weights * visits.day)[order])
        first, stop = keys[order].searchsorted([self._keys - self._until, self._keys])
        whole, by_day = running[:, stop] - running[:, first]
        shares[self._trades] += self._shift * (whole - by_day / self._until)


def _keys(row: Ints, day: Ints | int) -> Ints:
    return np.asarray(row * ALL_DAYS + day)


def _running_totals(*series: Floats) -> Floats:
    return np.pad(np.cumsum(series, axis=1), ((0, 0), (1, 0)))
