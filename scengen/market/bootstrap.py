"""Curves from discount factors, zero rates or par rates."""

from datetime import date

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.errors import InputError
from scengen.market.calendars import calendar
from scengen.market.curve import Curve
from scengen.market.dates import YEAR, Tenor, day_number, days_after
from scengen.market.indices import Index
from scengen.market.quotes import CurveQuotes
from scengen.market.swaps import MarketSwaps, quoted_maturities


def build_curve(
    quotes: CurveQuotes, as_of: int, interpolation: str, index: Index | None, discount: Curve | None
) -> Curve:
    """`index` gives par rates their conventions. They are discounted on `discount`, else on the curve itself."""
    values = np.array(quotes.values)
    if quotes.kind != "par_rate":
        times = (_pillar_days(quotes, as_of) - as_of) / YEAR
        order = _order(quotes, times)
        log_discounts = np.log(values) if quotes.kind == "discount_factor" else -values * times
        return Curve(times[order], log_discounts[order], interpolation)
    if index is None:
        raise InputError(
            f"curve {quotes.name} has par rates but is not named after an index, so its conventions are unknown; "
            "rename it, or define it under `indices:`"
        )
    return _bootstrap(quotes, _quoted_swaps(quotes, as_of, index), interpolation, discount)


def _pillar_days(quotes: CurveQuotes, start: int) -> Ints:
    if quotes.dated:
        return np.array([day_number(date.fromisoformat(pillar)) for pillar in quotes.pillars])
    return days_after(start, list(map(Tenor.parse, quotes.pillars)))


def _order(quotes: CurveQuotes, times: Floats) -> Ints:
    order = np.argsort(times, kind="stable")
    for position in np.flatnonzero(np.diff(times[order], prepend=0) <= 0):
        raise InputError(
            f"curve {quotes.name}: pillar {quotes.pillars[order[position]]} ends no later than the one before it, "
            "or than the day it starts; remove it"
        )
    return order


def _quoted_swaps(quotes: CurveQuotes, as_of: int, index: Index) -> MarketSwaps:
    days = calendar(index.calendar)
    today, spot = int(days.advance(as_of, 0)), int(days.advance(as_of, index.spot_days))
    if quotes.dated:
        maturity = _pillar_days(quotes, spot)
    else:
        maturity = quoted_maturities(index, np.array([spot]), list(map(Tenor.parse, quotes.pillars)))
    overnight = np.array([pillar == "1D" for pillar in quotes.pillars]) | (maturity <= spot)
    if not quotes.dated:
        maturity = np.where(overnight, days.advance(today, 1), maturity)
    return MarketSwaps(index, as_of, np.where(overnight, today, spot), maturity, deposits=True)


def _bootstrap(quotes: CurveQuotes, swaps: MarketSwaps, interpolation: str, discount: Curve | None) -> Curve:
    """Newton's method on all pillars at once, because a spline ties them together. Pillars are last payments."""
    times = (swaps.last_payment() - swaps.as_of) / YEAR
    order = _order(quotes, times)
    times, market = times[order], np.array(quotes.values)[order]

    def errors(rates: Floats) -> Floats:
        curve = Curve(times, -rates * times, interpolation)
        return np.asarray(swaps.par_rate(discount or curve, curve)[order] - market)

    rates, bump = market.copy(), 1e-7
    inverse = np.eye(len(times))
    with np.errstate(all="ignore"):
        error = errors(rates)
        for iteration in range(60):
            if np.abs(error).max() < 1e-13 or not np.isfinite(error).all():
                break
            if iteration % 8 == 0:  # it changes little between steps, and costs a pricing per pillar
                jacobian = np.array([errors(rates + step) - error for step in bump * np.eye(len(times))]).T / bump
                inverse = np.linalg.pinv(np.nan_to_num(jacobian))
            rates = rates - np.clip(inverse @ error, -0.02, 0.02)
            error = errors(rates)
    if not np.abs(error).max() < 1e-10:
        worst = order[np.argmax(np.nan_to_num(np.abs(error), nan=np.inf))]
        raise InputError(
            f"curve {quotes.name}: no curve reprices the {quotes.pillars[worst]} par rate of "
            f"{quotes.values[worst]:.4%}; check it against its neighbours"
        )
    return Curve(times, -rates * times, interpolation)
