"""The tables `summary` and `counterparties`, and `timeline`."""

import numpy as np
import pandas as pd

from scengen.arrays import Floats
from scengen.capital.irb import capital_of_sets
from scengen.exposure.measures import LONGEST_MATURITY
from scengen.exposure.tables import Tables
from scengen.figures.adjustments import SERIES, by_span, cva_errors
from scengen.figures.terms import FigureTerms
from scengen.labels import positions_among
from scengen.market.dates import iso_dates

# What `summary_tables` reads of the exposure.
NEEDED = ("set_exposure", "counterparty_exposure", "spans", "relative_errors")
# Programs may know the columns by their places.
_FIGURES = (
    *("notional", "npv", "peak_pfe", "epe", "eepe", "ead", "ead_se", "lifetime_epe", "lifetime_eepe"),
    *("effective_maturity", "cva", "capital", "dva", "fca", "fba", "mva"),
)


def summary_tables(exposure: Tables, terms: FigureTerms, as_of: int, grid_end: int) -> Tables:
    """`maturities` is no public table. It has EAD times the effective maturity without its cap, for CVA capital."""
    sets, owners = exposure["set_exposure"], exposure["counterparty_exposure"]
    spans, names = exposure["spans"], sets["netting_set"]
    parts, set_of_span = by_span(spans, sets, terms, grid_end), positions_among(spans["netting_set"], names)
    own, errors = _of_exposure(sets, terms.alpha), cva_errors(exposure, parts)
    added = {name: sets[name].to_numpy() for name in ("notional", "npv")}
    added |= {name: np.bincount(set_of_span, parts[name], len(sets)).astype(float) for name in SERIES}
    added["capital"] = capital_of_sets(terms.of_sets(sets), own["ead"], own["effective_maturity"])
    summary = _table(sets, ["netting_set", "counterparty"], own | added, errors, as_of)

    # A total is left empty unless every set has its terms: a part would pass for the whole.
    owner = positions_among(sets["counterparty"], owners["counterparty"])
    totals = {name: np.bincount(owner, values, len(owners)).astype(float) for name, values in added.items()}
    of_owners = np.zeros((len(owners), errors.shape[1]))
    np.add.at(of_owners, owner, errors)
    counterparties = _table(owners, ["counterparty"], _of_exposure(owners, terms.alpha) | totals, of_owners, as_of)
    eepe_years = (sets["eepe"] * sets["maturity"]).mask(sets["eepe"] == 0, sets["later_exposure"])
    maturities = sets[["netting_set"]].assign(ead_years=terms.alpha * eepe_years)
    return {"summary": summary, "counterparties": counterparties, "maturities": maturities}


def timeline(spans: pd.DataFrame, as_of: int) -> pd.DataFrame:
    """Spans as users see them."""
    dates = {name: iso_dates(as_of + spans[name].to_numpy(np.int64)) for name in ("first", "last", "peak_day")}
    return spans.assign(**dates).rename(columns={"peak_day": "peak_pfe_date"})


def _of_exposure(rows: pd.DataFrame, alpha: float) -> dict[str, Floats]:
    figures = {name: rows[name].to_numpy() for name in ("peak_pfe", "epe", "eepe", "lifetime_epe", "lifetime_eepe")}
    figures["ead"] = alpha * figures["eepe"]
    figures["ead_se"] = np.where(np.isnan(figures["eepe"]), np.nan, alpha * rows["eepe_se"].to_numpy())
    # Later exposure can only lengthen it, so its cap may be known where the grid is too short for the rest.
    maturity = np.minimum(rows["maturity"].to_numpy(), LONGEST_MATURITY)
    return figures | {"effective_maturity": np.where(rows["has_longest_maturity"], LONGEST_MATURITY, maturity)}


def _table(
    rows: pd.DataFrame, names: list[str], figures: dict[str, Floats], errors: Floats, as_of: int
) -> pd.DataFrame:
    """`errors` are as `cva_errors` gives them."""
    return pd.DataFrame(
        {name: rows[name].array for name in names}
        | {name: figures[name] for name in _FIGURES}
        | {
            "peak_pfe_date": pd.array(iso_dates(as_of + rows["peak_day"].to_numpy()), dtype="str"),
            "cva_se": np.where(np.isnan(figures["cva"]), np.nan, np.linalg.norm(errors, axis=1)),
        }
    )
