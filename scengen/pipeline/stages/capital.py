"""The tables `capital` and `cva_capital`, on each month-end of the current model."""

from dataclasses import dataclass

import pandas as pd

from scengen.capital.comparison import add_on_summary, capital_table
from scengen.capital.cva_capital import cva_capital_table
from scengen.engine.engine import Engine
from scengen.errors import Notice, some
from scengen.figures.terms import with_counterparty_terms
from scengen.inputs.book.lone_trades import with_terms_of_lone_trades
from scengen.pipeline.stage import Stage
from scengen.store.objects import Draft, Output, StoredObject


@dataclass(frozen=True, kw_only=True)
class CapitalStage(Stage):
    kind, has_tasks = "capital", False

    book: StoredObject
    current: StoredObject  # the figures under each calibration
    stressed: StoredObject | None
    sa_ccr: StoredObject
    stressed_model: str  # its name, which is empty if there is none
    counterparties: pd.DataFrame  # with `sector` and `investment_grade`; without rows there is no CVA capital

    def work(self, engine: Engine, draft: Draft) -> Output:
        sets, stressed = self.current.table("credit_terms"), self.stressed.table("summary") if self.stressed else None
        standardised = self.sa_ccr.table("sa_ccr").merge(self.sa_ccr.table("maturities"), on="netting_set")
        current = self.current.table("summary")
        if self.sa_ccr.info["add_ons"]:
            names = self.sa_ccr.table("add_ons")[["trade_id", "counterparty"]].rename(
                columns={"trade_id": "netting_set"}
            )
            add_ons = names.merge(with_terms_of_lone_trades(sets, self.book.table("set_aside")), how="left")
            add_ons = with_counterparty_terms(add_ons, self.current.table("counterparty_terms"))
            sets = pd.concat([sets, add_ons]).drop_duplicates("netting_set", keep="last")
            rows = add_on_summary(add_ons, standardised)
            current, stressed = pd.concat([current, rows]), None if stressed is None else pd.concat([stressed, rows])
        table = capital_table(sets, current, stressed, standardised, (self.model, self.stressed_model))
        notices = []
        if len(missing := table["netting_set"][table["rwa"].isna()]):
            message = (
                f"These sets have no rwa, and no say in which calibration gives the book more: {some(list(missing))}. "
                "They need a pd under 100% and an lgd, and a grid that reaches their last payment."
            )
            notices.append(Notice("no-rwa", message))
        tables = {"capital": table}
        if len(self.counterparties):
            exposures = self._cva_exposures(table, sets, standardised)
            tables["cva_capital"] = cva_capital_table(exposures, self.counterparties)
            notices += _cva_capital_notices(tables["cva_capital"], self.counterparties)
        info = {"kept_if_empty": ["capital"]}
        return Output(draft.write_tables(tables), info, notices + _mild_stress_notices(table))

    def _cva_exposures(self, capital: pd.DataFrame, terms: pd.DataFrame, standardised: pd.DataFrame) -> pd.DataFrame:
        """By set, from the model that sets `rwa`."""
        is_stressed = (capital["rwa_model"] == self.stressed_model).any()
        figures = self.stressed if self.stressed and is_stressed else self.current
        names, maturities = capital["netting_set"], figures.table("maturities")

        def by_set(table: pd.DataFrame, column: str) -> "pd.Series[float]":
            values = table.drop_duplicates("netting_set", keep="last").set_index("netting_set")[column]
            return names.map(values).astype(float)

        return capital[["counterparty"]].assign(
            cleared=by_set(terms, "cleared"),
            is_modelled=names.isin(maturities["netting_set"]),
            ead_years=by_set(maturities, "ead_years"),
            ead_sa_ccr=capital["ead_sa_ccr"],
            maturity_sa_ccr=by_set(standardised, "maturity"),
        )


def _cva_capital_notices(table: pd.DataFrame, counterparties: pd.DataFrame) -> list[Notice]:
    names, notices = table["counterparty"], []
    has_sector = names.isin(counterparties["counterparty"][counterparties["sector"] != ""])
    if len(unknown := names[~has_sector & (table["scva_sa_ccr"] > 0)]):
        message = (
            "CVA capital puts these counterparties in the sector `other`, which has the highest weights: "
            f"{some(list(unknown))}. Give their sector and investment_grade in the counterparties file."
        )
        notices.append(Notice("no-sector", message))
    if len(unfinished := names[table["scva"].isna()]):
        message = (
            "The model's CVA capital is left empty for the whole book, because the grid ends before the sets of "
            f"{some(list(unfinished))} do. Lengthen simulation.grid."
        )
        notices.append(Notice("no-cva-capital", message))
    return notices


def _mild_stress_notices(capital: pd.DataFrame) -> list[Notice]:
    current, stressed = capital[["ead_current", "ead_stressed"]].dropna().sum()
    message = (
        f"The stressed calibration gives the book less EAD than the current one: {stressed:,.0f} against "
        f"{current:,.0f}. Its period may be no stress for this book; choose another, such as "
        "calibration: {method: recent, window: [2008-01-01, 2010-12-31]}."
    )
    return [Notice("mild-stress", message)] if stressed < (1 - 1e-6) * current else []
