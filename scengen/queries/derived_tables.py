"""The tables that no run stores, because they are quickly worked out from what it does."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from scengen.figures.summary import timeline
from scengen.figures.terms import CREDIT_TERMS
from scengen.labels import are_among, sorted_by_labels
from scengen.market.dates import YEAR, day_numbers, iso_dates, to_date
from scengen.products.coverage import ADD_ON, KEPT, LEFT_OUT, SIMULATED, are_stand_ins, last_live_days
from scengen.products.optional_terms import term
from scengen.products.terms import one_row_a_trade
from scengen.queries.book_columns import with_kept_names
from scengen.queries.filters import Filters
from scengen.queries.written_trades import as_written, terms_as_written
from scengen.results.book_files import read_columns, read_sets, sparse_columns
from scengen.results.stored_month import StoredMonth
from scengen.store.tables import DERIVED, holders
from scengen.valuation.flow_values import flow_values

_MATURED, _BROKEN = "it has matured", "its mandatory break has passed"
_OUTCOMES = (
    (SIMULATED, ""),
    *((LEFT_OUT, why) for why in (_BROKEN, "it has expired", _MATURED)),
)
_ADDED_UP = ["mean_mtm", "ee", "ene", "discounted_mtm", "discounted_ee"]


def derived_table(name: str, months: list[StoredMonth], filters: Filters) -> pd.DataFrame:
    """Only the sets that the filters name are worked out."""
    columns = ["as_of", "model", *DERIVED[name].split()]
    parts = [
        _TABLES[name](month, filters).assign(as_of=month.record.as_of, model=month.record.model)
        for month in months
        if name == "curves" or "exposure" in month.record.objects
    ]
    filled = [part[[*columns, *part.filter(regex=f"^{KEPT}")]] for part in parts if len(part)]
    return with_kept_names(pd.concat(filled, ignore_index=True)) if filled else pd.DataFrame(columns=columns)


def _curves(month: StoredMonth, filters: Filters) -> pd.DataFrame:
    """At their pillars. Where FX forwards imply a currency's discount curve, that is one more."""
    snapshot, parts = month.snapshot(), []
    for currency, market in snapshot.markets.items():
        implied = {f"{market.discount_name} with FX basis": market.discount} if market.spread else {}
        for name, curve in (market.curves | implied).items():
            pillars = np.union1d(curve.times, curve.spread.times) if curve.spread else curve.times
            times = pillars[pillars > 0]
            rows = {
                "currency": currency,
                "curve": name,
                "discounts": curve is market.discount,
                "date": iso_dates(snapshot.as_of + np.rint(times * YEAR).astype(np.int64)),
                "time": times,
                "discount_factor": np.exp(curve.log_discount(times)),
                "zero_rate": -curve.log_discount(times) / times,
            }
            parts.append(pd.DataFrame(rows))
    return pd.concat(parts, ignore_index=True)


def _trades(month: StoredMonth, filters: Filters) -> pd.DataFrame:
    rows = _book_rows(month, filters)
    return as_written(rows[~are_stand_ins(rows)], month.snapshot())


def _netting_sets(month: StoredMonth, filters: Filters) -> pd.DataFrame:
    sets, credit = month.stored("book").table("sets"), month.figure_terms(alpha=1.0)
    return terms_as_written(sets.assign(**credit.of_sets(sets)[CREDIT_TERMS]))


def _coverage(month: StoredMonth, filters: Filters) -> pd.DataFrame:
    """A row for each id. One that was cancelled and booked again has that of its live trade."""
    book, seen_on = month.stored("book"), month.record.seen_on
    terms = [name for name in ("break_date",) if name in sparse_columns(book)]
    rows = read_columns(book, ["trade_id", "counterparty", "expiry_date", "maturity_date", *terms])
    trades = rows[~are_stand_ins(rows)].sort_values("maturity_date", ascending=False).drop_duplicates("trade_id")
    is_valued = are_among(trades["trade_id"], month.stored("exposure").table("npv", ["trade_id"])["trade_id"])
    has_broken = term(trades, "break_date") <= pd.Timestamp(to_date(seen_on))
    has_expired = trades["expiry_date"].notna() & (day_numbers(trades["maturity_date"]) > seen_on)
    outcome = np.select([is_valued, has_broken, has_expired], [0, 1, 2], 3)
    treatments, reasons = (pd.array(texts, dtype="str") for texts in zip(*_OUTCOMES, strict=True))
    valued = trades.assign(treatment=treatments.take(outcome), reason=reasons.take(outcome))

    aside = book.table("set_aside").sort_values(["treatment", "maturity_date"], ascending=[True, False])
    add_ons = aside[aside["treatment"] == ADD_ON]
    ended = add_ons[last_live_days(add_ons) <= seen_on]
    aside.loc[ended.index, "treatment"] = LEFT_OUT
    aside.loc[ended.index, "reason"] = np.where(
        term(ended, "break_date") <= pd.Timestamp(to_date(seen_on)), _BROKEN, _MATURED
    )
    table = pd.concat([valued, aside])[["trade_id", "counterparty", "treatment", "reason"]].astype("str")
    return sorted_by_labels(table.drop_duplicates("trade_id"), ["counterparty", "trade_id"])


def _cashflows(month: StoredMonth, filters: Filters) -> pd.DataFrame:
    rows, snapshot = _book_rows(month, filters), month.snapshot()
    flows = flow_values(month.book(rows), month.past(snapshot), month.joint_model())
    names = one_row_a_trade(rows)[["netting_set", "trade_id"]].iloc[flows["trade"]].reset_index(drop=True)
    today = pd.Timestamp(month.record.as_of)
    dates = {
        name: (today + pd.to_timedelta(flows[name], unit="D")).dt.strftime("%Y-%m-%d")
        for name in ("start", "end", "date")
    }
    return pd.concat([names, flows.assign(**dates)], axis=1)[~are_stand_ins(names)]


def _counterparty_profiles(month: StoredMonth, filters: Filters) -> pd.DataFrame:
    """Means add up over a counterparty's sets. A quantile or an error does not, so the run keeps those."""
    exposure = month.stored("exposure")
    owners, keys = _owners(month), ["counterparty", "date", "time"]
    if filters.counterparty is not None:
        owners = owners[owners["counterparty"].isin(filters.counterparty)]
    of_sets = exposure.table("profiles").merge(owners, on="netting_set")
    totals = of_sets.groupby(keys, sort=False)[_ADDED_UP].sum().reset_index()
    known = [exposure.table("shared_profiles"), of_sets[~of_sets.duplicated(keys, keep=False)]]
    others = (
        pd.concat(known).drop_duplicates(keys).reindex(columns=[*keys, "ee_se", "pfe", "pfe_se", "discounted_ee_se"])
    )
    table = totals.merge(others, on=keys, how="left")
    return table.assign(effective_ee=table.groupby("counterparty")["ee"].cummax(), measure=month.record.measure)


def _timeline(month: StoredMonth, filters: Filters) -> pd.DataFrame:
    """An earlier release stored no spans."""
    if not month.has_daily_figures:
        return pd.DataFrame()
    spans, owners = month.stored("exposure").table("spans"), _owners(month)
    for column, names in (("netting_set", filters.netting_set), ("counterparty", filters.counterparty)):
        spans = (
            spans
            if names is None
            else spans[spans["netting_set"].isin(owners["netting_set"][owners[column].isin(names)])]
        )
    return timeline(spans, month.market().as_of)


def _owners(month: StoredMonth) -> pd.DataFrame:
    """Each live set's counterparty."""
    [stored] = holders(month.store, month.record, "summary")
    return stored.table("summary", ["netting_set", "counterparty"])


def _book_rows(month: StoredMonth, filters: Filters) -> pd.DataFrame:
    book = month.stored("book")
    sets = book.table("sets")
    wanted = pd.Series(True, sets.index)
    for column, names in (("netting_set", filters.netting_set), ("counterparty", filters.counterparty)):
        wanted &= names is None or sets[column].isin(names)
    positions = np.flatnonzero(wanted)
    rows, _ = read_sets(book, range(positions[0], positions[-1] + 1) if len(positions) else range(1))
    return rows[rows["netting_set"].isin(sets["netting_set"][wanted])].reset_index(drop=True)


_TABLES: dict[str, Callable[[StoredMonth, Filters], pd.DataFrame]] = {
    "trades": _trades,
    "netting_sets": _netting_sets,
    "coverage": _coverage,
    "curves": _curves,
    "cashflows": _cashflows,
    "timeline": _timeline,
    "counterparty_profiles": _counterparty_profiles,
}
