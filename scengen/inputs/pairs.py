"""Currency pairs as people write them, and the prices that a set of pairs gives."""

import re
from collections.abc import Mapping
from typing import TypeVar

import pandas as pd

from scengen.errors import InputError
from scengen.market.quotes import Pair
from scengen.tables.findings import quoted
from scengen.tables.layout import ColumnSpec

Price = TypeVar("Price", float, "pd.Series[float]")

PAIR: ColumnSpec = "text", "currency pair, ccy pair, fx pair, pair name, symbol, ticker, currencies, cross"
_PAIR = re.compile(r"([A-Z]{3}) ?[-/._ ]? ?([A-Z]{3})(?:=X?|[ _](?:(?:BGN )?CURNCY|SPOT|RATE|CLOSE))?")


def find_pair(text: str) -> Pair | None:
    match = _PAIR.fullmatch(text[:40].upper())
    return Pair(match[1], match[2]) if match and match[1] != match[2] else None


def parse_pair(text: str) -> Pair:
    if pair := find_pair(text):
        return pair
    raise InputError(f"{quoted(text)} is not a currency pair; write it like EURUSD, which is dollars per euro")


def prices_in(reporting: str, rates: Mapping[Pair, Price]) -> dict[str, Price]:
    """The price of each other currency that the pairs lead to, by a direct pair where there is one."""
    both_ways = {pair.inverse: 1 / rate for pair, rate in rates.items()} | dict(rates)
    prices: dict[str, Price] = {pair.base: rate for pair, rate in both_ways.items() if pair.quote == reporting}
    while crosses := {
        pair.base: rate * prices[pair.quote]
        for pair, rate in both_ways.items()
        if pair.quote in prices and pair.base not in (reporting, *prices)
    }:
        prices |= crosses
    return prices
