"""Each type of trade, written as legs.

`direction` is +1 where the bank pays: a swap's fixed rate, a leg or a payment.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scengen.products.accruals import one_period_paid_in_advance, regular_periods
from scengen.products.cashflows import FxOptions, Swaptions
from scengen.products.legs import DiscountedLeg, FixedLeg, FloatingLeg, Leg, OptionLeg, Payments
from scengen.products.principal import at_maturity, notional_exchanges, settlement_dates
from scengen.products.trades import Trades


@dataclass(frozen=True)
class Product:
    """Like trades as legs. The first leg's notional is the one that is reported."""

    legs: list[Leg]
    exercise: Swaptions | None = None  # the legs are paid only if this right is used
    fx_options: FxOptions | None = None


def swap(trades: Trades) -> Product:
    payer = trades.ints("direction")
    floating = FloatingLeg(trades, regular_periods(trades, "float"), sign=payer, spread=trades.floats("spread"))
    fixed = FixedLeg(trades, regular_periods(trades, "fixed"), sign=-payer, rate=trades.floats("fixed_rate"))
    return Product([floating, fixed])


def fra(trades: Trades) -> Product:
    """Settled at the period's start, discounted at the rate that has just fixed."""
    period, strike = one_period_paid_in_advance(trades), trades.floats("fixed_rate") - trades.floats("spread")
    fixed_once = trades.with_terms(float_months=trades.index.months)
    return Product([DiscountedLeg(fixed_once, period, sign=trades.ints("direction"), strike=strike)])


def cap_or_floor(trades: Trades) -> Product:
    """`direction` is +1 for a cap and −1 for a floor."""
    periods, strike = regular_periods(trades, "float"), trades.floats("fixed_rate") - trades.floats("spread")
    long, cap = trades.ints("position"), trades.ints("direction")
    return Product([OptionLeg(trades, periods, sign=long, strike=strike, call_or_put=cap)])


def swaption(trades: Trades) -> Product:
    """Whether one that has expired was exercised is not known, so it is left out."""
    expiry = trades.dates("expiry_date")
    alive = trades.where((expiry > trades.today) | ((expiry == trades.today) & trades.flags("physical")))
    days_to_expiry = alive.dates("expiry_date") - trades.today
    right = Swaptions(alive.number, days_to_expiry, alive.ints("position"), alive.flags("physical"))
    return Product(swap(alive).legs, exercise=right)


def leg(trades: Trades) -> Product:
    """One leg of a basis or cross-currency swap. Who receives it lends its notional, where that is exchanged."""
    receiver = -trades.ints("direction")
    interest: Leg
    if trades.shared["float_index"]:
        interest = FloatingLeg(trades, regular_periods(trades, "float"), sign=receiver, spread=trades.floats("spread"))
    else:
        interest = FixedLeg(trades, regular_periods(trades, "fixed"), sign=receiver, rate=trades.floats("fixed_rate"))
    return Product([interest, Payments(trades, notional_exchanges(trades, interest.periods), sign=receiver)])


def payment(trades: Trades) -> Product:
    return Product([Payments(trades, at_maturity(trades, "notional"), sign=-trades.ints("direction"))])


def fx_forward(trades: Trades) -> Product:
    receives = np.ones(len(trades.number), dtype=np.int64)
    bought = Payments(trades.in_currency("buy_currency"), at_maturity(trades, "buy_amount"), sign=receives)
    sold = Payments(trades.in_currency("sell_currency"), at_maturity(trades, "sell_amount"), sign=-receives)
    return Product([bought, sold])


def fx_option(trades: Trades) -> Product:
    """The right to the two payments of an FX forward, on the day they are due."""
    buy, sell = (trades.in_currency(side).market.currency for side in ("buy_currency", "sell_currency"))
    currencies = trades.fixings.snapshot.currencies
    options = FxOptions(
        trade=trades.number,
        expiry=settlement_dates(trades) - trades.today,
        position=trades.ints("position"),
        buy_currency=np.full(len(trades.number), currencies.index(buy)),
        buy_amount=trades.floats("buy_amount"),
        sell_currency=np.full(len(trades.number), currencies.index(sell)),
        sell_amount=trades.floats("sell_amount"),
    )
    return Product([], fx_options=options[options.expiry > 0])


PRODUCTS: dict[str, Callable[[Trades], Product]] = {
    "swap": swap,
    "fra": fra,
    "cap": cap_or_floor,
    "floor": cap_or_floor,
    "swaption": swaption,
    "leg": leg,
    "payment": payment,
    "fx-forward": fx_forward,
    "fx-option": fx_option,
}
