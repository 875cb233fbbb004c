"""Quotes become a market; trades and fixings are put where workers can read them."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from scengen.engine.engine import Engine
from scengen.errors import InputError
from scengen.exposure.resolved_book import arrange
from scengen.market.quotes import Quotes
from scengen.market.snapshot import Market, MarketRules, build_market
from scengen.pipeline.sources import BookVersion
from scengen.pipeline.stage import Stage
from scengen.results.book_files import write_book
from scengen.store.objects import Draft, Output


@dataclass(frozen=True, kw_only=True)
class MarketStage(Stage):
    kind = "market"

    quotes: Quotes
    rules: MarketRules

    def work(self, engine: Engine, draft: Draft) -> Output:
        return Output(info=engine.call(self.label, partial(market_of, self.quotes, self.rules)).to_json())

    def seconds(self) -> float:
        return 0.03


@dataclass(frozen=True, kw_only=True)
class FixingsStage(Stage):
    kind = "fixings"

    fixings: pd.DataFrame

    def work(self, engine: Engine, draft: Draft) -> Output:
        return Output(draft.write_tables({"fixings": self.fixings}))


@dataclass(frozen=True, kw_only=True)
class BookStage(Stage):
    kind = "book"

    book: BookVersion

    def work(self, engine: Engine, draft: Draft) -> Output:
        trades, sets = arrange(self.book.trades, self.book.terms)
        return write_book(draft, trades, sets, self.book.notionals, self.book.terms)


def market_of(quotes: Quotes, rules: MarketRules) -> Market:
    try:
        return build_market(quotes, rules)
    except InputError as error:
        raise InputError(f"{quotes.source}: {error}") from None
