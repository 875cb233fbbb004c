"""Each type of trade, written as legs. `direction` is +1 where the bank pays the fixed rate."""

from collections.abc import Callable
from dataclasses import dataclass

from scengen.products.accruals import one_period_paid_in_advance, regular_periods
from scengen.products.cashflows import Swaptions
from scengen.products.legs import DiscountedLeg, FixedLeg, FloatingLeg, Leg, OptionLeg
from scengen.products.trades import Trades


@dataclass(frozen=True)
class Product:
    """Like trades as legs. The first leg's notional is the one that is reported."""

    legs: list[Leg]
    exercise: Swaptions | None = None  # the legs are paid only if this right is used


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


PRODUCTS: dict[str, Callable[[Trades], Product]] = {
    "swap": swap,
    "fra": fra,
    "cap": cap_or_floor,
    "floor": cap_or_floor,
    "swaption": swaption,
}
