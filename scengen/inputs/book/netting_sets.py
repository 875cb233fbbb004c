"""Reads each netting set's collateral and credit terms."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.errors import InputError, some
from scengen.exposure.collateral import FlowsInMpor
from scengen.inputs.book.trade_words import yes_or_no
from scengen.inputs.book.trades import not_in_book
from scengen.inputs.columns import AS_OF, CURRENCY, NETTING_SET, as_datetimes, as_text, check_currency
from scengen.tables.duplicates import first_rows
from scengen.tables.findings import quoted
from scengen.tables.layout import Layout, spellings_of, squeezed
from scengen.tables.quantities import Range, read_amounts, read_counts, read_rates
from scengen.tables.sheet import Mask
from scengen.tables.table import NO_DAY, Table

NETTING_SETS = Layout(
    "netting_sets",
    {
        "netting_set": NETTING_SET,
        "as_of": AS_OF,
        "currency": CURRENCY,
        "threshold": (
            "amount",
            "threshold amount, csa threshold, counterparty threshold, cpty threshold, their threshold",
        ),
        "own_threshold": ("amount", "our threshold, bank threshold, threshold own"),
        "minimum_transfer": ("amount", "mta, minimum transfer amount, min transfer, min transfer amount"),
        "independent_amount": ("amount", "ia"),
        "mpor_days": ("count", "mpor, margin period of risk, margin period of risk days"),
        "flows_in_mpor": ("text", "mpor flows, mpor cash flows"),
        "collateral_balance": ("amount", "vm balance, variation margin, variation margin balance, collateral held"),
        "hazard_rate": ("rate", "hazard, default intensity"),
        "recovery": ("rate", "recovery rate"),
        "pd": ("rate", "probability of default, default probability"),
        "lgd": ("rate", "loss given default"),
        "financial": ("text", "is financial, financial institution, financial counterparty"),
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
_NEVER = "never|infinite|infinity|inf|unlimited|∞"
_WHO_PAYS = spellings_of({FlowsInMpor.BOTH: "both, both pay", FlowsInMpor.BANK: "bank, bank pays, we pay"})
_NOBODY_PAYS = "none|none ?pays?|neither|nobody"

_Notice = Callable[[Mask, str], None]


def read_netting_sets(
    table: Table, currency: str, trades: pd.DataFrame | None, balance_day: date | None
) -> pd.DataFrame:
    """`balance_day` is the one day on which a balance without a date counts, if the user needs telling."""
    table.require("netting_set", "threshold or own_threshold or hazard_rate or pd")
    table.check_row_lengths()
    check_currency(table, currency)
    names, as_of = table.names("netting_set").texts, table.days("as_of")

    def notice(rows: Mask, problem: str) -> None:
        if rows.any():
            listed = some([quoted(name) for name in names.filter(rows).unique().to_pylist()])
            table.findings.notice("netting-sets", f"{table.sheet.label}: {problem}: {listed}")

    terms = _margin_terms(table, currency, notice) | _credit_terms(table, notice)
    set_number = first_rows(names.to_numpy(zero_copy_only=False))
    notice(not_in_book(names, trades, "netting_set"), "no trade belongs to these netting sets")
    notice(_misses_a_month_end(set_number, as_of), "these sets have no terms on the month-ends without a row of theirs")
    if balance_day:
        undated = (as_of == NO_DAY) & ~np.isnan(terms["collateral_balance"])
        notice(undated, f"a collateral_balance without as_of counts on {balance_day} alone, for")
    if ignored := table.ignored():
        message = f"{table.sheet.label}: these columns were not used: {some(ignored, 20)}"
        table.findings.notice("ignored-columns", message)

    first = first_rows(set_number, as_of)
    first_alike = first_rows(first, *(np.where(np.isnan(term), -np.inf, term) for term in terms.values()))
    table.refuse(first_alike != first, "netting_set", lambda row: (
        f"{quoted(names[row].as_py())} has other terms in row {table.sheet.lines[first[row]]}; keep one, or date "
        "each with as_of"
    ), "conflict")  # fmt: skip
    frame = pd.DataFrame({"netting_set": as_text(names), "as_of": as_datetimes(as_of), **terms})
    return frame.iloc[np.unique(first)].sort_values(["netting_set", "as_of"], ignore_index=True)


def terms_on(terms: pd.DataFrame, day: date, with_undated_balance: bool) -> pd.DataFrame:
    """One row a set: that of the day, else the one without a date."""
    dated, undated = terms[terms["as_of"] == pd.Timestamp(day)], terms[terms["as_of"].isna()]
    if len(terms) and dated.empty and undated.empty:
        dates = some(sorted(terms["as_of"].dt.strftime("%Y-%m-%d").unique()))
        raise InputError(
            f"the netting_sets file has no rows with as_of {day} (it has {dates}); add them, or rows with an empty "
            "as_of, which hold for every month-end"
        )
    standing = undated if with_undated_balance else undated.assign(collateral_balance=np.nan)
    chosen = pd.concat([dated, standing]).drop_duplicates("netting_set")
    return chosen.drop(columns="as_of").sort_values("netting_set", ignore_index=True)


def _margin_terms(table: Table, currency: str, notice: _Notice) -> dict[str, Floats]:
    """Without an agreement the thresholds are NaN. They are infinite for a side that never posts."""
    threshold, own_threshold = (_threshold(table, name, currency) for name in ("threshold", "own_threshold"))
    minimum_transfer = read_amounts(table, "minimum_transfer", currency)
    independent_amount = read_amounts(table, "independent_amount", currency)
    balance = read_amounts(table, "collateral_balance", currency)
    mpor_days = read_counts(table, "mpor_days", LONGEST_MPOR_DAYS)
    table.refuse(minimum_transfer < 0, "minimum_transfer", "{} is negative; write zero or more")

    # In other columns "none" is an empty cell.
    nobody_pays = table.is_("flows_in_mpor", _NOBODY_PAYS)
    who_pays = table.parsed("flows_in_mpor", _who_pays, float(FlowsInMpor.BOTH), ~nobody_pays)

    margined = ~table.empty("threshold")
    remedy = "write the counterparty's threshold, or never if it does not post"
    table.demand("threshold", ~np.isnan(own_threshold) | (np.nan_to_num(balance) != 0), remedy)
    has_other_terms = np.nan_to_num([minimum_transfer, independent_amount, mpor_days]).any(axis=0)
    notice(~margined & has_other_terms, "with no threshold these sets have no collateral, and their other collateral "
           "terms are not used (write 0 for full margining)")  # fmt: skip
    notice(table.is_("threshold", "-+|–|—"), "a dash as threshold is taken as no collateral (write 0 for zero), for")
    table.refuse(margined & table.is_("own_threshold", "-+|–|—|none|n/?a"), "own_threshold",
                 "{} is not clear; write never if the bank does not post, 0 if it posts in full, or leave the cell "
                 "empty for the same threshold on both sides")  # fmt: skip
    notice(margined & table.empty("mpor_days"), f"mpor_days is taken as {DEFAULT_MPOR_DAYS} for")
    return {
        "threshold": threshold,
        "own_threshold": np.where(np.isnan(own_threshold), threshold, own_threshold),
        "minimum_transfer": np.where(margined, np.nan_to_num(minimum_transfer), 0.0),
        "independent_amount": np.where(margined, np.nan_to_num(independent_amount), 0.0),
        "mpor_days": np.where(margined, np.nan_to_num(mpor_days, nan=DEFAULT_MPOR_DAYS), 0.0),
        "flows_in_mpor": np.where(nobody_pays, float(FlowsInMpor.NONE), who_pays),
        "collateral_balance": np.where(margined, balance, np.nan),
    }


def _threshold(table: Table, name: str, currency: str) -> Floats:
    never, skipped = table.is_(name, _NEVER), table.skipped
    table.skipped = skipped | never  # that word is no fault of a number
    amounts = read_amounts(table, name, currency)
    table.skipped = skipped
    table.refuse(amounts < 0, name, "{} is negative; write zero or more, or never")
    return np.where(never, np.inf, amounts)


def _who_pays(text: str) -> float:
    if squeezed(text) not in _WHO_PAYS:
        raise InputError(f"{quoted(text)} does not say who pays inside the margin period; write both, bank or none")
    return float(_WHO_PAYS[squeezed(text)])


def _credit_terms(table: Table, notice: _Notice) -> dict[str, Floats]:
    terms = {name: read_rates(table, name, bounds) for name, bounds in _CREDIT.items()}
    for one, other in (("hazard_rate", "recovery"), ("pd", "lgd")):
        table.demand(other, ~table.empty(one), f"{one} needs {other} beside it")
        table.demand(one, ~table.empty(other), f"{other} needs {one} beside it")
    for name in ("recovery", "lgd"):
        notice((terms[name] > 0) & (terms[name] <= 0.01), f"{name} is 1% or less, so check its unit, for")
    return terms | {"financial": table.parsed("financial", yes_or_no, False).astype(float)}


def _misses_a_month_end(set_number: Ints, as_of: Ints) -> Mask:
    """The rows of sets that have no undated row, and not every date that the table has."""
    rows = pd.DataFrame({"dated": as_of != NO_DAY, "as_of": as_of}).groupby(set_number)
    dates = len(np.unique(as_of[as_of != NO_DAY]))
    return np.asarray(rows["dated"].transform("all") & (rows["as_of"].transform("nunique") < dates))
