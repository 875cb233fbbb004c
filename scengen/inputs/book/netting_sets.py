"""Reads each netting set's collateral and credit terms."""

import numpy as np
import pandas as pd

from scengen.errors import some
from scengen.inputs.book.trades import not_in_book
from scengen.inputs.columns import (
    CURRENCY,
    NETTING_SET,
    as_text,
    check_currency,
)
from scengen.tables.duplicates import first_rows
from scengen.tables.findings import quoted
from scengen.tables.layout import Layout
from scengen.tables.quantities import Range, read_amounts, read_counts, read_rates
from scengen.tables.sheet import Mask
from scengen.tables.table import Table

NETTING_SETS = Layout(
    "netting_sets",
    {
        "netting_set": NETTING_SET,
        "currency": CURRENCY,
        "threshold": ("amount", "threshold amount, csa threshold"),
        "minimum_transfer": ("amount", "mta, minimum transfer amount, min transfer, min transfer amount"),
        "independent_amount": ("amount", "ia"),
        "mpor_days": ("count", "mpor, margin period of risk, margin period of risk days"),
        "hazard_rate": ("rate", "hazard, default intensity"),
        "recovery": ("rate", "recovery rate"),
        "pd": ("rate", "probability of default, default probability"),
        "lgd": ("rate", "loss given default"),
    },
    suspects="threshold haircut margin collateral oneway rounding mpor mta cds",
    sparse=True,
)

DEFAULT_MPOR_DAYS, LONGEST_MPOR_DAYS = 10, 250
_CREDIT = {
    "hazard_rate": Range("a hazard rate", (0.0, 5.0), (0.0, 0.4)),
    "recovery": Range("a recovery rate", (0.0, 1.0), (0.0, 1.0)),
    "pd": Range("a probability of default", (0.0, 1.0), (0.0, 0.4)),
    "lgd": Range("a loss given default", (0.0, 1.0), (0.0, 1.0)),
}


def read_netting_sets(table: Table, currency: str, trades: pd.DataFrame | None) -> pd.DataFrame:
    table.require("netting_set", "threshold or hazard_rate or pd")
    table.check_row_lengths()
    check_currency(table, currency)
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
    notice(not_in_book(names, trades, "netting_set"), "no trade belongs to these netting sets")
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
