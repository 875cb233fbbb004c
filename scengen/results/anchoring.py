"""Which values and initial margins a month-end's trades start from, where those are not its own model's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Floats
from scengen.calibration.currencies.parameters import JointParameters
from scengen.exposure.margin.initial_margin import HORIZON, SCALE_BOUNDS, deviations
from scengen.exposure.resolved_book import ResolvedBook
from scengen.exposure.terms import NettingSets
from scengen.models.joint import JointModel
from scengen.products.optional_terms import term
from scengen.products.terms import one_row_a_trade
from scengen.simulation.draws import BLOCK, Draws
from scengen.simulation.paths import Simulation
from scengen.valuation.anchors import Anchors
from scengen.valuation.visits import Visits

_NEGLIGIBLE = 1e-6  # of a set's notional


@dataclass(frozen=True)
class Anchoring:
    to_market_values: bool = False
    # The parameters of the current model, as JSON. A stressed model starts from that one's values and initial margin.
    current_model: dict[str, Any] | None = None

    def applies_to(self, trades: pd.DataFrame, book: ResolvedBook) -> bool:
        return self._moves_values(trades, book) or bool(self._scaled_sets(book.sets).any())

    def applied(self, book: ResolvedBook, trades: pd.DataFrame, own: ResolvedBook, model: JointModel) -> ResolvedBook:
        """`own` is the same book on the month-end's own market, and `model` is the one that was fitted there."""
        anchors = self._anchors(trades, own, model)
        if not (is_scaled := self._scaled_sets(own.sets)).any():
            return replace(book, anchors=anchors)
        # A stress does not raise the margin that the bank holds today.
        current = self._current(own)
        held = _deviations_today(replace(own, anchors=self._anchors(trades, own, current)), current, is_scaled)
        modelled = _deviations_today(replace(own, anchors=anchors), model, is_scaled)
        scales = book.sets.im_scale.copy()
        scales[is_scaled] = np.clip(held / modelled, *SCALE_BOUNDS)
        return replace(book, anchors=anchors, sets=replace(book.sets, im_scale=scales))

    def _moves_values(self, trades: pd.DataFrame, book: ResolvedBook) -> bool:
        """All models agree on the linear trades."""
        has_market_values = self.to_market_values and term(trades, "market_value").notna().any()
        return bool(has_market_values or (self.current_model and len(book.flows.option_trades)))

    def _scaled_sets(self, sets: NettingSets) -> Bools:
        return np.asarray(sets.has_initial_margin & np.isnan(sets.im_today) & bool(self.current_model))

    def _current(self, book: ResolvedBook) -> JointModel:
        assert self.current_model is not None
        return JointParameters.from_json(self.current_model, book.snapshot.currency).build(book.snapshot)

    def _anchors(self, trades: pd.DataFrame, book: ResolvedBook, model: JointModel) -> Anchors | None:
        if not self._moves_values(trades, book):
            return None
        targets = np.full(len(book.set_of_trade), np.nan)  # for a trade to leave alone
        if self.current_model:
            targets[book.flows.option_trades] = book.trade_values(self._current(book))[book.flows.option_trades]
        given = term(one_row_a_trade(trades), "market_value").to_numpy(float)
        targets = np.where(self.to_market_values & ~np.isnan(given), given, targets)
        return Anchors.to(targets, book.flows, book.snapshot, model)


def _deviations_today(book: ResolvedBook, model: JointModel, is_wanted: Bools) -> Floats:
    """Those sets' √(gᵀCg), which is the same on every path. It has a floor, lest rounding scale a hedged set."""
    simulation = Simulation.simulated(model, np.array([0, HORIZON]), Draws(0, "pseudo-random", 0, BLOCK), dates=2)
    valuer = book.valuer(np.where(is_wanted[book.set_of_trade], book.set_of_trade, -1), len(book.sets), simulation)
    rows = np.flatnonzero(is_wanted)
    notional = np.bincount(book.set_of_trade, np.abs(book.flows.notional), len(book.sets))[rows]
    return np.maximum(deviations(valuer, Visits(rows, 0 * rows))[:, 0], _NEGLIGIBLE * np.maximum(notional, 1))
