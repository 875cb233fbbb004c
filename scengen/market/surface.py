"""At-the-money swaption quotes as normal volatilities, and the swaptions they stand for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.errors import InputError
from scengen.market.black import at_the_money_normal_vol, black
from scengen.market.calendars import calendar
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR, Tenor, days_after
from scengen.market.indices import Index
from scengen.market.quotes import VolQuotes
from scengen.market.swaps import MarketSwaps, quoted_maturities

Point = tuple[str, str]  # expiry, tenor


class QuotedSwaptions:
    """Swaptions that expire at as-of plus expiry, modified following, on swaps that start at spot from there."""

    def __init__(
        self, points: list[Point], as_of: int, index: Index, discount: Discounting, projection: Discounting
    ) -> None:
        self.expiry_days, self.swaps = _expiries_and_swaps(tuple(points), as_of, index)
        self.expiries = (self.expiry_days - as_of) / YEAR
        self.forwards = self.swaps.par_rate(discount, projection)
        self.annuities = self.swaps.annuity(discount)


@lru_cache(maxsize=16)  # every fit to one month-end asks for the same ones
def _expiries_and_swaps(points: tuple[Point, ...], as_of: int, index: Index) -> tuple[Ints, MarketSwaps]:
    days, (expiries, tenors) = calendar(index.calendar), zip(*points, strict=True)
    unadjusted = days_after(as_of, list(map(Tenor.parse, expiries)))
    expiry_days = np.maximum(days.adjust(unadjusted), days.advance(as_of, 1))
    start = days.advance(expiry_days, index.spot_days)
    maturity = quoted_maturities(index, start, list(map(Tenor.parse, tenors)))
    return expiry_days, MarketSwaps(index, as_of, start, maturity)


@dataclass(frozen=True)
class Surface:
    """Normal volatilities in decimals, sorted by expiry and then tenor."""

    points: list[Point]
    vols: list[float]

    def interpolate(self, points: list[Point]) -> tuple[Floats, Bools]:
        """Linear in tenor and then in expiry, flat beyond the quotes; and which of the points are beyond them."""
        (expiry, tenor), (expiries, tenors), vols = years(points).T, years(self.points).T, np.array(self.vols)
        quoted = np.unique(expiries)
        rows = [expiries == row for row in quoted]
        # Each is [quoted expiry, point].
        weights = np.array([np.interp(expiry, quoted, unit) for unit in np.eye(len(quoted))])
        by_expiry = np.array([np.interp(tenor, tenors[row], vols[row]) for row in rows])
        is_short = np.array([(tenor < tenors[row].min()) | (tenor > tenors[row].max()) for row in rows])
        beyond = (expiry < quoted[0]) | (expiry > quoted[-1]) | (is_short & (weights > 0)).any(axis=0)
        return (weights * by_expiry).sum(axis=0), beyond


def years(points: list[Point]) -> Floats:
    """[point, (expiry, tenor)] in years."""
    of_label = {label: Tenor.parse(label).years for label in set(chain(*points))}
    return np.array([(of_label[expiry], of_label[tenor]) for expiry, tenor in points])


def normal_surface(
    quotes: VolQuotes, swaptions_at: Callable[[list[Point]], QuotedSwaptions], vol_shift: float | None
) -> Surface:
    """Convert by price, so that no approximation enters."""
    points, vols = list(zip(quotes.expiries, quotes.tenors, strict=True)), np.array(quotes.values)
    if quotes.kind != "normal_vol":
        swaptions = swaptions_at(points)
        forwards = swaptions.forwards + ((vol_shift or 0.0) if quotes.kind == "shifted_black_vol" else 0.0)
        for bad in np.flatnonzero(forwards <= 0):
            remedy = (
                "check market.vol_shift"
                if quotes.kind == "shifted_black_vol"
                else "give normal or shifted Black quotes"
            )
            raise InputError(
                f"swaption {'x'.join(points[bad])} has a {quotes.kind} of {vols[bad]:.2%}, but its forward rate of "
                f"{swaptions.forwards[bad]:.4%} is too low for one; {remedy}, or leave it out with market.exclude"
            )
        prices = black(forwards, forwards, vols * np.sqrt(swaptions.expiries))
        vols = at_the_money_normal_vol(prices, swaptions.expiries)
    return Surface(points, vols.tolist())
