"""The tables `profiles`, `summary` and `counterparties` of some netting sets."""

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.capital.irb import irb_capital
from scengen.exposure import measures
from scengen.exposure.blocks import first_year
from scengen.exposure.revaluation import Profiles
from scengen.market.dates import YEAR, iso_dates
from scengen.market.snapshot import Market


def exposure_at_default(profiles: Profiles, as_of: int, days: Ints, alpha: float) -> Floats:
    """α·EEPE by [row]. The profiles may stop after the first year."""
    year, dates = first_year(as_of, days)
    effective = measures.effective_ee(profiles.statistics["ee"][:, :dates])
    return alpha * measures.time_average(effective, days[:dates], np.minimum(profiles.last_payment, year))


def exposure_tables(
    sets: pd.DataFrame, profiles: Profiles, market: Market, days: Ints, eepe_se: Floats, alpha: float, priced: bool
) -> dict[str, pd.DataFrame]:
    """`sets` has their terms, notional and npv. CVA needs a measure that is `priced`. Matured sets are left out."""
    count, alive = len(sets), profiles.last_payment > 0
    figures = _figures(profiles, market, days, eepe_se, alpha)
    summary = pd.concat([sets[["netting_set", "counterparty", "notional", "npv"]], figures[:count]], axis=1)
    credit = sets["hazard_rate"].to_numpy(), sets["recovery"].to_numpy()
    summary["cva"] = measures.cva(profiles.statistics["discounted_ee"][:count], days, *credit) if priced else np.nan
    irb = summary["ead"], sets["pd"], sets["lgd"], summary["effective_maturity"]
    summary["capital"] = irb_capital(*(column.to_numpy() for column in irb))
    summary = summary[alive[:count]]

    # A total is left empty unless every set has its terms: a part would pass for the whole.
    totals = summary.groupby("counterparty", sort=False)[["notional", "npv", "cva", "capital"]].sum(skipna=False)
    own = figures[count:][alive[count:]].set_index(totals.index)
    counterparties = pd.concat([totals[["notional", "npv"]], own, totals[["cva", "capital"]]], axis=1).reset_index()

    rows = np.flatnonzero(alive[:count])
    columns = {name: values[rows] for name, values in profiles.statistics.items()}
    by_date = pd.DataFrame(
        {
            "netting_set": sets["netting_set"].array.take(np.repeat(rows, len(days))),
            "date": pd.array(iso_dates(market.as_of + days), dtype="str").take(
                np.tile(np.arange(len(days)), len(rows))
            ),
            "time": np.tile(days / YEAR, len(rows)),
            **{name: values.ravel() for name, values in columns.items()},
        }
    )
    by_date.insert(list(by_date).index("pfe") + 1, "effective_ee", measures.effective_ee(columns["ee"]).ravel())
    return {"profiles": by_date, "summary": summary, "counterparties": counterparties}


def _figures(profiles: Profiles, market: Market, days: Ints, eepe_se: Floats, alpha: float) -> pd.DataFrame:
    ee, life = profiles.statistics["ee"], profiles.last_payment
    year, _ = first_year(market.as_of, days)
    horizon, ead = np.minimum(life, year), exposure_at_default(profiles, market.as_of, days, alpha)
    discount = np.exp(market.discount.log_discount(days / YEAR))
    return pd.DataFrame(
        {
            "peak_pfe": profiles.statistics["pfe"].max(axis=1),
            "epe": measures.time_average(ee, days, horizon),
            "eepe": ead / alpha,
            "ead": ead,
            "ead_se": alpha * eepe_se,
            "lifetime_epe": measures.time_average(ee, days, life),
            "lifetime_eepe": measures.time_average(measures.effective_ee(ee), days, life),
            "effective_maturity": measures.effective_maturity(ee, days, year, life, discount),
        }
    )
