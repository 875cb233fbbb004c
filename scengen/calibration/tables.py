"""The tables `parameters` and `fit`."""

import numpy as np
import pandas as pd

from scengen.calibration.currencies.linking import JointCalibration
from scengen.calibration.model_types.hull_white import HullWhiteParameters
from scengen.calibration.spec import Calibration
from scengen.calibration.swaptions import Targets
from scengen.market.snapshot import Market, Snapshot
from scengen.market.surface import Surface, years
from scengen.models.parameters import ParameterRow, constant_rows


def parameter_table(calibration: Calibration, as_of: int) -> pd.DataFrame:
    rows = list(calibration.parameters.rows(as_of))
    errors = {
        (row.parameter, row.factor, row.step): row.value
        for name, values in calibration.errors.items()
        for row in constant_rows(name, values)
    }
    standard_errors = [errors.get((row.parameter, row.factor, row.step), np.nan) for row in rows]
    return pd.DataFrame(rows).assign(standard_error=standard_errors)


def linking_table(calibration: JointCalibration, snapshot: Snapshot) -> pd.DataFrame:
    """The rows of `parameters` for the exchange rates' volatilities and the correlations between currencies."""
    rows = [(*row, currency) for currency, row in calibration.parameters.linking_rows(snapshot)]
    table = pd.DataFrame(rows, columns=[*ParameterRow._fields, "currency"])
    errors = table["currency"].map(calibration.fx_sigma_errors).astype(float)
    return table.assign(standard_error=errors.where(table["parameter"] == "fx_sigma"))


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
