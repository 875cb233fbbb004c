"""A Gaussian model from swaption quotes: speeds from the whole surface, and volatility steps from a basket."""

from dataclasses import dataclass

import numpy as np

from scengen.calibration.basket import choose_basket
from scengen.calibration.spec import Speeds
from scengen.calibration.speeds import Held, Structure, fit_structure
from scengen.calibration.steps import Steps
from scengen.calibration.swaptions import Targets, fit_steps
from scengen.errors import InputError, Notice
from scengen.market.snapshot import Market
from scengen.market.surface import Surface, years

MISS_BP = 0.01  # a basket swaption further than this from its quote is named in a notice


@dataclass(frozen=True)
class BasketFit:
    structure: Structure
    steps: Steps
    basket: Surface | None  # None if the steps were given
    notices: list[Notice]


def fit_to_basket(market: Market, wanted: tuple[str, ...] | None, held: Held, speeds: Speeds | None) -> BasketFit:
    """`wanted` names the basket, unless it is the default. `speeds` are an earlier month-end's, and are held."""
    if market.surface is None:
        raise InputError("there are no swaption quotes to calibrate to; add a swaptions file, or give every parameter")
    basket, basket_notices = choose_basket(market, market.surface, wanted)
    targets = Targets.of(market, basket.points, basket.vols)
    if speeds is None:
        structure, speed_notices = fit_structure(_from_one_year(market, market.surface), targets, held)
    else:
        structure, speed_notices = Structure.from_json(speeds), []
    if held.steps is not None:
        return BasketFit(structure, held.steps, None, basket_notices + speed_notices)
    steps, miss_notices = _reprice(basket, targets, structure)
    return BasketFit(structure, steps, basket, basket_notices + speed_notices + miss_notices)


def _from_one_year(market: Market, surface: Surface) -> Targets:
    """The quotes that expire in a year or more, or all if there are none."""
    is_long = years(surface.points)[:, 0] >= 1
    chosen = np.flatnonzero(is_long | ~is_long.any())
    return Targets.of(market, [surface.points[i] for i in chosen], [surface.vols[i] for i in chosen])


def _reprice(basket: Surface, targets: Targets, structure: Structure) -> tuple[Steps, list[Notice]]:
    factors, floored = fit_steps(targets, structure.speeds, structure.correlation, structure.shape)
    names = ["x".join(point) for point in basket.points]
    misses = 1e4 * (targets.model_vols(factors) - targets.vols)
    if not np.isfinite(misses).all():
        raise InputError(f"no volatility prices the swaption {names[np.isfinite(misses).argmin()]}; check its quote")
    notices = []
    for step in np.flatnonzero(floored | (np.abs(misses) > MISS_BP)):
        cause = "needs a negative variance, so its step was floored" if floored[step] else "could not be matched"
        message = f"The basket's {names[step]} {cause}; the model misses it by {misses[step]:+.2f} bp."
        notices.append(Notice("basket-miss", message))
    return Steps(targets.expiry_days.tolist(), factors.sigmas), notices
