"""Reads the tables that add to the trades: amortisation, and each netting set's collateral and credit terms."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scengen.errors import some
from scengen.inputs.trades import as_datetimes, as_text
from scengen.tables.duplicates import first_rows, single_rows
from scengen.tables.findings import quoted
from scengen.tables.quantities import Range, read_amounts, read_counts, read_rates
from scengen.tables.sheet import Mask, as_mask
from scengen.tables.table import NO_DAY, Table

DEFAULT_MPOR_DAYS, LONGEST_MPOR_DAYS = 10, 250
_CREDIT = {
    "hazard_rate": Range("a hazard rate", (0.0, 5.0), (0.0, 0.4)),
    "recovery": Range("a recovery rate", (0.0, 1.0), (0.0, 1.0)),
    "pd": Range("a probability of default", (0.0, 1.0), (0.0, 0.4)),
    "lgd": Range("a loss given default", (0.0, 1.0), (0.0, 1.0)),
}


def _unknown(names: pa.Array, trades: pd.DataFrame | None, column: str) -> Mask:
    """Nothing is unknown if the book itself could not be read."""
    if trades is None:
        return np.zeros(len(names), dtype=bool)
    known = pa.array(trades[column].unique(), pa.string())
    return ~as_mask(pc.is_in(names, known)) & as_mask(pc.not_equal(names, ""))


def read_notionals(table: Table, currency: str, trades: pd.DataFrame | None) -> pd.DataFrame:
    table.require("trade_id", "date", "notional")
    table.check_row_lengths()
    table.check_currency(currency)
    ids, days, amounts = table.names("trade_id"), table.days("date"), read_amounts(table, "notional", currency)
    table.demand("date")
    table.demand("notional")
    table.refuse(_unknown(ids, trades, "trade_id"), "trade_id", "{} is not among the trades; correct or remove the row")
    table.refuse(amounts < 0, "notional", "{} is negative; give the amount that is outstanding from that date")
    usable = (days != NO_DAY) & ~np.isnan(amounts)
    rows = single_rows(table, "notional", amounts, usable, "trade and date", ids.to_numpy(zero_copy_only=False), days)
    frame = pd.DataFrame({"trade_id": as_text(ids), "date": as_datetimes(days), "notional": amounts})
    return frame[rows].sort_values(["trade_id", "date"], ignore_index=True)


def read_netting_sets(table: Table, currency: str, trades: pd.DataFrame | None) -> pd.DataFrame:
    table.require("netting_set", "threshold or hazard_rate or pd")
    table.check_row_lengths()
    table.check_currency(currency)
    names = table.names("netting_set")
    terms = {
        name: read_amounts(table, name, currency) for name in ("threshold", "minimum_transfer", "independent_amount")
    }
    for name in ("threshold", "minimum_transfer"):
        table.refuse(terms[name] < 0, name, "{} is negative; write zero or more")
    terms["mpor_days"] = read_counts(table, "mpor_days", LONGEST_MPOR_DAYS)
    terms |= {name: read_rates(table, name, bounds) for name, bounds in _CREDIT.items()}
    for one, other in (("hazard_rate", "recovery"), ("pd", "lgd")):
        table.demand(other, ~table.empty(one), f"{one} needs {other} beside it")
        table.demand(one, ~table.empty(other), f"{other} needs {one} beside it")

    def notice(rows: Mask, problem: str) -> None:
        if rows.any():
            listed = some([quoted(name) for name in names.filter(rows).unique().to_pylist()])
            table.findings.notice("netting-sets", f"{table.sheet.label}: {problem}: {listed}")

    margined = ~table.empty("threshold")
    others = np.any(
        [np.nan_to_num(terms[name]) != 0 for name in ("minimum_transfer", "independent_amount", "mpor_days")], axis=0
    )
    notice(~margined & others, "with no threshold these sets have no collateral, and their other collateral terms "
           "are not used (write 0 for full margining)")  # fmt: skip
    notice(table.is_("threshold", "-+|–|—"), "a dash as threshold is taken as no collateral (write 0 for zero), for")
    notice(margined & table.empty("mpor_days"), f"mpor_days is taken as {DEFAULT_MPOR_DAYS} for")
    notice(_unknown(names, trades, "netting_set"), "no trade belongs to these netting sets")
    for name in ("recovery", "lgd"):
        notice((terms[name] > 0) & (terms[name] <= 0.01), f"{name} is 1% or less, so check its unit, for")
    if ignored := table.ignored():
        table.findings.notice(
            "ignored-columns", f"{table.sheet.label}: these columns were not used: {some(ignored, 20)}"
        )
    for name, default in (("minimum_transfer", 0), ("independent_amount", 0), ("mpor_days", DEFAULT_MPOR_DAYS)):
        terms[name] = np.where(margined, np.nan_to_num(terms[name], nan=default), 0.0)
    first = first_rows(names.to_numpy(zero_copy_only=False))
    first_alike = first_rows(first, *(np.nan_to_num(term, nan=np.inf) for term in terms.values()))
    table.refuse(first_alike != first, "netting_set", lambda row: (
        f"{quoted(names[row].as_py())} has other terms in row {table.sheet.lines[first[row]]}; keep one"
    ), "conflict")  # fmt: skip
    frame = pd.DataFrame({"netting_set": as_text(names), **terms})
    return frame.iloc[np.unique(first)].sort_values("netting_set", ignore_index=True)
