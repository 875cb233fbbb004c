"""Capital against CVA risk, by Basel's reduced basic approach (MAR50).

SCVA_c = RW_c / 1.4 × Σ_sets M × EAD × DF        capital = 0.65 √((ρ Σ SCVA_c)² + (1 − ρ²) Σ SCVA_c²)
"""

import numpy as np
import pandas as pd

from scengen.arrays import Floats
from scengen.capital.sa_ccr.formula import ALPHA

_DISCOUNT_SCALAR, _CORRELATION, _SUPERVISORY_RATE = 0.65, 0.5, 0.05
# By sector: for investment grade, and for high yield or unrated.
_RISK_WEIGHTS = {
    "sovereign": (0.005, 0.02),
    "local-government": (0.01, 0.04),
    "financial": (0.05, 0.12),
    "industrial": (0.03, 0.07),
    "consumer": (0.03, 0.085),
    "technology": (0.02, 0.055),
    "health-utilities": (0.015, 0.05),
    "other": (0.05, 0.12),
}


def cva_capital_table(sets: pd.DataFrame, counterparties: pd.DataFrame) -> pd.DataFrame:
    """A row for each counterparty of the sets. One with no `sector` counts as `other`.

    `sets` has `counterparty`, `cleared`, the model's M × EAD as `ead_years`, `ead_sa_ccr`, and `maturity_sa_ccr` with
    no cap. A set that no model values has `is_modelled` false, and SA-CCR's figures count on both sides.
    """
    life = sets["maturity_sa_ccr"].clip(lower=1)
    standardised = sets["ead_sa_ccr"] * -np.expm1(-_SUPERVISORY_RATE * life) / _SUPERVISORY_RATE  # M × EAD × DF
    modelled = sets["ead_years"].where(sets["is_modelled"], standardised)
    exposures = pd.DataFrame({"scva": modelled, "scva_sa_ccr": standardised}).mask(sets["cleared"] == 1, 0, axis=0)
    exposures = exposures.groupby(sets["counterparty"]).sum(skipna=False)

    terms = counterparties.set_index("counterparty").reindex(exposures.index)
    weights = [
        _RISK_WEIGHTS.get(sector, _RISK_WEIGHTS["other"])[0 if is_investment_grade else 1]
        for sector, is_investment_grade in zip(terms["sector"], terms["investment_grade"].eq(True), strict=True)
    ]
    table = exposures.mul(weights, axis=0).div(ALPHA).reset_index().assign(risk_weight=weights)
    table["capital"], table["capital_sa_ccr"] = (_shares(table[name].to_numpy(float)) for name in exposures)
    return table[["counterparty", "risk_weight", "scva", "capital", "scva_sa_ccr", "capital_sa_ccr"]]


def _shares(stand_alone: Floats) -> Floats:
    """Each counterparty's Euler share of the bank's capital. All are empty if one counterparty's figure is."""
    variances = stand_alone * (_CORRELATION**2 * stand_alone.sum() + (1 - _CORRELATION**2) * stand_alone)
    return np.asarray(_DISCOUNT_SCALAR * variances / (np.sqrt(variances.sum()) or 1))
