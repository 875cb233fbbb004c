"""The tables `profiles`, `summary` and `counterparties` of some netting sets."""

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.capital.irb import capital_of_sets
from scengen.exposure import measures
from scengen.exposure.figures import FIGURES, Horizons, figures_of
from scengen.exposure.profiles import by_name
from scengen.exposure.revaluation import Revaluation
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR, iso_dates

_SHOWN = ["peak_pfe", "epe", "eepe", "ead", "ead_se", "lifetime_epe", "lifetime_eepe", "effective_maturity"]
_NOT_ADDED_UP = ["counterparty", "date", "time", "ee_se", "pfe", "pfe_se", "discounted_ee_se"]


def exposure_tables(
    sets: pd.DataFrame,
    revaluation: Revaluation,
    as_of: int,
    days: Ints,
    discount: Discounting,
    *,
    alpha: float,
    gross: bool,
    priced: bool,
) -> dict[str, pd.DataFrame]:
    """`sets` has their terms, notional and npv. CVA needs a measure that is `priced`. Matured sets are left out.

    `peaks` is no public table: it keeps each set's and counterparty's highest EE for what-ifs. Nor is
    `shared_profiles`, which has what cannot be added up over the sets of a counterparty that has several.
    """
    count, statistics = len(sets), by_name(revaluation.profiles)
    figures = _figures(sets, revaluation, days, discount, Horizons.of(as_of, days), alpha)
    alive = (figures["last_payment"] > 0).to_numpy()
    of_sets, of_counterparties = figures[:count], figures[count:][alive[count:]]

    all_sets = pd.concat([sets[["netting_set", "counterparty", "notional", "npv"]], of_sets[_SHOWN]], axis=1)
    summary = all_sets.assign(
        cva=of_sets["cva"] if priced else np.nan,
        capital=capital_of_sets(sets, of_sets["ead"].to_numpy(), of_sets["effective_maturity"].to_numpy()),
    )[alive[:count]]

    # A total is left empty unless every set has its terms: a part would pass for the whole.
    totals = summary.groupby("counterparty", sort=False)[["notional", "npv", "cva", "capital"]].sum(skipna=False)
    own = of_counterparties[_SHOWN].set_index(totals.index)
    counterparties = pd.concat([totals[["notional", "npv"]], own, totals[["cva", "capital"]]], axis=1).reset_index()

    shown_rows = np.flatnonzero(alive[:count])
    shown = {name: values[shown_rows] for name, values in statistics.items() if gross or "gross" not in name}
    set_counts = sets.groupby("counterparty", sort=False).size()
    shared = np.flatnonzero((set_counts.to_numpy() > 1) & alive[count:])
    of_shared = {name: values[count + shared] for name, values in statistics.items()}
    shared_profiles = _by_date(pd.Series(set_counts.index[shared]), as_of, days, of_shared)
    return {
        "shared_profiles": shared_profiles.rename(columns={"netting_set": "counterparty"})[_NOT_ADDED_UP],
        "profiles": _by_date(sets["netting_set"][shown_rows], as_of, days, shown),
        "summary": summary,
        "counterparties": counterparties,
        "peaks": summary[["netting_set"]].assign(peak_ee=of_sets["peak_ee"]),
    }


def _figures(
    sets: pd.DataFrame, revaluation: Revaluation, days: Ints, discount: Discounting, horizons: Horizons, alpha: float
) -> pd.DataFrame:
    """By row: the daily figures where there are any, else the grid's."""
    known, statistics = revaluation.figures, by_name(revaluation.profiles)
    credit = sets[["hazard_rate", "recovery"]].reindex(known.index)
    on_the_grid = figures_of(statistics["ee"], days, known["last_payment"].to_numpy(), discount, horizons).assign(
        peak_pfe=statistics["pfe"].max(axis=1),
        eepe_se=known["eepe_se"],
        cva=measures.cva(
            statistics["discounted_ee"], days, credit["hazard_rate"].to_numpy(), credit["recovery"].to_numpy()
        ),
    )
    figures = {name: np.where(known["daily"], known[name], on_the_grid[name]) for name in FIGURES}
    ead, ead_se = alpha * figures["eepe"], np.where(np.isnan(figures["eepe"]), np.nan, alpha * figures["eepe_se"])
    return pd.DataFrame(figures | {"ead": ead, "ead_se": ead_se, "last_payment": known["last_payment"].to_numpy()})


def _by_date(names: "pd.Series[str]", as_of: int, days: Ints, statistics: dict[str, Floats]) -> pd.DataFrame:
    """One row for each name and date, from statistics [name, date]."""
    name_of_row, date_of_row = np.divmod(np.arange(len(names) * len(days)), len(days))
    columns = {
        "netting_set": names.array.take(name_of_row),
        "date": pd.array(iso_dates(as_of + days), dtype="str").take(date_of_row),
        "time": days[date_of_row] / YEAR,
        **{name: values.ravel() for name, values in statistics.items()},
    }
    table = pd.DataFrame(columns, copy=False)
    table.insert(list(table).index("discounted_mtm"), "effective_ee", measures.effective_ee(statistics["ee"]).ravel())
    return table
