"""SA-CCR of a few rows of a book, with no run."""

import numpy as np
import pandas as pd

from scengen.capital.sa_ccr.formula import sa_ccr
from scengen.capital.sa_ccr.positions import book_positions
from scengen.capital.sa_ccr.sizes import mean_maturities
from scengen.products.fixings import PastFixings
from scengen.products.resolve import Book, like_trades
from tests.builders import AS_OF, FIXINGS, read_trades
from tests.valuation.currency_books import THREE_CURRENCIES


def groups(rows, steps=()):
    """`steps` are tuples of trade, currency, date and notional."""
    table = pd.DataFrame(steps, columns=["trade_id", "currency", "date", "notional"]).astype({"date": "datetime64[s]"})
    book = Book(read_trades(rows), table, AS_OF)
    return list(like_trades(book, PastFixings(FIXINGS, THREE_CURRENCIES, estimate=False)))


def positions(*rows, **shifts):
    return book_positions(groups(rows), shifts)


def sizes(*rows):
    """Delta × adjusted notional, by hedging set."""
    found = positions(*rows)
    return pd.Series(found.size).groupby(found.hedging_set).sum().to_dict()


def figures(rows):
    """With each trade as a set of its own, worth nothing."""
    each, alike = np.arange(len({row["trade_id"] for row in rows})), groups(rows)
    table, _ = sa_ccr(book_positions(alike, {}), each, pd.DataFrame({"npv": 0.0 * each, "trades": 1}))
    return table.assign(maturity=mean_maturities(alike, each))


def addon(*rows):
    return figures(rows)["addon"].sum()
