"""Decides how each row is treated: simulated, given an add-on, or left out because its trade has ended."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from scengen.arrays import Floats, Ints
from scengen.config.schema import Config
from scengen.errors import some
from scengen.inputs.book import trade_words
from scengen.inputs.book.unvalued_terms import Unvalued, stated_currencies, unvalued_terms
from scengen.inputs.columns import as_datetimes, parse_currency, read_currencies
from scengen.products.coverage import ADD_ON, LEFT_OUT
from scengen.tables.duplicates import first_rows
from scengen.tables.findings import quoted
from scengen.tables.quantities import read_amounts
from scengen.tables.sheet import Mask
from scengen.tables.table import NO_DAY, Table

_ADD_ON_NEEDS = ("market_value", "notional", "maturity_date", "asset_class")
_ADD_ON_ADVICE = "To count such a trade by an add-on instead, set `unsupported: add-on`"


def read_statuses(table: Table, as_of: Ints) -> NDArray[Any]:
    """By row, how its trade ended, or "" if it has not. A status that is not known counts as live."""
    ended = table.parsed("status", trade_words.ending, "")
    if "status" not in table.columns:
        return ended
    has_ended, label = ended != "", table.sheet.label
    trade = first_rows(table.cells("trade_id").codes, as_of)
    table.refuse(table.empty("status") & np.isin(trade, trade[has_ended]) & table.is_("type", ".*leg"), "status",
                 "is empty, but another leg of the trade has ended; give each leg its status")  # fmt: skip
    if has_ended.any():
        message = f"{label}: these trades are left out, because their status says that they have ended"
        table.findings.notice("ended-trades", f"{message}: {some(_ids(table, has_ended))}")
    if (unknown := ~has_ended & ~table.empty("status") & ~table.is_("status", trade_words.LIVE)).any():
        words = some([quoted(word) for word in table.cells("status").texts.filter(unknown).unique().to_pylist()])
        message = f"{label}: a status of {words} is taken as live; to leave a trade out write cancelled, terminated or "
        table.findings.notice("unknown-status", f"{message}matured: {some(_ids(table, unknown))}")
    return ended


def set_aside(table: Table, config: Config, ended: NDArray[Any], trade: Ints) -> pd.DataFrame | None:
    """The rows that are not simulated, if any, indexed by their positions: see `Project.set_aside`.

    It refuses those that can be neither valued nor given an add-on. Then it has the table skip all of these.
    """
    table.skipped = has_ended = ended != ""
    if not (found := unvalued_terms(table, config)) and not has_ended.any():
        return None
    reason = np.full(table.size, "", dtype=object)
    reason[has_ended] = "its status is " + ended[has_ended]
    is_unvalued = np.zeros(table.size, dtype=bool)
    for unvalued in found:
        rows = np.flatnonzero(unvalued.rows & ~has_ended)
        is_unvalued[rows] = True
        if config.unsupported == "refuse":
            _refuse(table, unvalued, rows)
            continue
        for row in rows[reason[trade[rows]] == ""]:
            reason[trade[row]] = f"{unvalued.column}: {unvalued.problem(row).partition('; ')[0]}"

    is_add_on = np.zeros(table.size, dtype=bool)
    if config.unsupported == "add-on":
        is_add_on = np.isin(trade, trade[is_unvalued])
        reason[is_add_on] = reason[trade[is_add_on]]
    rows = np.flatnonzero(has_ended | is_add_on)
    columns = {"treatment": np.where(is_add_on[rows], ADD_ON, LEFT_OUT), "reason": reason[rows]}
    frame = pd.DataFrame(columns, index=rows).astype("str")
    if is_add_on.any():
        table.skipped = ~is_add_on
        frame = frame.join(_add_on_terms(table, config, is_add_on, trade, reason)[is_add_on])
    table.skipped = has_ended | is_add_on | is_unvalued
    return frame


def _refuse(table: Table, unvalued: Unvalued, rows: Ints) -> None:
    """One fault for each distinct problem, which names its trades."""
    problems = pd.Series([unvalued.problem(row) for row in rows], dtype=object)
    header = table.columns[unvalued.column].header if unvalued.column in table.columns else unvalued.column
    for problem, positions in problems.groupby(problems, sort=False).indices.items():
        own = np.zeros(table.size, dtype=bool)
        own[rows[positions]] = True
        place = f"{table.sheet.label}, row {table.sheet.lines[own.argmax()]}, column {header}"
        trades = some(list(map(quoted, _ids(table, own))), 20)
        table.findings.fault(f"{place}: {problem}. It concerns {trades}. {_ADD_ON_ADVICE}", kind=f"unvalued {header}")


def _add_on_terms(table: Table, config: Config, rows: Mask, trade: Ints, reason: NDArray[Any]) -> pd.DataFrame:
    """One leg may give what its whole trade needs."""
    for name in _ADD_ON_NEEDS:
        lacks_it = rows & (trade == np.arange(table.size)) & ~np.isin(trade, trade[~table.empty(name)])
        table.refuse(lacks_it, name, lambda row, name=name: (  # type: ignore[misc]
            f"{quoted(table.cell('trade_id', row))} cannot be valued ({reason[row]}), and its add-on needs {name}; "
            "fill it in"
        ), "add-on")  # fmt: skip
    currency = _currencies_of_add_ons(table, config, rows)
    notional = read_amounts(table, "notional", currency)
    table.refuse(notional <= 0, "notional", "{} is not above zero; an add-on needs the size alone")
    asset_class = pd.Series(table.parsed("asset_class", trade_words.asset_class, None), dtype="str")
    table.refuse(asset_class.groupby(trade).transform("nunique").to_numpy() > 1, "asset_class",
                 "{} is not that of the trade's other legs; give all its legs the same")  # fmt: skip
    # Any other kind of break may be the very term that cannot be valued. To count the whole life is on the safe side.
    has_break = table.is_("break_type", trade_words.MANDATORY.replace(", ", "|"))
    columns = {
        "asset_class": asset_class.groupby(trade).transform("first"),
        "currency": pd.array(currency, dtype="str"),
        "notional": notional,
        "maturity_date": as_datetimes(table.days("maturity_date")),
        "market_value": read_market_values(table, config.currency, trade),
        "break_date": as_datetimes(np.where(has_break, table.days("break_date", has_break), NO_DAY)),
    }
    message = (
        "these trades cannot be valued, so each counts by an add-on in SA-CCR and limits, and in no profile or CVA"
    )
    table.findings.notice("add-on-trades", f"{table.sheet.label}: {message}: {some(_ids(table, rows))}")
    return pd.DataFrame(columns)


def _currencies_of_add_ons(table: Table, config: Config, rows: Mask) -> NDArray[Any]:
    """That of each row's notional: as given, or its index's, or that of the amount bought or sold that it equals."""
    read_currencies(table)  # for its faults
    currency, names_a_pair = stated_currencies(table, config), np.zeros(table.size, dtype=bool)
    for side in ("buy", "sell"):
        own = table.parsed(f"{side}_currency", parse_currency, "", currency == "")
        if (is_open := rows & (currency == "") & (own != "")).any():
            amount, notional = read_amounts(table, f"{side}_amount", own), read_amounts(table, "notional", currency)
            currency, names_a_pair = np.where(is_open & (amount == notional), own, currency), names_a_pair | is_open
    if (in_doubt := names_a_pair & (currency == "")).any():
        message = f"{table.sheet.label}: these add-ons' notional is taken in {config.currency}; give its currency"
        table.findings.notice("units", f"{message}: {some(_ids(table, in_doubt))}")
    return np.where(currency != "", currency, config.currency)


def read_market_values(table: Table, currency: str, trade: Ints) -> Floats:
    """[row]: its whole trade's. Legs give each its own, or the trade's on one of them or on all alike."""
    values = np.where(table.skipped, np.nan, read_amounts(table, "market_value", currency))
    if np.isnan(values).all() or (trade == np.arange(table.size)).all():
        return values
    legs = pd.Series(values).groupby(trade)
    are_alike = legs.transform("nunique").to_numpy() <= 1
    table.refuse(~are_alike & np.isnan(values), "market_value", "is empty, but the trade's other legs differ; give "
                 "every leg its own value, or one leg that of the whole trade")  # fmt: skip
    return np.where(are_alike, legs.transform("first"), legs.transform("sum"))


def _ids(table: Table, rows: Mask) -> list[str]:
    return list(pc.unique(table.cells("trade_id").texts.filter(rows)).to_pylist())
