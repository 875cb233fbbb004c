"""Quotes become a market; trades and fixings are put where workers can read them."""

from functools import partial

import pandas as pd

from scengen.engine.engine import Engine
from scengen.errors import InputError
from scengen.exposure.resolved_book import arrange
from scengen.market.quotes import Quotes
from scengen.market.snapshot import Market, MarketRules, build_market
from scengen.results.book_files import write_book
from scengen.store.objects import Draft, Output


def market_of(quotes: Quotes, rules: MarketRules) -> Market:
    try:
        return build_market(quotes, rules)
    except InputError as error:
        raise InputError(f"{quotes.source}: {error}") from None


def store_market(quotes: Quotes, rules: MarketRules, engine: Engine, draft: Draft) -> Output:
    return Output(info=engine.call(partial(market_of, quotes, rules)).to_json())


def store_fixings(fixings: pd.DataFrame, engine: Engine, draft: Draft) -> Output:
    return Output(draft.write_tables({"fixings": fixings}))


def store_book(
    trades: pd.DataFrame, notionals: pd.DataFrame, terms: pd.DataFrame, engine: Engine, draft: Draft
) -> Output:
    return write_book(draft, *arrange(trades, terms), notionals, terms)
