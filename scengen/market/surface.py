"""At-the-money swaption quotes as normal volatilities, and the swaptions they stand for."""

from dataclasses import dataclass

import numpy as np

from scengen.arrays import Floats
from scengen.errors import InputError
from scengen.market.black import at_the_money_normal_vol, black
from scengen.market.calendars import calendar
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR, Tenor
from scengen.market.indices import Index
from scengen.market.quotes import VolQuotes
from scengen.market.swaps import MarketSwaps, quoted_maturity

Point = tuple[str, str]  # expiry, tenor


class QuotedSwaptions:
    """Swaptions that expire at as-of plus expiry, modified following, on swaps that start at spot from there."""

    def __init__(
        self, points: list[Point], as_of: int, index: Index, discount: Discounting, projection: Discounting
    ) -> None:
        days = calendar(index.calendar)
        unadjusted = [Tenor.parse(expiry).after(as_of) for expiry, _ in points]
        self.expiry_days = np.maximum(days.adjust(unadjusted), days.advance(as_of, 1))
        self.expiries = (self.expiry_days - as_of) / YEAR
        start = days.advance(self.expiry_days, index.spot_days)
        maturity = np.array(
            [quoted_maturity(index, day, Tenor.parse(tenor)) for (_, tenor), day in zip(points, start, strict=True)]
        )
        self.swaps = MarketSwaps(index, as_of, start, maturity)
        self.forwards = self.swaps.par_rate(discount, projection)
        self.annuities = self.swaps.annuity(discount)


@dataclass(frozen=True)
class Surface:
    """Normal volatilities in decimals, sorted by expiry and then tenor."""

    points: list[Point]
    vols: list[float]

    def interpolate(self, point: Point) -> tuple[float, bool]:
        """Linear in tenor and then in expiry, flat beyond the quotes; and whether the point is beyond them."""
        expiry, tenor = years([point])[0]
        (expiries, tenors), vols = years(self.points).T, np.array(self.vols)
        quoted = np.unique(expiries)
        by_expiry = [np.interp(tenor, tenors[expiries == row], vols[expiries == row]) for row in quoted]
        short = [not tenors[expiries == row].min() <= tenor <= tenors[expiries == row].max() for row in quoted]
        beyond = not quoted[0] <= expiry <= quoted[-1] or np.interp(expiry, quoted, short) > 0
        return float(np.interp(expiry, quoted, by_expiry)), bool(beyond)


def years(points: list[Point]) -> Floats:
    """[point, (expiry, tenor)] in years."""
    return np.array([[Tenor.parse(part).years for part in point] for point in points])


def normal_surface(quotes: VolQuotes, swaptions: QuotedSwaptions, vol_shift: float | None) -> Surface:
    """Convert by price, so that no approximation enters."""
    points, vols = list(zip(quotes.expiries, quotes.tenors, strict=True)), np.array(quotes.values)
    if quotes.kind != "normal_vol":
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
