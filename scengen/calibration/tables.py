"""The tables `parameters` and `fit`."""

import numpy as np
import pandas as pd

from scengen.calibration.model_types.hull_white import HullWhiteParameters
from scengen.calibration.spec import Calibration
from scengen.calibration.swaptions import Targets
from scengen.market.snapshot import Market
from scengen.market.surface import Surface, years
from scengen.models.parameters import constant_rows


def parameter_table(calibration: Calibration, as_of: int) -> pd.DataFrame:
    rows = list(calibration.parameters.rows(as_of))
    errors = {
        (row.parameter, row.factor, row.step): row.value
        for name, values in calibration.errors.items()
        for row in constant_rows(name, values)
    }
    standard_errors = [errors.get((row.parameter, row.factor, row.step), np.nan) for row in rows]
    return pd.DataFrame(rows).assign(standard_error=standard_errors)


def fit_table(calibration: Calibration, market: Market) -> pd.DataFrame | None:
    """Every quote, and every basket swaption that was interpolated, beside a Hull-White model's volatility."""
    if market.surface is None or not isinstance(calibration.parameters, HullWhiteParameters):
        return None
    basket = calibration.basket or Surface([], [])
    quotes = dict(zip(basket.points + market.surface.points, basket.vols + market.surface.vols, strict=True))
    points = sorted(quotes, key=lambda point: tuple(years([point])[0]))
    targets = Targets.of(market, points, [quotes[point] for point in points])
    model_vols = targets.model_vols(calibration.parameters.factors)
    return pd.DataFrame(points, columns=["expiry", "tenor"]).assign(
        in_basket=[point in basket.points for point in points],
        market_vol_bp=1e4 * targets.vols,
        model_vol_bp=1e4 * model_vols,
        error_bp=1e4 * (model_vols - targets.vols),
    )
