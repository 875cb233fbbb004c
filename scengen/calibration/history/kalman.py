"""Hull-White with one or two factors, fitted to a history of zero curves.

`likelihood` states the model. The fit has two stages, because one likelihood over all parameters uses σ to bend the
average curve through the convexity term, and can double the volatility of long rates to do so:

1. Speeds, volatilities, correlation and noise maximise the likelihood with a free mean for each tenor.
2. The prices of risk and the level are read from those means.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from scengen.arrays import Bools, Floats
from scengen.calibration.history.data import (
    DAYS_PER_YEAR,
    FEWEST_OBSERVATIONS,
    Estimate,
    History,
    held_values,
    last_of_each,
    on_business_days,
    plain,
    require_length,
    tenor_name,
)
from scengen.calibration.history.likelihood import Factors, Panel, fit_means
from scengen.calibration.history.risk_premium import drift_notices, premium_weights
from scengen.errors import InputError, Notice, some
from scengen.models import factors as models

PARAMETERS = ("mean_reversion", "sigma", "correlation", "price_of_risk", "noise", "level")
FEWEST_MONTHS = 36
SPEED_BOUNDS = (0.001, 2.0)
# Without these two the fit can run along a_1 → a_2, ρ → −1, σ → ∞, where huge factors cancel each other.
SPEED_GAP_BOUNDS = (0.05, 5.0)
HIGHEST_CORRELATION = 0.98
SIGMA_BOUNDS = (0.00001, 0.3)
NOISE_BOUNDS = (0.00001, 0.05)
# The slowest speed, then the gap up to the fast one.
SPEED_STARTS: dict[int, list[tuple[float, ...]]] = {1: [(0.02,), (0.3,)], 2: [(0.02, 0.3), (0.1, 1.5)]}
VOLATILITY_TOLERANCE = 1.5


def fit_kalman(history: History, factors: int, held: Mapping[str, Any]) -> Estimate:
    """Per factor `mean_reversion` (per year), `sigma` and `price_of_risk` (per √year); `correlation`, `noise`, `level`.

    The fastest factor comes first, unless the speeds are held in another order.
    """
    held = held_values(held, PARAMETERS)
    _check_held(held, factors)
    panel, notices = _sample(history, factors)
    space = _Space(factors, held, float(np.clip(np.median(_realised_volatilities(panel)), *SIGMA_BOUNDS)))

    def loss(point: Floats) -> float:
        return fit_means(panel, space.factors(point)).deviance / 2

    def results(point: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        return _results(panel, space.factors(point), held)

    point, converged = _search(loss, space, len(panel.times))
    lowest, highest = space.bounds.T
    bound = (point < lowest + 1e-4) | (point > highest - 1e-4)
    values, variances = results(point)
    spread = _search_variances(loss, lambda point: results(point)[0], point, ~bound)
    errors = {name: np.sqrt(variances.get(name, 0) + spread[name]) for name in PARAMETERS if name not in held}
    for (name, place, label), on_bound in zip(space.coordinates, bound, strict=True):
        if on_bound:
            errors[name] = np.array(errors[name])
            errors[name][place] = np.nan
            notices.append(_bound_notice(name, label, float(np.ravel(values[name][place])[0])))
    if not converged:
        message = "the likelihood's search did not converge: use fewer factors, or give mean_reversion"
        notices.append(Notice("no-convergence", message))
    notices += _volatility_notices(panel, space.factors(point))
    fitted = models.Factors(values["mean_reversion"], values["correlation"], np.empty(0), values["sigma"][None])
    notices += drift_notices(fitted, values["price_of_risk"])
    return Estimate(
        {name: plain(values[name]) for name in PARAMETERS} | held,
        {name: plain(error) for name, error in errors.items() if factors > 1 or name != "correlation"},
        notices,
    )


def _check_held(held: Mapping[str, Any], factors: int) -> None:
    if factors not in (1, 2):
        raise InputError(f"a fit to history has one or two factors, not {factors}: set factors: 2")
    speeds = held.get("mean_reversion", [])
    if any(speed <= 0 for speed in speeds):
        raise InputError(f"a fit to history needs mean_reversion above 0, not {speeds}: give 0.001, or leave it out")
    if len(set(speeds)) < len(speeds):
        raise InputError("two factors with the same mean_reversion cannot be told apart: change one, or use one factor")
    if min(held.get("sigma", [1])) <= 0 or held.get("noise", 1) <= 0:
        raise InputError("a fit to history needs sigma and noise above 0: leave them out, or use fewer factors")
    if factors == 2 and "correlation" in held and abs(held["correlation"][0][1]) >= 1:
        raise InputError("a fit to history needs a correlation strictly between -1 and 1: change it, or leave it out")


def _sample(history: History, factors: int) -> tuple[Panel, list[Notice]]:
    """The last curve of each month, or of each week if the history is short.

    Over shorter steps the factors move less than the model misses the curve by, and the filter takes moves for noise.
    """
    history, clock = on_business_days(history)
    notices = []
    rows = last_of_each(history.days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64))
    if len(rows) < FEWEST_MONTHS:
        message = (
            f"the history has curves in only {len(rows)} months, too few to fix the speeds and the price of risk well"
        )
        notices.append(Notice("short-history", message))
        rows = last_of_each((history.days + 3) // 7)  # Day 0 is a Thursday.
    require_length(clock[rows], "the curve, read at most once a week,", months=6)
    rates = history.rates[rows]
    usable = 2 * np.isfinite(rates).sum(axis=0) >= FEWEST_OBSERVATIONS
    usable[usable] = np.nanmax(rates[:, usable], axis=0) > np.nanmin(rates[:, usable], axis=0)
    if usable.sum() <= factors:
        raise InputError(
            f"history: {usable.sum()} tenor(s) have {FEWEST_OBSERVATIONS // 2} or more sampled rates that move, and "
            f"{factors} factor(s) need {factors + 1}: add tenors, or use fewer factors or type: vasicek"
        )
    if left := [tenor_name(tenor) for tenor in history.tenors[~usable & np.isfinite(history.rates).any(axis=0)]]:
        notices.append(Notice("history-tenors", f"the fit leaves out {some(left)}: too few rates, or none that move"))
    return Panel(clock[rows] / DAYS_PER_YEAR, history.tenors[usable], rates[:, usable]), notices


@dataclass(frozen=True)
class _Space:
    """Search coordinates for the parameters that are not held: logarithms, and artanh of the correlation."""

    count: int
    held: Mapping[str, Any]
    volatility: float

    @property
    def coordinates(self) -> list[tuple[str, Any, str]]:
        """For each coordinate: its parameter, the entries of it that the coordinate sets, and a name for the user."""
        two = self.count == 2
        every = [
            ("mean_reversion", self.count - 1, "the slower mean_reversion" if two else "mean_reversion"),
            *[("mean_reversion", 0, "the faster mean_reversion")] * two,
            *[("sigma", factor, f"sigma of factor {factor + 1}") for factor in range(self.count)],
            *[("correlation", ([0, 1], [1, 0]), "correlation")] * two,
            ("noise", (), "noise"),
        ]
        return [coordinate for coordinate in every if coordinate[0] not in self.held]

    def _point(self, speeds: tuple[float, ...], sigma: float, correlation: float, noise: float) -> Floats:
        parts = {
            "mean_reversion": np.log(speeds[: self.count]),
            "sigma": np.log([sigma] * self.count),
            "correlation": np.arctanh([correlation] * (self.count - 1)),
            "noise": np.log([noise]),
        }
        return np.array([value for name, part in parts.items() if name not in self.held for value in part])

    @property
    def bounds(self) -> Floats:
        """As [coordinate, lower or upper]."""
        speeds = zip(SPEED_BOUNDS, SPEED_GAP_BOUNDS, strict=True)
        correlations = (-HIGHEST_CORRELATION, HIGHEST_CORRELATION)
        return np.column_stack(list(map(self._point, speeds, SIGMA_BOUNDS, correlations, NOISE_BOUNDS)))

    @property
    def starts(self) -> list[Floats]:
        speeds = SPEED_STARTS[self.count][: 1 if "mean_reversion" in self.held else None]
        return [self._point(start, self.volatility, -0.4, 0.001) for start in speeds]

    def factors(self, point: Floats) -> Factors:
        rest, held = iter(point), self.held

        def positive(count: int) -> Floats:
            return np.exp([next(rest) for _ in range(count)])

        speeds = held["mean_reversion"] if "mean_reversion" in held else np.cumsum(positive(self.count))[::-1]
        sigmas = held["sigma"] if "sigma" in held else positive(self.count)
        correlation = np.eye(self.count)
        if self.count == 2:
            between = held["correlation"][0][1] if "correlation" in held else np.tanh(next(rest))
            correlation[0, 1] = correlation[1, 0] = between
        noise = held["noise"] if "noise" in held else positive(1)[0]
        return Factors(np.array(speeds), np.array(sigmas), correlation, float(noise))


def _search(loss: Callable[[Floats], float], space: _Space, dates: int) -> tuple[Floats, bool]:
    """The best of the local minima from fixed starts, and whether a search converged there."""
    from scipy.optimize import minimize

    if not space.coordinates:
        return np.empty(0), True
    options = {"ftol": 1e-11, "gtol": 1e-5, "eps": 1e-7, "maxiter": 200}
    runs = [
        minimize(lambda point: loss(point) / dates, start, method="L-BFGS-B", bounds=space.bounds, options=options)
        for start in space.starts
    ]
    best = min(runs, key=lambda run: run.fun)
    # Rounding can stop the line search at the minimum itself, which the gradient then shows.
    slope = np.clip(best.x - best.jac, *space.bounds.T) - best.x
    return best.x, bool(best.success or np.abs(slope).max() < 1e-2)


def _results(panel: Panel, factors: Factors, held: Mapping[str, Any]) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Every parameter, and the variances that the level and the prices of risk have if the others are known."""
    means = fit_means(panel, factors)
    weights, constants = premium_weights(factors, panel.tenors, held.get("price_of_risk"))
    premium = weights @ means.rates + constants
    variances = np.sum(weights @ means.covariance * weights, axis=1)
    values = {
        "mean_reversion": factors.speeds,
        "sigma": factors.sigmas,
        "correlation": factors.correlation,
        "price_of_risk": premium[1:],
        "noise": np.array(factors.noise),
        "level": np.array(premium[0]),
    }
    return values, {"level": variances[0], "price_of_risk": variances[1:]}


def _search_variances(
    loss: Callable[[Floats], float], results: Callable[[Floats], dict[str, Floats]], point: Floats, free: Bools
) -> dict[str, Floats]:
    """The diagonal of J H⁻¹ Jᵀ, for the Hessian H of the loss and the Jacobian J of the results; NaN off a minimum."""
    steps = 1e-3 * np.eye(len(point))[free]
    centre = loss(point)

    def curvature(step: Floats) -> float:
        return loss(point + step) + loss(point - step) - 2 * centre

    hessian = np.diag([curvature(step) for step in steps])
    for i, j in combinations(range(len(steps)), 2):
        hessian[i, j] = hessian[j, i] = (curvature(steps[i] + steps[j]) - hessian[i, i] - hessian[j, j]) / 2
    values = results(point)
    if np.any(np.linalg.eigvalsh(hessian) <= 0):
        return {name: np.full_like(value, np.nan) for name, value in values.items()}
    root = np.linalg.inv(np.linalg.cholesky(hessian))
    pairs = [(results(point + step), results(point - step)) for step in steps]
    variances = {}
    for name, value in values.items():
        slopes = np.reshape([(up[name] - down[name]) / 2 for up, down in pairs], (len(steps), value.size))
        variances[name] = np.sum((root @ slopes) ** 2, axis=0).reshape(value.shape)
    return variances


def _bound_notice(name: str, label: str, value: float) -> Notice:
    if name == "noise":
        return Notice("on-bound", f"noise sits on its bound of {value:.3g}: check that the history holds market rates")
    return Notice("on-bound", f"{label} sits on a bound, at {value:.3g}: give {name}, or try another number of factors")


def _realised_volatilities(panel: Panel) -> Floats:
    """The root mean square move per √year, as [tenor]."""
    volatilities = []
    for rates in panel.rates.T:
        seen = np.isfinite(rates)
        volatilities.append(np.sqrt(np.sum(np.diff(rates[seen]) ** 2) / np.ptp(panel.times[seen])))
    return np.array(volatilities)


def _volatility_notices(panel: Panel, factors: Factors) -> list[Notice]:
    """Name the tenor from 1Y up whose volatility the model misses most, if it misses by much."""
    model, realised = factors.volatilities(panel.tenors), _realised_volatilities(panel)
    misses = np.where(panel.tenors >= 1, np.maximum(model / realised, realised / model), 1)
    worst = np.argmax(misses)
    if misses[worst] <= VOLATILITY_TOLERANCE:
        return []
    message = (
        f"the {tenor_name(panel.tenors[worst])} rate has a volatility of {model[worst] * 1e4:.0f} bp in the model and "
        f"{realised[worst] * 1e4:.0f} bp in the history: try another number of factors, or change calibration.since"
    )
    return [Notice("volatility-miss", message)]
