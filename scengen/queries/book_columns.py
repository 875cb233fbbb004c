"""The columns that result tables take from the book when they are read: market values, kept columns and add-ons."""

import pandas as pd

from scengen.products.coverage import KEPT, are_stand_ins
from scengen.results.book_files import read_columns, sparse_columns
from scengen.store.record import MonthRecord
from scengen.store.store import Store


def with_book_columns(
    name: str, table: pd.DataFrame, store: Store, months: list[MonthRecord], every_month: list[MonthRecord]
) -> pd.DataFrame:
    """`table` has the rows of `months`. It gains the same columns whichever of `every_month` those are."""
    if name == "counterparties":
        return _with_add_ons(table, store, months)
    if name not in ("npv", "contributions"):
        return table
    table = table[~are_stand_ins(table)].reset_index(drop=True)
    books = dict.fromkeys(month.objects["book"] for month in every_month if "book" in month.objects)
    carried = (column for book in books for column in sparse_columns(store.stored(book)))
    wanted = [c for c in dict.fromkeys(carried) if c.startswith(KEPT) or (name, c) == ("npv", "market_value")]
    if not wanted:
        return table
    book_of_date = {month.as_of: store.stored(month.objects["book"]) for month in months if "book" in month.objects}
    parts = [
        read_columns(book, ["trade_id", *(column for column in wanted if column in sparse_columns(book))])
        .drop_duplicates("trade_id")
        .assign(as_of=as_of)
        for as_of, book in book_of_date.items()
    ]
    by_trade = pd.concat([table[["as_of", "trade_id"]].iloc[:0], *parts]).reindex(
        columns=["as_of", "trade_id", *wanted]
    )
    table = table.merge(by_trade, how="left", on=["as_of", "trade_id"])
    if "market_value" in wanted:
        table.insert(list(table).index("market_value") + 1, "difference", table["npv"] - table["market_value"])
    return with_kept_names(table)


def with_kept_names(table: pd.DataFrame) -> pd.DataFrame:
    """Kept columns get their own names, unless the table has that column already."""
    twice = [column for column in table.columns if column.startswith(KEPT) and column.removeprefix(KEPT) in table]
    return table.drop(columns=twice).rename(columns=lambda column: column.removeprefix(KEPT))


def add_on_trades(store: Store, months: list[MonthRecord]) -> pd.DataFrame:
    """as_of, model, counterparty, trade_id, maturity_date, ead and limit_amount of the trades that have an add-on."""
    parts = [
        store.stored(month.objects["sa_ccr"]).table("add_ons").assign(as_of=month.as_of, model=month.model)
        for month in months
        if "sa_ccr" in month.objects and store.stored(month.objects["sa_ccr"]).info["add_ons"]
    ]
    columns = ["as_of", "model", "counterparty", "trade_id", "maturity_date", "ead", "limit_amount"]
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)


def _with_add_ons(table: pd.DataFrame, store: Store, months: list[MonthRecord]) -> pd.DataFrame:
    """A counterparty that has nothing but add-ons gets a row too, in which nothing is simulated."""
    keys, add_ons = ["as_of", "model", "counterparty"], add_on_trades(store, months)
    if add_ons.empty:
        return table.assign(ead_add_on=0.0)
    totals = add_ons.groupby(keys, as_index=False).agg(ead_add_on=("ead", "sum"))
    alone = totals[keys][~pd.MultiIndex.from_frame(totals[keys]).isin(pd.MultiIndex.from_frame(table[keys]))]
    measures = {month.model: month.measure for month in months}
    zeros = dict.fromkeys(table.columns.difference([*keys, "measure", "peak_pfe_date"]), 0.0)
    alone = alone.assign(**zeros, measure=alone["model"].map(measures))
    rows = (
        pd.concat([table, alone]) if len(table) else alone.reindex(columns=table.columns.union(["measure"], sort=False))
    )
    place = {(month.as_of, month.model): position for position, month in enumerate(months)}
    rows = rows.assign(place=[place[key] for key in zip(rows["as_of"], rows["model"], strict=True)])
    in_order = rows.sort_values(["place", "counterparty"]).drop(columns="place")
    return in_order.merge(totals, how="left", on=keys).fillna({"ead_add_on": 0.0})
