"""The thesis's study: one real market, ten synthetic ones made from it, and a synthetic book shaped like its own."""

import io
import random
from pathlib import Path

import numpy as np
import pandas as pd

from scengen.examples.files import REAL_MARKET, as_csv, packaged, real_market, write_example
from scengen.market.calendars import calendar
from scengen.market.dates import Tenor, add_months, day_numbers, iso_dates

_INDEX = "EUR-EURIBOR-6M"
_EARLIER_MONTHS = 10  # the fewest monthly moves from which the backtest gives lights
# Counterparty, direction, swaps, their total notional, and the longest remaining life in years.
_GROUPS = (
    ("A", "receive", 5, 48e6, 6),
    ("B", "receive", 15, 21e6, 6),
    ("C", "receive", 35, 63e6, 25),
    ("C", "pay", 9, 91e6, 25),
)


def write_thesis(directory: Path) -> None:
    made_up = {"trades.csv": _trades(), "fixings.csv": _fixings()}
    write_example(directory, packaged("thesis_project") | made_up | _markets())


def _markets() -> dict[str, str]:
    """Walk back from the real market: the curve by level and slope, the volatilities by level and tilt."""
    texts, chance = real_market(), random.Random(2018)
    curve, vols = (
        pd.read_csv(io.StringIO(texts[f"market/{REAL_MARKET}/{name}.csv"])) for name in ("curves", "swaptions")
    )
    vols = vols.set_index(vols.columns[0])
    tenors, expiries = (
        np.array([Tenor.parse(label).years for label in labels]) for labels in (curve["tenor"], vols.index)
    )
    month_ends = calendar("TARGET").adjust(add_months(day_numbers("2018-05-31"), -np.arange(_EARLIER_MONTHS)))
    for day in iso_dates(month_ends):
        level, slope, vol_level, tilt = (chance.uniform(-1, 1) for _ in range(4))
        curve["zero_rate_pct"] += 0.04 * level - 0.14 * slope * np.expm1(-tenors / 5)
        vols = vols.mul(np.exp(0.04 * vol_level + 0.08 * tilt * np.exp(-expiries / 2)), axis=0)
        texts[f"market/{day}/curves.csv"] = as_csv(curve.round(4))
        texts[f"market/{day}/swaptions.csv"] = as_csv(vols.round(2).reset_index())
    texts["market/SOURCE.md"] += "\nThe other ten month-ends are synthetic: random moves away from that one.\n"
    return texts


def _trades() -> str:
    chance, today = random.Random(4), int(day_numbers(REAL_MARKET))
    rows: list[tuple[object, ...]] = []
    for name, direction, count, total, longest in _GROUPS:
        shares = [chance.uniform(0.4, 1.6) for _ in range(count)]
        for share in shares:
            life, age = chance.uniform(1, longest), round(chance.uniform(2, 6))
            maturity = today + round(365 * life)
            start = int(add_months(maturity, -12 * (int(life) + age)))
            near_par = 1.55 - 2.15 * np.exp(-life / 9)
            rate = near_par + chance.uniform(-0.2, 0.2) + (0.05 if direction == "receive" else -0.05)
            notional = round(total * share / sum(shares), -5)
            rows.append(
                (
                    f"{name}{len(rows) + 1:02d}",
                    name,
                    name,
                    notional,
                    direction,
                    round(rate, 3),
                    *iso_dates([start, maturity]),
                )
            )
    columns = [
        "trade_id",
        "counterparty",
        "netting_set",
        "notional",
        "direction",
        "fixed_rate_pct",
        "start_date",
        "maturity_date",
    ]
    table = pd.DataFrame(rows, columns=columns).astype({"notional": int})
    return as_csv(table.assign(currency="EUR", float_index=_INDEX, fixed_frequency="6M"))


def _fixings() -> str:
    days = calendar("TARGET").open_days
    days = days[(days >= day_numbers("2017-02-01")) & (days <= day_numbers(REAL_MARKET))]
    rates = np.linspace(-0.280, -0.270, len(days)).round(3)
    return as_csv(pd.DataFrame({"index": _INDEX, "date": iso_dates(days), "rate_pct": rates}))
