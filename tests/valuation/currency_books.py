"""A market, paths and random books in three currencies."""

import random
from datetime import timedelta

import numpy as np

from scengen.market.curve import Curve
from scengen.market.indices import BUILT_IN
from scengen.market.snapshot import Market, Snapshot
from scengen.simulation.draws import Draws
from scengen.simulation.paths import Simulation
from tests.builders import AS_OF, MARKET, TODAY
from tests.models.joint_models import DISCOUNT_CURVES, FX_TODAY, three_currencies
from tests.projects import swap

INDICES = {"EUR": "EUR-EURIBOR-3M", "GBP": "GBP-SONIA", "USD": "USD-SOFR"}
_BASIS = Curve(np.array([1.0, 10.0]), np.array([-0.002, -0.03]))


def _foreign(currency, spread=None):
    index = INDICES[currency]
    return Market(AS_OF, {index: DISCOUNT_CURVES[currency]}, index, BUILT_IN, currency=currency, spread=spread)


THREE_CURRENCIES = Snapshot({"EUR": MARKET, "GBP": _foreign("GBP"), "USD": _foreign("USD", _BASIS)}, FX_TODAY)


def simulated_jointly(days, paths=128, **settings):
    curves = {currency: market.discount for currency, market in THREE_CURRENCIES.markets.items()}
    model = three_currencies(curves=curves, **settings)
    return Simulation.simulated(model, np.array(days), Draws(1, "sobol", 0, paths), len(days))


def row(name, netting_set, kind, **terms):
    return {"trade_id": name, "counterparty": f"CP-{netting_set}", "netting_set": netting_set, "type": kind} | terms


def fx(name, netting_set, buy, sell, days, strike=1.0, **terms):
    """Ten million euros' worth, at `strike` times today's rate."""
    amounts = {"buy_amount": 1e7 / FX_TODAY[buy], "sell_amount": strike * 1e7 / FX_TODAY[sell]}
    kind, currencies = (
        "fx-option" if "position" in terms else "fx-forward",
        {"buy_currency": buy, "sell_currency": sell},
    )
    return row(name, netting_set, kind, maturity_date=TODAY + timedelta(days), **currencies | amounts | terms)


def leg(name, netting_set, currency, direction, floating, **terms):
    fixed = {"fixed_rate": 0.02, "fixed_frequency": "1Y", "fixed_day_count": "30/360"}
    interest = {"float_index": INDICES[currency], "float_frequency": "3M", "spread": 0.001} if floating else fixed
    size = {"currency": currency, "notional": 1e7 / FX_TODAY[currency], "direction": direction}
    return row(name, netting_set, "leg", **size | interest | terms)


def random_book(seed, trades=20, sets=4, years=12):
    chance = random.Random(seed)
    for number in range(trades):
        names, (first, second) = (f"T{number}", f"S{number % sets}"), chance.sample(list(INDICES), 2)
        days, strike = chance.randint(420, 365 * years), chance.uniform(0.8, 1.2)
        life = {"start_date": TODAY + timedelta(chance.randint(-700, 300)), "maturity_date": TODAY + timedelta(days)}
        match number % 5:
            case 0:
                terms = {"float_index": INDICES[first], "payment_lag": chance.choice([0, 2])}
                yield swap(*names, currency=first, direction=chance.choice(["pay", "receive"]), **life | terms)
            case 1:
                life["exchange"] = chance.choice(["none", "final", "both"])
                yield leg(*names, first, "pay", floating=True, **life)
                yield leg(*names, second, "receive", floating=chance.random() < 0.5, **life)
            case 2:
                yield fx(*names, first, second, days, strike)
            case 3:
                yield fx(*names, first, second, days, strike, position=chance.choice(["long", "short"]))
            case 4:
                yield row(
                    *names,
                    "payment",
                    currency=first,
                    notional=1e5,
                    direction="pay",
                    maturity_date=life["maturity_date"],
                )
