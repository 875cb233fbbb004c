"""From a book's terms to its cash flows: like trades become legs, and the legs' flows are put together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scengen.arrays import Ints
from scengen.market.calendars import calendar
from scengen.market.dates import day_numbers
from scengen.products.cashflows import Caplets, Cashflows, Coupons, FixedFlows, FloatingFlows, Swaptions
from scengen.products.catalogue import PRODUCTS, Product
from scengen.products.fixings import PastFixings
from scengen.products.legs import Leg
from scengen.products.trades import Trades

OPTION_TYPES = ("cap", "floor", "swaption")  # those that need a model to be priced


@dataclass(frozen=True)
class Book:
    """Trades and their notional steps (see `Project`), with the remaining lives they have on the day `seen_on`.

    For an ageing book that is the as-of date. A frozen book keeps the schedules of its book date, moved by whole days.
    """

    trades: pd.DataFrame
    notionals: pd.DataFrame
    seen_on: int


def option_ids(trades: pd.DataFrame) -> list[str]:
    return list(trades["trade_id"][trades["type"].isin(OPTION_TYPES)].unique())


def days_to_expiry(trades: pd.DataFrame, seen_on: int) -> Ints:
    """Days to a swaption's expiry, or to any other trade's maturity."""
    return day_numbers(trades["expiry_date"].fillna(trades["maturity_date"])) - seen_on


def products(book: Book, fixings: PastFixings) -> Iterator[Product]:
    """The book as legs, for one type of trade, index and calendar at a time."""
    for positions in book.trades.groupby(["float_index", "type", "calendar"]).indices.values():
        rows = np.asarray(positions)
        terms = book.trades.iloc[rows]
        first = terms.iloc[0]
        index = fixings.market.indices[first["float_index"]]
        business_days = calendar(first["calendar"] or index.calendar)
        yield PRODUCTS[first["type"]](Trades(terms, rows, book.notionals, index, business_days, book.seen_on, fixings))


def resolve(book: Book, fixings: PastFixings) -> Cashflows:
    collector = _Collector(len(book.trades))
    for product in products(book, fixings):
        collector.add(product)
    return collector.cashflows()


class _Collector:
    """Puts the flows of many legs together, and notes each trade's current notional and last payment."""

    def __init__(self, trades: int) -> None:
        self._coupons, self._fixed, self._floating = [Coupons.none()], [FixedFlows.none()], [FloatingFlows.none()]
        self._caplets, self._swaptions = [Caplets.none()], [Swaptions.none()]
        self._notional = np.zeros(trades)
        self._last_payment = np.zeros(trades, dtype=np.int64)

    def add(self, product: Product) -> None:
        for leg in product.legs:
            self._add_flows(leg)
            self._note_life(leg)
        if product.exercise is not None:
            swaptions = product.exercise[self._last_payment[product.exercise.trade] > 0]
            cash_settled = swaptions[~swaptions.physical]
            self._last_payment[cash_settled.trade] = cash_settled.expiry
            self._swaptions.append(swaptions)

    def cashflows(self) -> Cashflows:
        swaptions = Swaptions.join(self._swaptions)
        return Cashflows(
            coupons=Coupons.join(self._coupons),
            fixed=FixedFlows.join(self._fixed),
            floating=FloatingFlows.join(self._floating),
            caplets=Caplets.join(self._caplets),
            swaptions=swaptions[np.argsort(swaptions.trade)],
            notional=self._notional,
            last_payment=self._last_payment,
        )

    def _add_flows(self, leg: Leg) -> None:
        flows, earlier_coupons = leg.flows(), sum(map(len, self._coupons))
        self._fixed.append(flows.fixed)
        if flows.coupons is not None:
            self._coupons.append(flows.coupons)
        if flows.floating is not None:
            self._floating.append(replace(flows.floating, coupon=flows.floating.coupon + earlier_coupons))
        if flows.caplets is not None:
            self._caplets.append(replace(flows.caplets, coupon=flows.caplets.coupon + earlier_coupons))

    def _note_life(self, leg: Leg) -> None:
        periods_of_row = np.bincount(leg.periods.row, minlength=len(leg.trades.number))
        alive = periods_of_row > 0
        trade, last_period = leg.trades.number[alive], np.cumsum(periods_of_row)[alive] - 1
        current_period = last_period + 1 - periods_of_row[alive]
        is_first_leg = self._last_payment[trade] == 0
        self._notional[trade[is_first_leg]] = leg.periods.notional[current_period[is_first_leg]]
        np.maximum.at(self._last_payment, trade, leg.periods.pay[last_period] - leg.trades.today)
