"""What the page shows of CVA and the other valuation adjustments: their capital, sensitivities and credit curves."""

from dataclasses import replace

import pandas as pd

from scengen.queries.stored_run import StoredRun
from scengen.report.ead_tables import MONTH, EadTables
from scengen.report.packing import Packed, pack

_OWNER = [*MONTH, "counterparty"]
_RISK = ["risk", "name", "tenor"]


def adjustment_tables(run: StoredRun, shown: EadTables, rows: int) -> dict[str, Packed]:
    """Totals cover the whole book. Each table of detail has at most `rows`, the latest dates first."""
    leading = shown.counterparties[[*_OWNER, "place"]]
    return _capital(run, leading) | _sensitivities(run, leading, rows) | _credit_curves(run, leading, rows)


def _capital(run: StoredRun, leading: pd.DataFrame) -> dict[str, Packed]:
    if (table := run.monthly("cva_capital")).empty:
        return {}
    totals = table.groupby(MONTH, as_index=False)[["capital", "capital_sa_ccr"]].sum(skipna=False)
    names = leading[["as_of", "counterparty"]].drop_duplicates()
    return {"cva_capital_totals": pack(totals), "cva_capital": pack(table.merge(names))}


def _sensitivities(run: StoredRun, leading: pd.DataFrame, rows: int) -> dict[str, Packed]:
    """Of the latest date alone."""
    if (table := run.on({run.dates[-1]}).monthly("sensitivities")).empty:
        return {}
    table = table.fillna(dict.fromkeys(_RISK, ""))
    changes = [column for column in table.columns if column.endswith("_change")]
    totals = table.groupby([*MONTH, *_RISK], as_index=False, sort=False)[changes].sum(skipna=False)
    largest = totals.sort_values(changes[0], key=abs, ascending=False, kind="stable")
    largest_of_each_risk = largest.groupby([*MONTH, "risk"]).head(rows // 10).sort_index()

    own = table.merge(leading)
    rows_up_to_place = own["place"].value_counts().sort_index().cumsum()
    fitting = own[own["place"].map(rows_up_to_place) <= rows].drop(columns="place")
    return {"sensitivity_totals": pack(largest_of_each_risk), "sensitivities": pack(fitting)}


def _credit_curves(run: StoredRun, leading: pd.DataFrame, rows: int) -> dict[str, Packed]:
    """Of the latest date alone, where they are the same under every model. Leading counterparties' come first."""
    latest = run.months[-1]
    if (table := replace(run, months=[latest]).monthly("credit_curves")).empty:
        return {}
    owners = leading[leading["as_of"] == latest.as_of].drop_duplicates("counterparty")[["counterparty", "place"]]
    given = [stored.table("counterparty_terms") for stored in run.holders(latest, "counterparty_terms", "figures")]
    named = pd.concat([owners[["counterparty"]].assign(credit_curve=owners["counterparty"]), *given])
    curves = named[named["credit_curve"].fillna("") != ""].drop_duplicates("counterparty", keep="last")
    owners = owners.merge(curves[["counterparty", "credit_curve"]])

    places = table["name"].map(owners.groupby("credit_curve")["place"].min())
    sizes = table.assign(place=places).sort_values("place", kind="stable").groupby("name", sort=False).size()
    fitting = table[table["name"].isin(sizes.index[sizes.cumsum() <= rows])]
    return {"credit_curves": pack(fitting.drop(columns="model")), "curve_owners": pack(owners.drop(columns="place"))}
