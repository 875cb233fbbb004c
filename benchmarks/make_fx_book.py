"""Write a case directory holding a seeded random book in EUR, USD and GBP.

Six trades in ten are seasoned swaps, two are FX forwards and two are seasoned cross-currency swaps.
"""

from __future__ import annotations

import argparse
import math
import random
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path

import QuantLib as ql

from benchmarks import make_book
from benchmarks.make_book import add_years, write_csv

# Each currency has one curve, named after the index of its floating legs.
INDICES = {"EUR": make_book.CURVE, "USD": "USD-SOFR", "GBP": "GBP-SONIA"}
ZERO_RATES_PERCENT = {
    "EUR": make_book.ZERO_RATES_PERCENT,
    "USD": {1: 2.05, 2: 2.25, 3: 2.33, 5: 2.39, 7: 2.42, 10: 2.46, 15: 2.51, 20: 2.53, 30: 2.49, 45: 2.42},
    "GBP": {1: 0.71, 2: 0.87, 3: 0.97, 5: 1.09, 7: 1.16, 10: 1.24, 15: 1.32, 20: 1.33, 30: 1.27, 45: 1.16},
}
PAST_FIXINGS = {"EUR": -0.00271, "USD": 0.0145, "GBP": 0.0046}
PRICES_IN_EUR = {"EUR": 1.0, "USD": 0.8125, "GBP": 1.14}
FIXED_DAY_COUNTS = {"EUR": "30/360", "USD": "ACT/360", "GBP": "ACT/365F"}
FLOAT_DAY_COUNTS = {"EUR": "ACT/360", "USD": "ACT/360", "GBP": "ACT/365F"}
CALENDARS = {"EUR": ql.TARGET(), "USD": ql.UnitedStates(ql.UnitedStates.SOFR), "GBP": ql.UnitedKingdom()}
CORRELATIONS = (
    ("EUR", "USD", 0.55), ("EUR", "GBP", 0.6), ("USD", "GBP", 0.5),
    ("EUR", "USDEUR", -0.25), ("USD", "USDEUR", 0.3), ("GBP", "USDEUR", -0.05),
    ("EUR", "GBPEUR", -0.2), ("USD", "GBPEUR", 0.1), ("GBP", "GBPEUR", 0.3),
    ("USDEUR", "GBPEUR", 0.4),
)  # fmt: skip
TRADE_COLUMNS = (
    *make_book.TRADE_COLUMNS, "type", "exchange", "buy_currency", "buy_amount", "sell_currency", "sell_amount",
)  # fmt: skip
CONFIG = """\
currency: EUR
market: {path: market}
trades: trades.csv
fixings: fixings.csv
correlations: correlations.csv
models:
  hw:
    type: hull-white
    mean_reversion: 0.03
    sigma: 0.007
    currencies:
      USD: {mean_reversion: 0.05, sigma: 0.01}
      GBP: {mean_reversion: 0.04, sigma: 0.008}
    fx_sigma: {USD: 0.1, GBP: 0.09}
simulation: {paths: 8192, seed: 1, grid: 84x6M}
"""

Terms = dict[str, object]


def zero_rate(currency: str, years: float) -> float:
    """The rate of the nearest pillar."""
    rates = ZERO_RATES_PERCENT[currency]
    return rates[min(rates, key=lambda pillar: abs(pillar - years))] / 100


def is_open(day: date, currencies: Iterable[str]) -> bool:
    return all(CALENDARS[currency].isBusinessDay(ql.Date.from_date(day)) for currency in currencies)


def random_life(rng: random.Random, as_of: date, longest: int) -> tuple[Terms, float]:
    """A start in the past and a maturity on a business day everywhere, with the years that remain."""
    maturity = as_of + timedelta(days=rng.randint(365, longest * 365))
    while not is_open(maturity, CALENDARS):
        maturity += timedelta(days=1)
    years = (maturity - as_of).days / 365
    return {"start_date": add_years(maturity, -int(years) - rng.randint(2, 6)), "maturity_date": maturity}, years


def fixed_terms(rng: random.Random, currency: str, years: float) -> Terms:
    rate = round(zero_rate(currency, years) + rng.uniform(-0.005, 0.005), 5)
    return {"fixed_rate": rate, "fixed_frequency": "1Y", "fixed_day_count": FIXED_DAY_COUNTS[currency]}


def float_terms(currency: str) -> Terms:
    index, day_count = INDICES[currency], FLOAT_DAY_COUNTS[currency]
    return {"float_index": index, "float_frequency": "6M", "float_day_count": day_count, "spread": 0.0}


def swap(rng: random.Random, as_of: date) -> list[Terms]:
    currency = rng.choice(list(INDICES))
    life, years = random_life(rng, as_of, 30)
    size = {"currency": currency, "notional": rng.randint(1, 50) * 1_000_000}
    legs = fixed_terms(rng, currency, years) | float_terms(currency)
    return [{"type": "swap", "direction": rng.choice(("pay", "receive"))} | size | life | legs]


def fx_forward(rng: random.Random, as_of: date) -> list[Terms]:
    life, years = random_life(rng, as_of, 5)
    size = rng.randint(1, 20) * 1_000_000
    terms: Terms = {"type": "fx-forward", "maturity_date": life["maturity_date"]}
    for side, currency in zip(("buy", "sell"), rng.sample(list(INDICES), 2), strict=True):
        amount = size / PRICES_IN_EUR[currency] * math.exp(zero_rate(currency, years) * years + rng.gauss(0, 0.03))
        terms |= {f"{side}_currency": currency, f"{side}_amount": int(round(amount, -3))}
    return [terms]


def cross_currency_swap(rng: random.Random, as_of: date) -> list[Terms]:
    life, years = random_life(rng, as_of, 20)
    size = rng.randint(1, 20) * 1_000_000
    legs = []
    for direction, currency in zip(("receive", "pay"), rng.sample(list(INDICES), 2), strict=True):
        notional = int(round(size / PRICES_IN_EUR[currency] * math.exp(rng.gauss(0, 0.03)), -3))
        coupons = fixed_terms(rng, currency, years) if rng.random() < 0.5 else float_terms(currency)
        leg: Terms = {"type": "leg", "currency": currency, "notional": notional, "direction": direction}
        legs.append(leg | {"exchange": "both"} | life | coupons)
    return legs


def trade_rows(as_of: date, trades: int, sets: int, seed: int, overnight_frequency: str) -> list[Sequence[object]]:
    rng = random.Random(seed)
    kinds = (swap, cross_currency_swap, swap, fx_forward, swap)
    rows: list[Sequence[object]] = []
    for number in range(trades):
        turn, group = divmod(number, sets)
        names = {"trade_id": f"T{number:06d}", "counterparty": f"CP{group:04d}", "netting_set": f"NS{group:04d}"}
        for terms in kinds[(turn + group) % len(kinds)](rng, as_of):
            if "float_index" in terms and terms["currency"] != "EUR":
                terms["float_frequency"] = overnight_frequency
            rows.append([(terms | names).get(column, "") for column in TRADE_COLUMNS])
    return rows


def curve_rows(as_of: date) -> list[Sequence[object]]:
    rows: list[Sequence[object]] = []
    for currency, rates in ZERO_RATES_PERCENT.items():
        for years, percent in rates.items():
            pillar = add_years(as_of, years)
            rows.append((INDICES[currency], pillar, math.exp(-percent / 100 * (pillar - as_of).days / 365)))
    return rows


def fixing_rows(as_of: date) -> list[Sequence[object]]:
    """A flat history of a little over a year. Only the term rate is known on the as-of date."""
    return [
        (INDICES[currency], day, rate)
        for currency, rate in PAST_FIXINGS.items()
        for day in (as_of - timedelta(days=back) for back in range(380, -1, -1))
        if is_open(day, [currency]) and (day < as_of or currency == "EUR")
    ]


def write_case(case: Path, as_of: date, trades: Iterable[Sequence[object]]) -> None:
    market = case / "market" / as_of.isoformat()
    prices = [(f"{currency}EUR", as_of, price) for currency, price in PRICES_IN_EUR.items() if currency != "EUR"]
    write_csv(market / "curves.csv", ("curve", "date", "discount_factor"), curve_rows(as_of))
    write_csv(market / "fx.csv", ("pair", "date", "rate"), prices)
    write_csv(case / "correlations.csv", ("first", "second", "correlation"), CORRELATIONS)
    write_csv(case / "fixings.csv", ("index", "date", "rate"), fixing_rows(as_of))
    write_csv(case / "trades.csv", TRADE_COLUMNS, trades)
    (case / "scengen.yaml").write_text(CONFIG)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--trades", type=int, default=100)
    parser.add_argument("--sets", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--as-of", type=date.fromisoformat, default=date(2018, 3, 29))
    parser.add_argument("--overnight-frequency", default="1Y", help="how often SOFR and SONIA legs pay")
    args = parser.parse_args()
    trades = trade_rows(args.as_of, args.trades, args.sets, args.seed, args.overnight_frequency)
    write_case(args.case, args.as_of, trades)


if __name__ == "__main__":
    main()
