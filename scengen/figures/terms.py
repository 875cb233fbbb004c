"""What the figures rest on besides exposure. A change in any of it revalues nothing."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from scengen.arrays import Floats
from scengen.figures.credit import CreditMarket
from scengen.labels import positions_among

# Those columns of `netting_sets` that the stored book leaves out.
CREDIT_TERMS = ["hazard_rate", "recovery", "pd", "lgd", "financial"]


def _no_counterparties() -> pd.DataFrame:
    return pd.DataFrame(columns=["counterparty", "credit_curve", *CREDIT_TERMS]).astype({"counterparty": "str"})


@dataclass(frozen=True)
class FigureTerms:
    credit: pd.DataFrame  # netting_set, the `CREDIT_TERMS` and `cleared`; a set without a row has none
    alpha: float
    is_priced: bool  # an adjustment is a price, so a real-world model has none
    counterparties: pd.DataFrame = field(default_factory=_no_counterparties)  # as in `Project`
    market: CreditMarket = field(default_factory=CreditMarket)

    def of_sets(self, sets: pd.DataFrame) -> pd.DataFrame:
        """A row of terms for each of those sets, which have a `netting_set` and a `counterparty`."""
        own = {name: _numbers(self.credit, name) for name in map(str, self.credit) if name != "netting_set"}
        rows = positions_among(sets["netting_set"], self.credit["netting_set"])
        columns = {"netting_set": sets["netting_set"].array, **{name: own[name][rows] for name in own}}
        columns["counterparty"] = sets["counterparty"].array
        return pd.DataFrame(columns | _filled_terms(columns, sets["counterparty"], self.counterparties))


def with_counterparty_terms(sets: pd.DataFrame, counterparties: pd.DataFrame) -> pd.DataFrame:
    """Each set takes from its `counterparty` the credit terms that it lacks, and the name of any `credit_curve`."""
    own = {name: sets[name].to_numpy(float, na_value=np.nan) for name in CREDIT_TERMS}
    return sets.assign(**_filled_terms(own, sets["counterparty"], counterparties))


def _filled_terms(own: dict[str, Any], owners: "pd.Series[str]", counterparties: pd.DataFrame) -> dict[str, Any]:
    rows = positions_among(owners, counterparties["counterparty"])
    theirs = {name: _numbers(counterparties, name)[rows] for name in CREDIT_TERMS}
    terms: dict[str, Any] = {name: np.where(np.isnan(own[name]), theirs[name], own[name]) for name in CREDIT_TERMS}
    terms["financial"] = ((own["financial"] == 1) | (theirs["financial"] == 1)).astype(float)
    curves = np.append(counterparties["credit_curve"].to_numpy(object, na_value=""), "")
    return terms | {"credit_curve": pd.array(curves[rows], dtype="str")}


def _numbers(table: pd.DataFrame, column: str) -> Floats:
    """The column, and then a NaN for row −1."""
    return np.append(table[column].to_numpy(float, na_value=np.nan), np.nan)
