"""A model's parameters as plain data, which is how the store keeps them."""

from typing import Any

import numpy as np

from scengen.market.curve import Discounting
from scengen.market.dates import YEAR, to_date
from scengen.models.cir import Cir
from scengen.models.correlation import repair_correlation
from scengen.models.dev_mr import DevMr
from scengen.models.factors import Factors
from scengen.models.gaussian import Gaussian, VasicekCurve
from scengen.models.protocol import RateModel

# The config's keys for that `type`, all filled in, with `measure` and `scheme`. Hull-White and Ho-Lee have
# sigma[step][factor], and `until`: the day on which each step ends (none if sigma is constant; the last goes on).
Parameters = dict[str, Any]


def gaussian_factors(parameters: Parameters) -> Factors:
    speeds, correlation, sigmas = (
        np.array(parameters[key], float) for key in ("mean_reversion", "correlation", "sigma")
    )
    return Factors(speeds, correlation, np.array(parameters["until"][:-1]) / YEAR, sigmas)


def build_model(parameters: Parameters, curve: Discounting) -> RateModel:
    p, how = parameters, (parameters["measure"], parameters["scheme"])
    if p["type"] == "dev-mr":
        arrays = np.array(p["mean_reversion"]), np.array(p["drift"]), repair_correlation(np.array(p["correlation"]))
        return DevMr(curve, p["shift"], p["sigma"], *arrays, p["correlation_decay"])
    if p["type"] == "cir":
        return Cir(
            p["short_rate"], p["level"], p["mean_reversion"], p["sigma"], curve if p["match_curve"] else None, *how
        )
    if p["type"] == "vasicek":
        factors = Factors(np.array([p["mean_reversion"]]), np.eye(1), np.empty(0), np.array([[p["sigma"]]]))
        return Gaussian(
            curve if p["match_curve"] else VasicekCurve(p["short_rate"], p["level"], factors), factors, *how
        )
    return Gaussian(curve, gaussian_factors(p), *how, np.array(p["price_of_risk"]) if "price_of_risk" in p else None)


def parameter_rows(parameters: Parameters, as_of: int) -> list[tuple[str, int, int, str, float]]:
    """(parameter, factor, step, until, value). A correlation's second factor stands in the step's place."""
    rows: list[tuple[str, int, int, str, float]] = []
    for name, value in parameters.items():
        if isinstance(value, str | bool) or name == "until":
            continue
        array = np.array(value, dtype=float)
        if name == "correlation":
            rows += [(name, i + 1, j + 1, "", entry) for (i, j), entry in np.ndenumerate(array) if i < j]
        elif array.ndim == 2:
            until = [to_date(as_of + day).isoformat() for day in parameters["until"]] or [""]
            rows += [(name, i + 1, k + 1, until[k], sigma) for (i, k), sigma in np.ndenumerate(array.T)]
        else:
            rows += [(name, i + 1, 1, "", entry) for i, entry in enumerate(array.ravel())]
    return rows
