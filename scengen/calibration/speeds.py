"""The outer search: speeds, correlation and the factors' shares of volatility, fitted to the whole surface."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from scengen.arrays import Floats
from scengen.calibration.spec import Speeds
from scengen.calibration.steps import Steps
from scengen.calibration.swaptions import Targets, fit_steps
from scengen.errors import Notice
from scengen.models.factors import Factors

_SPEED_BOUNDS = ((-0.01, 0.6), (0.001, 0.1))
_SPEED_STARTS = ((0.0, 0.03, 0.1, 0.25, 0.5), (0.01, 0.04, 0.08))
_CORRELATION_STARTS = (-0.95, -0.75, -0.3, 0.4)
_LOG_RATIO_STARTS = (-1.2, -0.4, 0.3, 1.0)
_LOCAL_SEARCHES = 8
_USUAL_SPEEDS = {1: (0.03,), 2: (0.3, 0.03)}  # by the number of factors
_USUAL_CORRELATION = -0.7
# An unknown is loose if noise in the quotes, of a tenth of a basis point in 80, moves it by this share of its range.
# Several factors trade off against each other in ways that prices hardly see, so they are allowed more.
_NOISE, _LOOSE_ALONE, _LOOSE_AMONG_SEVERAL = 0.1 / 80, 0.005, 0.05


@dataclass(frozen=True)
class Structure:
    """A Gaussian model but for the level of its volatility: σ_i(t) = level(t)·shape[i]."""

    speeds: Floats
    correlation: Floats
    shape: Floats

    def to_json(self) -> Speeds:
        return {name: array.tolist() for name, array in vars(self).items()}

    @classmethod
    def from_json(cls, speeds: Speeds) -> "Structure":
        return cls(**{name: np.array(values) for name, values in speeds.items()})


@dataclass(frozen=True)
class Held:
    """What the user has given, of a model with `count` factors."""

    count: int
    speeds: Floats | None = None
    correlation: Floats | None = None
    steps: Steps | None = None


@dataclass(frozen=True)
class _Unknown:
    name: str
    bounds: tuple[float, float]
    starts: tuple[float, ...]
    usual: float


def fit_structure(surface: Targets, basket: Targets, held: Held) -> tuple[Structure, list[Notice]]:
    """Minimise the squared error in normal volatility, refitting the steps to the basket at every trial.

    The error has local minima. A fixed lattice of starts is screened with Schrager and Pelsser's prices, the best
    few are refined with them, and the best two distinct results with exact prices. Nothing is random.

    Where the quotes leave an unknown loose, the error is flat and rounding would pick the result. The search is then
    made again with a slight pull towards usual values.
    """
    unknowns = _unknowns(held)
    if not unknowns:
        return _structure(np.empty(0), held), []
    from scipy.optimize import OptimizeResult, least_squares

    def errors(values: Floats, exact: bool) -> Floats:
        trial = _structure(values, held)
        if held.steps is None:
            factors, _ = fit_steps(basket, trial.speeds, trial.correlation, trial.shape, exact)
        else:
            factors = Factors(trial.speeds, trial.correlation, held.steps.breaks, held.steps.sigmas)
        return 1e4 * (surface.model_vols(factors, exact) - surface.vols)

    bounds = np.array([unknown.bounds for unknown in unknowns]).T
    ranges, usual = np.ptp(bounds, axis=0), np.array([unknown.usual for unknown in unknowns])
    noise_bp = _NOISE * 1e4 * surface.vols.mean()

    def pulled_errors(values: Floats, exact: bool) -> Floats:
        return np.append(errors(values, exact), 2 * noise_bp * (values - usual) / ranges)

    def refine(start: Floats, exact: bool, of: Callable[[Floats, bool], Floats] = errors) -> OptimizeResult:
        limits = {"ftol": 1e-9, "xtol": 1e-9, "max_nfev": 200} if exact else {"ftol": 1e-5, "max_nfev": 40}
        return least_squares(of, start, bounds=bounds, x_scale=ranges, args=(exact,), **limits)

    lattice = np.array(list(product(*(unknown.starts for unknown in unknowns))))
    screened = lattice[np.argsort([(errors(start, False) ** 2).sum() for start in lattice], kind="stable")]
    rough = sorted((refine(start, False) for start in screened[:_LOCAL_SEARCHES]), key=lambda found: found.cost)
    rivals = [
        found for found in rough if 1.001 * rough[0].cost < found.cost < 1.2 * rough[0].cost + len(surface.vols) / 2
    ]
    closest = min((refine(found.x, True) for found in [rough[0], *rivals[:1]]), key=lambda found: found.cost)
    loose = noise_bp * _spread(closest.jac * ranges) > (_LOOSE_ALONE if held.count == 1 else _LOOSE_AMONG_SEVERAL)
    pulled = [refine(start, True, pulled_errors) for start in (usual, closest.x)] if loose.any() else []
    best = min(pulled, key=lambda found: found.cost, default=closest)

    notices = [] if best.status > 0 else [Notice("no-convergence", "The search for the speeds stopped unfinished.")]
    # A step for each expiry can match one swaption an expiry, whatever the unknowns are.
    one_an_expiry = held.steps is None and len(set(surface.expiry_days)) == len(surface.vols)
    if guessed := [f"{unknowns[i].name} {best.x[i]:.3g}" for i in np.flatnonzero(loose | one_an_expiry)]:
        remedy = "Give mean_reversion" if held.count == 1 else "Give mean_reversion and correlation, use one factor"
        message = (
            f"The quotes do not fix these, so their values are a guess that exposure rests on: {', '.join(guessed)}. "
            f"{remedy}, or quote more tenors at each expiry."
        )
        notices.append(Notice("not-identified", message))
    for unknown, value in zip(unknowns, best.x, strict=True):
        if np.abs(value - np.array(unknown.bounds)).min() < 1e-4 * np.ptp(unknown.bounds):
            message = (
                f"The fitted {unknown.name} sits on its bound, {value:.3g}: the quotes ask for more than the model has."
            )
            notices.append(Notice("on-bound", message))
    return _structure(best.x, held), notices


def _spread(jacobian: Floats) -> Floats:
    """Each unknown's standard deviation per unit of noise in the errors, √diag (JᵀJ)⁻¹; huge where J is singular."""
    information = jacobian.T @ jacobian + 1e-6 * np.eye(jacobian.shape[1])
    return np.asarray(np.sqrt(np.abs(np.diag(np.linalg.inv(information)))))


def _unknowns(held: Held) -> list[_Unknown]:
    unknowns = []
    if held.speeds is None:
        names = ["mean_reversion"] if held.count == 1 else ["first mean_reversion", "second mean_reversion"]
        unknowns += [
            _Unknown(name, _SPEED_BOUNDS[i], _SPEED_STARTS[i], _USUAL_SPEEDS[held.count][i])
            for i, name in enumerate(names)
        ]
    if held.correlation is None and held.count == 2:
        unknowns.append(_Unknown("correlation", (-0.99, 0.99), _CORRELATION_STARTS, _USUAL_CORRELATION))
    if held.steps is None:
        starts = _LOG_RATIO_STARTS if held.count <= 4 else (0.0,)
        unknowns += [
            _Unknown(f"ln(sigma {i} / sigma {held.count})", (-4, 4), starts, 0.0) for i in range(1, held.count)
        ]
    return unknowns


def _structure(values: Floats, held: Held) -> Structure:
    """Read the unknowns in the order `_unknowns` lists them."""
    rest = list(values)
    speeds = np.array([rest.pop(0) for _ in range(held.count)]) if held.speeds is None else held.speeds
    correlation = np.eye(held.count) if held.correlation is None else held.correlation
    if held.correlation is None and held.count == 2:
        correlation[0, 1] = correlation[1, 0] = rest.pop(0)
    return Structure(speeds, correlation, np.exp([*rest, 0.0]) if held.steps is None else np.ones(held.count))
