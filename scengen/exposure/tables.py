"""A revaluation as named tables. None holds a credit term or alpha, so `figures` makes the summary from them.

| Table | A row for each | Holds |
|---|---|---|
| `npv`, `profiles` | live trade; set and date | what users see |
| `shared_profiles` | counterparty with several sets, and date | what cannot be added up over its sets |
| `set_exposure`, `counterparty_exposure` | live set; counterparty | EEPE and the like, and the peak's day |
| `spans`, `counterparty_spans` | run of days of a set; of a counterparty with several | daily means, and the peak |
| `relative_errors` | set and period | what CVA's standard error needs |
| `eepe_shares`, `series_shares` | live trade; trade, period and pass | what contributions need, if they are wanted |

Days count from the as-of date. The tables of several blocks of whole counterparties can be put one below the other.
"""

from typing import Any

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.exposure import measures
from scengen.exposure.curve_risk import leeways, shown_shares
from scengen.exposure.resolved_book import ResolvedBook
from scengen.exposure.revaluation import Wanted, revalue
from scengen.market.dates import YEAR, iso_dates
from scengen.simulation.paths import Simulation

Tables = dict[str, pd.DataFrame]

_NOT_ADDED_UP = ["counterparty", "date", "time", "ee_se", "pfe", "pfe_se", "discounted_ee_se"]


def exposure_tables(
    resolved: ResolvedBook, sets: pd.DataFrame, trade_ids: "pd.Series[str]", simulation: Simulation, wanted: Wanted
) -> Tables:
    """`sets` and `trade_ids` name the book's sets and trades. Matured ones are left out."""
    found, npv = revalue(resolved, simulation, wanted), resolved.trade_values(simulation.model)
    names, owners = sets["netting_set"], sets["counterparty"].drop_duplicates().reset_index(drop=True)
    trades = pd.DataFrame({"netting_set": names.array.take(resolved.set_of_trade), "trade_id": trade_ids.array})
    is_live = resolved.flows.last_payment > 0
    start = resolved.anchored_values(simulation.model) if resolved.anchors else npv
    of_sets = {
        "netting_set": names.array,
        "counterparty": sets["counterparty"].array,
        "notional": np.bincount(resolved.set_of_trade, resolved.flows.notional, len(sets)),
        "npv": np.bincount(resolved.set_of_trade, start, len(sets)),
        "is_margined": resolved.sets.margined,
        **_columns(found.sets),
    }
    if wanted.profiles:
        of_sets["curve_risk_shown"] = shown_shares(resolved, simulation.model)
        of_sets["curve_risk_leeway"] = leeways(resolved, simulation.model)
    tables = {
        "npv": trades.assign(npv=npv)[is_live],
        "set_exposure": _live_rows(of_sets),
        "counterparty_exposure": _live_rows({"counterparty": owners.array, **_columns(found.counterparties)}),
        "spans": _named(found.spans, names),
        "counterparty_spans": _named(found.counterparty_spans, owners),
        "relative_errors": _named(found.relative_errors, names),
    }
    if wanted.profiles:
        alive = np.flatnonzero(found.sets["is_alive"])
        several = np.flatnonzero(np.bincount(resolved.sets.counterparty) > 1)
        statistics = {
            name: values[alive] for name, values in found.profiles.items() if wanted.gross or "gross" not in name
        }
        statistics["expected_im"][~resolved.sets.has_initial_margin[alive]] = np.nan
        tables["profiles"] = _by_date(names[alive], resolved.as_of, simulation.days, statistics)
        shared = _by_date(owners[several], resolved.as_of, simulation.days, found.counterparty_profiles)
        tables["shared_profiles"] = shared[_NOT_ADDED_UP]
    if found.series_shares is not None:
        tables["eepe_shares"] = trades.assign(eepe=found.eepe_shares)[is_live]
        of_shares = trades.iloc[found.series_shares["trade"]].reset_index(drop=True)
        tables["series_shares"] = pd.concat([of_shares, found.series_shares.drop(columns="trade")], axis=1)
    return tables


def joined_tables(blocks: list[Tables]) -> Tables:
    return {name: pd.concat([block[name] for block in blocks], ignore_index=True) for name in blocks[0]}


def spans_of_counterparties(tables: Tables) -> pd.DataFrame:
    """Every live counterparty's spans. One with a single set has that set's."""
    sets, own = tables["set_exposure"], tables["counterparty_spans"]
    lone = sets[~sets["counterparty"].isin(own["counterparty"])][["netting_set", "counterparty"]]
    return pd.concat([own, lone.merge(tables["spans"], on="netting_set")[own.columns]], ignore_index=True)


def _named(table: pd.DataFrame, names: "pd.Series[str]") -> pd.DataFrame:
    """With a name in place of each `row`."""
    columns = _columns(table)
    return pd.DataFrame({str(names.name): names.array.take(columns.pop("row")), **columns}, copy=False)


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    """As arrays. A frame is far quicker to make whole than to add to."""
    return {str(name): column.to_numpy() for name, column in table.items()}


def _live_rows(columns: dict[str, Any]) -> pd.DataFrame:
    is_alive = columns["is_alive"]
    return pd.DataFrame({name: column[is_alive] for name, column in columns.items() if name != "is_alive"})


def _by_date(names: "pd.Series[str]", as_of: int, days: Ints, statistics: dict[str, Floats]) -> pd.DataFrame:
    """One row for each name and date, from statistics [name, date]."""
    name_of_row, date_of_row = np.divmod(np.arange(len(names) * len(days)), len(days))
    columns = {
        str(names.name): names.array.take(name_of_row),
        "date": pd.array(iso_dates(as_of + days), dtype="str").take(date_of_row),
        "time": days[date_of_row] / YEAR,
        **{name: values.ravel() for name, values in statistics.items()},
    }
    table = pd.DataFrame(columns, copy=False)
    table.insert(list(table).index("discounted_mtm"), "effective_ee", measures.effective_ee(statistics["ee"]).ravel())
    return table
