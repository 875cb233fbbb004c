"""Reads each netting set's collateral and credit terms."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.errors import InputError, some
from scengen.exposure.terms import FlowsInMpor
from scengen.inputs.book.trade_words import SAYS_NO, yes_or_no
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
        "netting_enforceable": ("text", "enforceable, is enforceable, legally enforceable, nettable"),
        "initial_margin": ("text", "im, im direction, initial margin direction"),
        "im_threshold": ("amount", "initial margin threshold"),
        "im_today": ("amount", "initial margin today, im amount, initial margin amount"),
        "cleared": ("text", "is cleared, centrally cleared, qccp"),
        "csa_currency": ("text", "csa ccy, collateral currency, collateral ccy"),
    },
    suspects="threshold haircut margin collateral oneway rounding mpor mta cds enforce unenforce independent",
    never_guessed=("cleared",),
    sparse=True,
)

DEFAULT_MPOR_DAYS, LONGEST_MPOR_DAYS = 10, 250
CREDIT_RANGES = {
    "hazard_rate": Range("a hazard rate", (0.0, 5.0), (0.0, 0.4)),
    "recovery": Range("a recovery rate", (0.0, 1.0), (0.0, 1.0)),
    "pd": Range("a probability of default", (0.0, 1.0), (0.0, 0.4)),
    "lgd": Range("a loss given default", (0.0, 1.0), (0.0, 1.0)),
}
# Empty unless a set uses them, and then left out of a book's key. The flags are 1, but for `netting_enforceable`, 0.
OPTIONAL_SET_TERMS = ["netting_enforceable", "im_received", "im_posted", "im_threshold", "im_today", "cleared"]
AMOUNTS_OF_A_DAY = ["collateral_balance", "im_today"]  # they belong to one day's market
_MARGIN_TERMS = (
    *("own_threshold", "minimum_transfer", "independent_amount", "mpor_days", "flows_in_mpor"),
    *("initial_margin", "im_threshold"),
)
_INITIAL_MARGIN = spellings_of(
    {"received": "received, receive, held, collect", "posted": "posted, post, paid", "both": "both, two way, bilateral"}
)
_NEVER = "never|infinite|infinity|inf|unlimited|∞"
_WHO_PAYS = spellings_of({FlowsInMpor.BOTH: "both, both pay", FlowsInMpor.BANK: "bank, bank pays, we pay"})
_NOBODY_PAYS = "none|none ?pays?|neither|nobody"

_ISDA_ADVICE = (
    "independent_amount is held besides the threshold, whereas ISDA's annex nets the two. To write ISDA's terms, take "
    "the amount off threshold, add it to own_threshold, and keep as independent_amount only what exceeds the "
    "threshold. This concerns"
)

_Notice = Callable[[Mask, str], None]


def read_netting_sets(
    table: Table, currency: str, trades: pd.DataFrame | None, balance_day: date | None
) -> pd.DataFrame:
    """`balance_day` is the one day on which a balance without a date counts, if the user needs telling."""
    terms_alone = "threshold own_threshold hazard_rate pd independent_amount initial_margin netting_enforceable cleared"
    table.require("netting_set", " or ".join(terms_alone.split()))
    table.check_row_lengths()
    check_currency(table, currency)
    names, as_of = table.names("netting_set").texts, table.days("as_of")

    def notice(rows: Mask, problem: str) -> None:
        if rows.any():
            listed = some([quoted(name) for name in names.filter(rows).unique().to_pylist()])
            table.findings.notice("netting-sets", f"{table.sheet.label}: {problem}: {listed}")

    set_number = first_rows(names.to_numpy(zero_copy_only=False))
    _fill_from_standing_rows(table, set_number, as_of)
    initial_margin = _initial_margin(table, currency)
    has_initial_margin = (initial_margin["im_received"] == 1) | (initial_margin["im_posted"] == 1)
    terms = _margin_terms(table, currency, has_initial_margin, notice) | _credit_terms(table, notice)
    terms |= initial_margin | _legal_terms(table, notice)
    posts_alone = (terms["netting_enforceable"] == 0) & (terms["im_posted"] == 1)
    notice(
        posts_alone, "without enforceable netting no initial margin is modelled, so MVA leaves out what is posted in"
    )
    notice(not_in_book(names, trades, "netting_set"), "no trade belongs to these netting sets")
    notice(_misses_a_month_end(set_number, as_of), "these sets have no terms on the dates without a row of theirs")
    if balance_day:
        for name in AMOUNTS_OF_A_DAY:
            undated = (as_of == NO_DAY) & ~np.isnan(terms[name])
            notice(undated, f"{name} without as_of counts on {balance_day} alone, for")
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
            "as_of, which hold for every date"
        )
    standing = undated if with_undated_balance else without_amounts_of_a_day(undated)
    chosen = pd.concat([dated, standing]).drop_duplicates("netting_set").set_index("netting_set")
    amounts = chosen[AMOUNTS_OF_A_DAY].fillna(standing.set_index("netting_set")[AMOUNTS_OF_A_DAY])
    chosen[AMOUNTS_OF_A_DAY] = amounts.where(chosen["threshold"].notna(), axis=0)
    return chosen.drop(columns="as_of").sort_index().reset_index()


def without_amounts_of_a_day(terms: pd.DataFrame) -> pd.DataFrame:
    return terms.assign(**dict.fromkeys(AMOUNTS_OF_A_DAY, np.nan))


def _fill_from_standing_rows(table: Table, set_number: Ints, as_of: Ints) -> None:
    """A dated row's blank cells take those of its set's row without a date. `terms_on` does so for a day's amounts.

    A word such as `none` is not blank, so a dated row can end a term. As a threshold it ends the agreement.
    """
    standing, is_dated = np.full(table.size, -1), as_of != NO_DAY
    standing[set_number[~is_dated]] = np.flatnonzero(~is_dated)
    source = np.where(is_dated & (standing[set_number] >= 0), standing[set_number], np.arange(table.size))
    ends_agreement = table.empty("threshold") & ~table.is_("threshold", "")
    for name in table.columns.keys() - {"netting_set", "as_of", *AMOUNTS_OF_A_DAY}:
        inherits = table.is_(name, "") & ~(ends_agreement & (name in _MARGIN_TERMS))
        table.set_cells(name, table.cells(name).texts.take(np.where(inherits, source, np.arange(table.size))))


def _margin_terms(table: Table, currency: str, has_initial_margin: Mask, notice: _Notice) -> dict[str, Floats]:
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

    # An amount that is held or posted counts without variation margin, which is to say that neither side calls.
    has_amounts_alone = table.empty("threshold") & ((np.nan_to_num(independent_amount) != 0) | has_initial_margin)
    margined = ~table.empty("threshold") | has_amounts_alone
    remedy = "write the counterparty's threshold, or never if it does not post"
    table.demand("threshold", ~np.isnan(own_threshold) | (np.nan_to_num(balance) != 0), remedy)
    threshold = np.where(has_amounts_alone, np.inf, threshold)
    own_threshold = np.where(np.isnan(own_threshold), threshold, own_threshold)
    notice(has_amounts_alone, "with no threshold these sets have no variation margin, but their independent amount or "
           "initial margin counts")  # fmt: skip
    notice((np.nan_to_num(independent_amount) != 0) & (threshold > 0) & np.isfinite(threshold), _ISDA_ADVICE)
    table.refuse(margined & ~table.empty("csa_currency") & ~table.is_("csa_currency", currency), "csa_currency",
                 f"{{}} is not {currency}, and collateral in another currency is not modelled; to treat it as cash in "
                 f"{currency}, give the amounts in {currency} and list it under {table.key}.ignore")  # fmt: skip
    has_other_terms = np.nan_to_num([minimum_transfer, mpor_days]).any(axis=0)
    notice(~margined & has_other_terms, "with no threshold these sets have no collateral, and their other collateral "
           "terms are not used (write 0 for full margining)")  # fmt: skip
    notice(table.is_("threshold", "-+|–|—"), "a dash as threshold is taken as no collateral (write 0 for zero), for")
    table.refuse(margined & table.is_("own_threshold", "-+|–|—|none|n/?a"), "own_threshold",
                 "{} is not clear; write never if the bank does not post, 0 if it posts in full, or leave the cell "
                 "empty for the same threshold on both sides")  # fmt: skip
    notice(
        (np.isfinite(threshold) | np.isfinite(own_threshold) | has_initial_margin) & table.empty("mpor_days"),
        f"mpor_days is taken as {DEFAULT_MPOR_DAYS} for",
    )
    return {
        "threshold": threshold,
        "own_threshold": own_threshold,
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


def _initial_margin(table: Table, currency: str) -> dict[str, Floats]:
    side = table.parsed("initial_margin", _initial_margin_side, "", ~table.is_("initial_margin", SAYS_NO))
    terms = {f"im_{one}": np.where((side == one) | (side == "both"), 1.0, np.nan) for one in ("received", "posted")}
    for name in ("im_threshold", "im_today"):
        amounts = read_amounts(table, name, currency)
        table.refuse(amounts < 0, name, "{} is negative; give the size here, and the side in initial_margin")
        table.refuse(table.is_("initial_margin", "") & (amounts > 0), name,
                     "{} needs initial_margin beside it; write received, posted or both there")  # fmt: skip
        terms[name] = np.where(side != "", amounts, np.nan)
    return terms


def _initial_margin_side(text: str) -> str:
    if squeezed(text) not in _INITIAL_MARGIN:
        raise InputError(
            f"{quoted(text)} does not say who posts initial margin; write none, received, posted or both, and give an "
            "amount as im_today"
        )
    return _INITIAL_MARGIN[squeezed(text)]


def _legal_terms(table: Table, notice: _Notice) -> dict[str, Floats]:
    is_enforceable, is_cleared = (
        table.parsed("netting_enforceable", yes_or_no, True),
        table.parsed("cleared", yes_or_no, False),
    )
    table.refuse(
        table.is_("netting_enforceable", "none"), "netting_enforceable", "{} is not clear; write true or false"
    )
    table.refuse(is_cleared & ~is_enforceable, "netting_enforceable",
                 "{} cannot be so of a qualifying central counterparty; correct it, or cleared")  # fmt: skip
    notice(~is_enforceable, "netting is not enforceable, so each trade is a netting set under its own id; "
           "collateral received does not count, and what the bank posts is exposure, in")  # fmt: skip
    notice(is_cleared & table.empty("threshold"), "these cleared sets have no variation margin (write 0 as threshold)")
    return {"netting_enforceable": np.where(is_enforceable, np.nan, 0.0), "cleared": np.where(is_cleared, 1.0, np.nan)}


def _credit_terms(table: Table, notice: _Notice) -> dict[str, Floats]:
    terms = {name: read_rates(table, name, bounds) for name, bounds in CREDIT_RANGES.items()}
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
