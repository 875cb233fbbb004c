"""Books in the store, in files small enough for a worker to read only its own part."""

import numpy as np
import pandas as pd

from scengen.arrays import Ints
from scengen.capital.sa_ccr.rate_options import EMBEDS_AN_OPTION
from scengen.market.dates import day_numbers
from scengen.products.catalogue import TYPES
from scengen.products.coverage import KEPT
from scengen.products.optional_terms import OPTIONAL_TERMS
from scengen.store.objects import Draft, Output, StoredObject

_TRADES_PER_FILE = 25_000
_OPTIONS_IN_A_SWAP = 5  # such a term runs for the swap's whole life, and costs as much as so many usual options


def write_book(
    draft: Draft,
    trades: pd.DataFrame,
    sets: pd.DataFrame,
    notionals: pd.DataFrame,
    terms: pd.DataFrame,
    set_aside: pd.DataFrame,
) -> Output:
    """`trades` and `sets` are arranged. `terms` may also name sets that have no trades yet."""
    starts = range(0, len(trades), _TRADES_PER_FILE)
    parts = {f"trades-{number}": trades.iloc[first : first + _TRADES_PER_FILE] for number, first in enumerate(starts)}
    files = draft.write_tables(parts | {"sets": sets, "notionals": notionals, "terms": terms, "set_aside": set_aside})
    counts = {"trades": int(sets["trades"].sum()), "sets": len(sets), "margined_sets": int(sets["threshold"].count())}
    sparse = [name for name in trades.columns if name in OPTIONAL_TERMS or name.startswith(KEPT)]
    return Output(files, counts | {"sparse_columns": sparse, "trades_per_file": _TRADES_PER_FILE})


def sparse_columns(book: StoredObject) -> list[str]:
    """The optional terms and the kept columns that it has."""
    return list(book.info["sparse_columns"])


def maturities_and_options(book: StoredObject) -> tuple[Ints, Ints]:
    """By [set], the day on which its last trade matures, and about how many options it has."""
    embedded = [name for name in EMBEDS_AN_OPTION if name in sparse_columns(book)]
    trades, rows = read_columns(book, ["maturity_date", "type", *embedded]), book.table("sets")["rows"].to_numpy()
    is_bought_or_sold = trades["type"].isin([name for name, kind in TYPES.items() if "position" in kind.columns])
    options = (is_bought_or_sold + _OPTIONS_IN_A_SWAP * trades[embedded].notna().any(axis=1)).to_numpy(dtype=np.int64)
    firsts = np.cumsum(rows) - rows
    return np.maximum.reduceat(day_numbers(trades["maturity_date"]), firsts), np.add.reduceat(options, firsts)


def sets_of_trades(book: StoredObject) -> "pd.Series[str]":
    """Each trade's netting set, by its id."""
    rows = read_columns(book, ["trade_id", "netting_set"])
    return rows.drop_duplicates("trade_id").set_index("trade_id")["netting_set"]


def read_columns(book: StoredObject, columns: list[str]) -> pd.DataFrame:
    """These columns of every row of the book."""
    files = range(-(-int(book.table("sets")["rows"].sum()) // book.info["trades_per_file"]))
    return pd.concat([book.table(f"trades-{number}", columns) for number in files], ignore_index=True)


def read_sets(book: StoredObject, chosen: range) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The trades and the rows of a run of sets."""
    sets, size = book.table("sets"), book.info["trades_per_file"]
    first, stop = np.append(0, sets["rows"].cumsum())[[chosen.start, chosen.stop]]
    files = range(first // size, (stop - 1) // size + 1)
    trades = pd.concat([book.table(f"trades-{number}") for number in files])
    trades = trades.iloc[first - files[0] * size : stop - files[0] * size]
    return trades.reset_index(drop=True), sets.iloc[chosen.start : chosen.stop].reset_index(drop=True)
