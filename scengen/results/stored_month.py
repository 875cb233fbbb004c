"""One month-end under one model, loaded from the store by whichever process needs it."""

import json
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from scengen.arrays import Ints
from scengen.calibration.currencies.parameters import JointParameters
from scengen.exposure.resolved_book import ResolvedBook, resolve_book
from scengen.figures.credit import CreditMarket
from scengen.figures.terms import CREDIT_TERMS, FigureTerms
from scengen.market.snapshot import Market, Snapshot
from scengen.models.joint import JointModel
from scengen.models.protocol import RateModel
from scengen.products.fixings import PastFixings
from scengen.products.resolve import Book
from scengen.results.anchoring import Anchoring
from scengen.simulation.draws import Draws
from scengen.simulation.paths import PathSource, Simulation
from scengen.store.objects import StoredObject
from scengen.store.record import MonthRecord
from scengen.store.store import Store

CREDIT_MARKET = "credit_market.json"  # a file of the figures


@dataclass(frozen=True)
class StoredMonth:
    """Only names, so it is cheap to send to a worker."""

    store: Store
    record: MonthRecord
    fixings: str
    estimate_fixings: bool
    # Until the exposure is stored, which then has it.
    planned_anchoring: Anchoring = field(default_factory=Anchoring, kw_only=True)
    # So that each manifest is read once.
    _objects: dict[str, StoredObject] = field(default_factory=dict, kw_only=True, compare=False, repr=False)

    def stored(self, kind: str) -> StoredObject:
        return self._opened(self.record.objects[kind])

    def _opened(self, name: str) -> StoredObject:
        return self._objects.setdefault(name, self.store.stored(name))

    def snapshot(self) -> Snapshot:
        return Snapshot.from_json(self.stored("market").info)

    def market(self) -> Market:
        """The reporting currency's."""
        return self.snapshot().reporting

    def model(self, market: Market) -> RateModel:
        """That of the market's currency."""
        return self._parameters(market.currency).rates[market.currency].build(market.discount)

    def joint_model(self) -> JointModel:
        snapshot = self.snapshot()
        return self._parameters(snapshot.currency).build(snapshot)

    def parameters(self) -> JointParameters:
        """As they were fitted."""
        return self._parameters(self.snapshot().currency)

    def _parameters(self, lone_currency: str) -> JointParameters:
        return JointParameters.from_json(self.stored("calibration").info["parameters"], lone_currency)

    def grid(self) -> tuple[Ints, Draws]:
        cube = self.stored("cube").info
        return np.array(cube["days"]), Draws(cube["seed"], cube["draws"], 0, cube["paths"])

    def paths(self, memory: int) -> PathSource:
        from scengen.results.cube_files import StoredPaths

        return StoredPaths(self.stored("cube"), self.snapshot().currencies, memory)

    def simulation(self, memory: int) -> Simulation:
        return Simulation(self.joint_model(), *self.grid(), self.paths(memory), memory)

    def past_fixings(self) -> pd.DataFrame:
        return self._opened(self.fixings).table("fixings")

    def past(self, snapshot: Snapshot) -> PastFixings:
        return PastFixings(self.past_fixings(), snapshot, self.estimate_fixings)

    def book(self, trades: pd.DataFrame, days_later: int = 0) -> Book:
        return Book(trades, self.stored("book").table("notionals"), self.record.seen_on + days_later)

    def resolved(
        self, trades: pd.DataFrame, sets: pd.DataFrame, snapshot: Snapshot, days_later: int = 0
    ) -> ResolvedBook:
        """Arranged trades, aged by `days_later`, on a market of that day."""
        if self.has_daily_figures and "im_today" in sets and sets["im_today"].notna().any():
            # The scale was fixed on the date's own book and market.
            stored = self.stored("exposure").table("set_exposure", ["netting_set", "im_scale"])
            sets = sets.join(stored.set_index("netting_set"), on="netting_set")
        book, fixings, anchoring = self.book(trades, days_later), self.past_fixings(), self._anchoring()
        resolved = resolve_book(book, sets, snapshot, fixings, self.estimate_fixings)
        if not anchoring.applies_to(trades, resolved):
            return resolved
        # Anchors are fixed on the date's own market and model, and held on any other.
        own_market = Snapshot.from_json(self.stored("market").info)
        own = resolve_book(book, sets, own_market, fixings, self.estimate_fixings)
        return anchoring.applied(resolved, trades, own, self.parameters().build(own_market))

    def _anchoring(self) -> Anchoring:
        if "exposure" not in self.record.objects:
            return self.planned_anchoring
        return Anchoring(**self.stored("exposure").info.get("anchoring", {}))

    @property
    def has_daily_figures(self) -> bool:
        """Whether the exposure is in view, and comes from the walk through every day and not from an earlier method."""
        return "exposure" in self.record.objects and "spans.parquet" in self.stored("exposure").files

    def figure_terms(self, alpha: float) -> FigureTerms:
        """Those of the stored figures. An earlier release kept the credit terms in the book."""
        columns, is_priced = ["netting_set", *CREDIT_TERMS, "cleared"], self.record.measure != "real-world"
        if "figures" not in self.record.objects:
            return FigureTerms(self.stored("book").table("terms", columns), alpha, is_priced)
        figures = self.stored("figures")
        market = CreditMarket.from_json(json.loads(figures.read(CREDIT_MARKET)))
        return FigureTerms(
            figures.table("credit_terms", columns), alpha, is_priced, figures.table("counterparty_terms"), market
        )
