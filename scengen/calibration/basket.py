"""Which swaptions the volatility steps reprice."""

import numpy as np

from scengen.errors import InputError, Notice
from scengen.market.snapshot import Market
from scengen.market.surface import Point, Surface, years

# Co-terminal at 12Y. The expiries within a year matter most, because EAD depends on that year alone.
DEFAULT_BASKET = ("1Mx12Y", "3Mx12Y", "6Mx12Y", *(f"{n}Yx{12 - n}Y" for n in (1, 2, 3, 4, 5, 7, 10)))


def choose_basket(market: Market, surface: Surface, wanted: tuple[str, ...] | None) -> tuple[Surface, list[Notice]]:
    """The basket's volatilities, interpolated where not quoted. The default keeps to the quoted range of expiries."""
    points: list[Point] = [(name.split("x")[0], name.split("x")[1]) for name in wanted or DEFAULT_BASKET]
    if wanted is None:
        quoted, expiries = years(surface.points)[:, 0], years(points)[:, 0]
        inside = (expiries >= quoted.min()) & (expiries <= quoted.max())
        points = [point for point, kept in zip(points, inside, strict=True) if kept] or surface.points[:1]
    for clash in np.flatnonzero(np.diff(market.swaptions(points).expiry_days) <= 0):
        names = " and ".join("x".join(point) for point in points[clash : clash + 2])
        raise InputError(f"the basket's swaptions {names} expire on the same day; remove one from calibration.basket")
    vols, is_beyond = surface.interpolate(points)
    beyond = ", ".join("x".join(points[number]) for number in np.flatnonzero(is_beyond))
    message = f"The quotes do not reach the basket's {beyond}, so the nearest ones stand in."
    return Surface(points, vols.tolist()), [Notice("basket-beyond-quotes", message)] if beyond else []
