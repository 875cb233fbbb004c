"""The tables that add credit terms and alpha to stored exposure. None of these stages needs a path."""

import json
from dataclasses import dataclass

import pandas as pd

from scengen.engine.engine import Engine
from scengen.errors import Notice
from scengen.exposure.tables import Tables
from scengen.figures import contributions, summary
from scengen.figures.notices import terms_notices
from scengen.figures.sensitivities import MarketChanges, sensitivities_table
from scengen.figures.terms import FigureTerms
from scengen.market.dates import day_numbers
from scengen.pipeline.stage import Stage
from scengen.results.stored_month import CREDIT_MARKET
from scengen.store.objects import Draft, Output, StoredObject
from scengen.studies.attribution import PARTS
from scengen.studies.market_moves import rate_shocks
from scengen.studies.scenarios import changes, shocked_credit

_SECONDS = 0.03  # of pandas, however small the book


@dataclass(frozen=True, kw_only=True)
class FiguresStage(Stage):
    """Writes `summary`, `counterparties` and `contributions`, and keeps the credit terms for what-ifs."""

    kind, has_tasks = "figures", False

    exposure: StoredObject
    terms: FigureTerms

    def work(self, engine: Engine, draft: Draft) -> Output:
        exposure = _read(self.exposure, summary.NEEDED)
        grid_end, terms = self.exposure.info["grid_end"], self.terms
        tables = summary.summary_tables(exposure, terms, int(day_numbers(self.as_of)), grid_end)
        if "eepe_shares.parquet" in self.exposure.files:
            exposure |= _read(self.exposure, contributions.NEEDED)
            tables["contributions"] = contributions.contributions_table(exposure, tables["summary"], terms, grid_end)
        sets = terms.of_sets(tables["summary"])
        # A short grid may leave capital empty, but whoever gave its terms will look for the column.
        info = {"kept_if_empty": ["capital"] if sets["pd"].notna().any() else []}
        credit = pd.concat([sets[terms.credit.columns], terms.credit]).drop_duplicates("netting_set", ignore_index=True)
        files = draft.write_tables(tables | {"credit_terms": credit, "counterparty_terms": terms.counterparties})
        files |= draft.write(CREDIT_MARKET, json.dumps(terms.market.to_json()).encode())
        return Output(files, info, terms_notices(sets, terms))

    def seconds(self) -> float:
        return _SECONDS


@dataclass(frozen=True, kw_only=True)
class SensitivitiesStage(Stage):
    """Writes `sensitivities`."""

    kind, has_tasks = "figures", False

    exposure: StoredObject
    terms: FigureTerms
    currency: str  # the reporting one
    market_moves: StoredObject | None = None  # which holds `span_changes`

    @property
    def role(self) -> str:
        return f"{self.kind} of the sensitivities"

    def work(self, engine: Engine, draft: Draft) -> Output:
        spans, sets = self.exposure.table("spans"), self.exposure.table("set_exposure")
        moves, market, currency = None, self.terms.market, self.currency
        if self.market_moves:
            credit = {tenor: shocked_credit(market, shock, currency) for tenor, shock in rate_shocks(currency).items()}
            moves = MarketChanges(self.market_moves.table("span_changes"), currency, credit)
        table = sensitivities_table(spans, sets, self.terms, self.exposure.info["grid_end"], moves)
        message = "xva.sensitivities is set, but no counterparty has credit and there is no funding spread."
        notices = [Notice("no-credit", message)] if table.empty and len(sets) else []
        return Output(draft.write_tables({"sensitivities": table}), notices=notices)


@dataclass(frozen=True, kw_only=True)
class AttributionFiguresStage(Stage):
    """Writes `attribution`, from the same split of EEPE."""

    kind, has_tasks = "figures", False

    attribution: StoredObject
    alpha: float

    @property
    def role(self) -> str:
        return f"{self.kind} of the attribution"

    def work(self, engine: Engine, draft: Draft) -> Output:
        if "eepe_attribution.parquet" not in self.attribution.files:
            return Output()
        table = self.attribution.table("eepe_attribution").rename(columns={"eepe_change": "ead_change"})
        table[["ead_change", *PARTS]] *= self.alpha
        return Output(draft.write_tables({"attribution": table}))


@dataclass(frozen=True, kw_only=True)
class ScenarioFiguresStage(Stage):
    """Writes one scenario's rows of `scenarios`."""

    kind, has_tasks = "figures", False

    title: str
    figures: StoredObject  # without the shock
    exposure: StoredObject  # under it
    terms: FigureTerms

    @property
    def role(self) -> str:
        return f"{self.kind} of scenario {self.title}"

    def work(self, engine: Engine, draft: Draft) -> Output:
        exposure, grid_end = _read(self.exposure, summary.NEEDED), self.exposure.info["grid_end"]
        shocked = summary.summary_tables(exposure, self.terms, int(day_numbers(self.as_of)), grid_end)["summary"]
        table: pd.DataFrame = changes(self.figures.table("summary"), shocked)
        table.insert(0, "scenario", self.title)
        return Output(draft.write_tables({"scenarios": table}))


def _read(stored: StoredObject, names: tuple[str, ...]) -> Tables:
    return {name: stored.table(name) for name in names}
