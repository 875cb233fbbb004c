"""The prices of risk and the level of a Gaussian model, from the long-run mean of the zero curve.

Forwards that lie above the short rate on average predict a rise that, with stationary rates, does not come. The
real-world drift σλ cancels it. For the mean forward f and mean short rate r, at every tenor τ:

    (f(τ) − r + ½ V′(τ)) / τ = −Σ σ_i λ_i B_i(τ) / τ

The right side is the extra drift of the zero rate, with its sign changed. Fitting this equation, and not the zero
rates themselves, keeps the model's errors in shape from turning into drift at the short end.
"""

from collections.abc import Sequence

import numpy as np

from scengen.arrays import Floats
from scengen.calibration.history.likelihood import Factors
from scengen.errors import Notice
from scengen.models import factors as models

WATCHED_TENOR = 10.0
WATCHED_HORIZON = 10.0


def premium_weights(factors: Factors, tenors: Floats, held: Sequence[float] | None) -> tuple[Floats, Floats]:
    """W[1 + factor, tenor] and c[1 + factor] such that (level, λ_1, …) = W (mean zero rates) + c.

    The mean zero rates are level + Σ (σ_i λ_i / a_i) B_i(τ) / τ − convexity. `held` gives λ instead.
    """
    unit = np.eye(len(tenors))
    curves = factors.loadings(tenors) * factors.sigmas / factors.speeds
    if held is None:
        forwards = np.diff(tenors[:, None] * unit, axis=0) / np.diff(tenors)[:, None]
        # Dividing by less than a year would magnify the quirks of the money market.
        drifts = (forwards - unit[0]) / np.maximum((tenors[1:] + tenors[:-1]) / 2, 1)[:, None]
        weights, constants = np.linalg.pinv(drifts @ curves) @ drifts, np.zeros(len(factors.speeds))
    else:
        weights, constants = np.zeros_like(curves.T), np.array(held)
    weights = np.vstack([np.mean(unit - curves @ weights, axis=0), weights])
    constants = np.append(-np.mean(curves @ constants), constants)
    return weights, constants + weights @ factors.convexity(tenors)


def drift_notices(factors: models.Factors, prices_of_risk: Floats) -> list[Notice]:
    """Say so if the extra drift moves the 10Y rate by more than one standard deviation in ten years."""
    loadings = factors.loadings(WATCHED_TENOR) / WATCHED_TENOR
    move = float(loadings @ (factors.sigma(0.0) * prices_of_risk * factors.loadings(WATCHED_HORIZON)))
    deviation = float(np.sqrt(loadings @ factors.covariance(WATCHED_HORIZON) @ loadings))
    if abs(move) <= deviation:
        return []
    message = (
        f"in the real-world measure the price of risk moves the {WATCHED_TENOR:g}Y rate by {move * 1e4:+.0f} bp in "
        f"{WATCHED_HORIZON:g} years, more than its standard deviation of {deviation * 1e4:.0f} bp: long-dated "
        "exposure rests on that estimate, so compare it with measure: risk-neutral"
    )
    return [Notice("large-drift", message)]
