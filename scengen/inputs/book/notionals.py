"""Reads the steps of amortising notionals."""

import numpy as np
import pandas as pd
import pyarrow as pa

from scengen.errors import some
from scengen.inputs.book.trade_currencies import Codes
from scengen.inputs.book.trades import not_in_book
from scengen.inputs.columns import (
    CURRENCY,
    NOTIONAL_ALIASES,
    TRADE_ID,
    as_datetimes,
    as_text,
    read_currencies,
)
from scengen.labels import are_among
from scengen.market.calendars import calendar
from scengen.products.catalogue import has_periods, types_with
from scengen.products.coverage import ADD_ON
from scengen.products.notionals import Steps, waits_for_the_next
from scengen.products.optional_terms import term
from scengen.products.rights import whole_schedule
from scengen.tables.duplicates import single_rows
from scengen.tables.layout import Layout
from scengen.tables.quantities import read_amounts
from scengen.tables.table import NO_DAY, Table

NOTIONALS = Layout(
    "notionals",
    {
        "trade_id": TRADE_ID,
        "date": ("date", "start date, effective date, from, from date, period start"),
        "notional": ("amount", f"{NOTIONAL_ALIASES}, outstanding, outstanding notional, balance"),
        "currency": CURRENCY,
    },
    free_names=True,
)


def read_notionals(
    table: Table, trades: pd.DataFrame | None, set_aside: pd.DataFrame, lacks_books: bool
) -> pd.DataFrame:
    """The steps of trades that are left out are passed over, as are any that other dates' books may hold."""
    table.require("trade_id", "date", "notional")
    table.check_row_lengths()
    ids, days = table.names("trade_id").texts, table.days("date")
    id_of_row = ids.to_numpy(zero_copy_only=False)
    add_ons = set_aside[(set_aside["treatment"] == ADD_ON) & set_aside["trade_id"].isin(id_of_row)]
    is_unknown = not_in_book(ids, trades, "trade_id") & ~pd.Index(id_of_row).isin(add_ons["trade_id"])
    table.skipped = is_unknown & (pd.Index(id_of_row).isin(set_aside["trade_id"]) | lacks_books)
    table.demand("date")
    table.demand("notional")
    table.refuse(is_unknown, "trade_id", "{} is not among the trades; correct or remove the row")
    given = read_currencies(table, "currency")
    stepping = None if trades is None else trades[trades["trade_id"].isin(id_of_row)]
    currency = given if stepping is None else _currencies(table, id_of_row, given, stepping, add_ons)
    amounts = read_amounts(table, "notional", currency)
    table.refuse(amounts < 0, "notional", "{} is negative; give the amount that is outstanding from that date")
    usable = (days != NO_DAY) & ~np.isnan(amounts) & ~table.skipped
    rows = single_rows(table, "notional", amounts, usable, "trade and date", id_of_row, currency, days)
    columns = {"trade_id": as_text(ids), "currency": as_text(pa.array(currency, pa.string()))}
    frame = pd.DataFrame(columns | {"date": as_datetimes(days), "notional": amounts})
    steps = frame[rows].sort_values(["trade_id", "currency", "date"], ignore_index=True)
    if stepping is not None:
        _notice_doubtful_steps(table, stepping, steps)
    return steps


def _currencies(table: Table, ids: Codes, given: Codes, simulated: pd.DataFrame, add_ons: pd.DataFrame) -> Codes:
    """Each step's currency, which says which of its trade's legs it is for."""
    no_periods = simulated["trade_id"][~simulated["type"].isin(types_with("fixed_rate"))]
    table.refuse(pd.Index(ids).isin(no_periods), "trade_id", "{} pays no interest, so it has no steps; remove the row")
    trades = pd.concat([simulated, add_ons], ignore_index=True) if len(add_ons) else simulated
    by_trade = trades.groupby("trade_id")["currency"]
    several = (by_trade.nunique().reindex(ids) > 1).to_numpy()
    table.demand("currency", several, "the trade has legs in several currencies, so say which one steps")
    currency = np.where(given != "", given, by_trade.first().reindex(ids).fillna("").to_numpy(object))

    step_keys = pd.MultiIndex.from_arrays([ids, currency])
    resetting = pd.MultiIndex.from_frame(trades.loc[term(trades, "reset_currency").notna(), ["trade_id", "currency"]])
    table.refuse(step_keys.isin(resetting), "currency", "{} is that of a leg whose notional resets; give the steps of "
                 "the other leg alone, and past exchange rates under `fx_history:`")  # fmt: skip
    sizes = trades.groupby(["trade_id", "currency", "as_of"], dropna=False)["notional"].nunique()
    sizes_of_step = sizes.groupby(["trade_id", "currency"]).max().reindex(step_keys).to_numpy(float)
    table.refuse(np.isnan(sizes_of_step) & are_among(pd.Index(ids), trades["trade_id"]), "currency",
                 "{} is not a currency of that trade; correct it")  # fmt: skip
    table.refuse(sizes_of_step > 1, "trade_id", "{} has legs of different notionals in one currency, so it is not "
                 "clear which one steps; give each such leg its own id")  # fmt: skip
    return currency


def _notice_doubtful_steps(table: Table, trades: pd.DataFrame, steps: pd.DataFrame) -> None:
    label, keys = table.sheet.label, ["trade_id", "currency"]
    if any(not fault.month for fault in table.findings.faults):  # a book with faults may have no schedules
        return
    if waiting := _trades_with_waiting_steps(trades, steps):
        table.findings.notice("notional-steps", f"{label}: a step waits for the next period in {some(waiting)}; set "
                              "amortisation to period if that is right, or to accrue if interest runs on what "
                              "is outstanding each day")  # fmt: skip
    level = ~pd.MultiIndex.from_frame(trades[keys]).isin(pd.MultiIndex.from_frame(steps[keys]))
    if (level := level & term(trades, "reset_currency").isna().to_numpy()).any():
        names = some(list(trades["trade_id"][level].unique()))
        table.findings.notice("notional-steps", f"{label}: only some of their currencies have steps in {names}")


def _trades_with_waiting_steps(trades: pd.DataFrame, table: pd.DataFrame) -> list[str]:
    """Those that do not say how they amortise, and on which a step waits a business day or more for the next period."""
    undecided = trades[(trades["amortisation"] == "") & are_among(trades["trade_id"], table["trade_id"])]
    waiting: set[str] = set()
    for name, alike in undecided.groupby("calendar"):
        business_days = calendar(str(name))
        for side in ("fixed", "float"):
            terms = alike[has_periods(alike, side)]
            schedule = whole_schedule(terms, business_days, side)
            steps, period = Steps.of(terms, table).inside(schedule.leg, schedule.start, schedule.end)
            waits = waits_for_the_next(steps.day, schedule, period, business_days) & (steps.change != 0)
            waiting.update(terms["trade_id"].iloc[steps.leg[waits]])
    return sorted(waiting)
