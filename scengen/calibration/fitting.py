"""From a model's entry in the config to its parameters on one month-end."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from scengen.arrays import Floats
from scengen.calibration.basket import choose_basket
from scengen.calibration.history.data import Estimate, History
from scengen.calibration.speeds import Held, fit_structure
from scengen.calibration.swaptions import Targets, fit_steps
from scengen.config.model_specs import DevMr, HullWhite, ModelSpec, ShortRate
from scengen.errors import InputError, Notice
from scengen.market.dates import YEAR, Tenor
from scengen.market.snapshot import Market
from scengen.market.surface import Surface, years
from scengen.models.parameters import Parameters, build_model, gaussian_factors, parameter_rows

Speeds = dict[str, Any]  # what `speeds: once` carries from the first month-end to the others
_STALE_HISTORY_DAYS = 35
MISS_BP = 0.01  # a basket swaption further than this from its quote is named in a notice


@dataclass(frozen=True)
class Calibration:
    parameters: Parameters
    speeds: Speeds = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    basket: Surface | None = None
    errors: Parameters = field(default_factory=dict)  # standard errors of what was estimated from history


def calibrate(spec: ModelSpec, market: Market, history: History | None, speeds: Speeds | None) -> Calibration:
    """`speeds` are held if given. `history` must end at the month-end."""
    common = {"type": spec.type, "measure": spec.simulated_measure, "scheme": spec.scheme}
    if isinstance(spec, HullWhite) and spec.source != "history":
        found = _to_swaptions(spec, market, speeds) if spec.source == "swaptions" else Calibration(_given(spec, market))
    else:
        found = _to_history(spec, history, speeds)
    if history and (age := market.as_of - history.days[-1]) > _STALE_HISTORY_DAYS:
        found.notices.append(Notice("stale-history", f"The history ends {age} days before this month-end."))
    build_model(common | found.parameters, market.discount)  # refuses a curve that the model cannot start from
    return replace(found, parameters=common | found.parameters)


def parameter_table(calibration: Calibration, as_of: int) -> pd.DataFrame:
    keys = ["parameter", "factor", "step"]
    table = pd.DataFrame(parameter_rows(calibration.parameters, as_of), columns=[*keys, "until", "value"])
    errors = {tuple(row[:3]): row[-1] for row in parameter_rows(calibration.errors, as_of)}
    return table.assign(standard_error=[errors.get(tuple(row), np.nan) for row in table[keys].to_numpy()])


def fit_table(calibration: Calibration, market: Market) -> pd.DataFrame | None:
    """Every quote, and every basket swaption that was interpolated, beside a Hull-White model's volatility."""
    if market.surface is None or "until" not in calibration.parameters:
        return None
    basket = calibration.basket or Surface([], [])
    quotes = dict(zip(basket.points + market.surface.points, basket.vols + market.surface.vols, strict=True))
    points = sorted(quotes, key=lambda point: tuple(years([point])[0]))
    targets = Targets.of(market, points, [quotes[point] for point in points])
    model_vols = targets.model_vols(gaussian_factors(calibration.parameters))
    return pd.DataFrame(points, columns=["expiry", "tenor"]).assign(
        in_basket=[point in basket.points for point in points],
        market_vol_bp=1e4 * targets.vols,
        model_vol_bp=1e4 * model_vols,
        error_bp=1e4 * (model_vols - targets.vols),
    )


def _given(spec: HullWhite, market: Market) -> Parameters:
    until, sigmas = _given_steps(spec, market.as_of)
    correlation = spec.correlation or ((1.0,),)
    return {"mean_reversion": spec.speeds, "correlation": correlation, "sigma": sigmas.tolist(), "until": until}


def _given_steps(spec: HullWhite, as_of: int) -> tuple[list[int], Floats]:
    """The days on which any factor's step ends, and sigma[step, factor]."""
    factors = [
        sorted((Tenor.parse(tenor).after(as_of) - as_of, value) for tenor, value in sigma.items())
        if isinstance(sigma, dict)
        else [(0, sigma)]
        for sigma in spec.sigma or ()
    ]
    until = sorted({day for steps in factors for day, _ in steps} - {0})
    rows = [[next((v for day, v in steps if day >= end), steps[-1][1]) for steps in factors] for end in until or [0]]
    return until, np.array(rows)


def _to_swaptions(spec: HullWhite, market: Market, speeds: Speeds | None) -> Calibration:
    if market.surface is None:
        raise InputError("there are no swaption quotes to calibrate to; add a swaptions file, or give every parameter")
    surface = market.surface
    basket, notices = choose_basket(market, surface, spec.calibration.basket)
    targets = Targets.of(market, basket.points, basket.vols)
    until, sigmas = _given_steps(spec, market.as_of)
    if speeds is None:
        from_one_year = years(surface.points)[:, 0] >= 1
        chosen = np.flatnonzero(from_one_year | ~from_one_year.any())
        quotes = Targets.of(market, [surface.points[i] for i in chosen], [surface.vols[i] for i in chosen])
        given = [None if value is None else np.array(value, float) for value in (spec.speeds, spec.correlation)]
        steps = (np.array(until[:-1]) / YEAR, sigmas) if spec.sigma else None
        structure, more = fit_structure(quotes, targets, Held(spec.factor_count, given[0], given[1], steps))
        speeds, notices = {name: array.tolist() for name, array in vars(structure).items()}, notices + more
    if spec.sigma is None:
        factors, floored = fit_steps(
            targets, np.array(speeds["speeds"]), np.array(speeds["correlation"]), np.array(speeds["shape"])
        )
        until, sigmas = targets.expiry_days.tolist(), factors.sigmas
        misses = 1e4 * (targets.model_vols(factors) - targets.vols)
        if not np.isfinite(misses).all():
            failed = "x".join(basket.points[np.isfinite(misses).argmin()])
            raise InputError(f"no volatility prices the swaption {failed}; check its quote")
        for step in np.flatnonzero(floored | (np.abs(misses) > MISS_BP)):
            cause = "needs a negative variance, so its step was floored" if floored[step] else "could not be matched"
            message = (
                f"The basket's {'x'.join(basket.points[step])} {cause}; the model misses it by {misses[step]:+.2f} bp."
            )
            notices.append(Notice("basket-miss", message))
    parameters = {"mean_reversion": speeds["speeds"], "correlation": speeds["correlation"], "sigma": sigmas.tolist()}
    return Calibration(parameters | {"until": until}, speeds, notices, None if spec.sigma else basket)


def _to_history(spec: ModelSpec, history: History | None, speeds: Speeds | None) -> Calibration:
    keys = spec.model_dump(
        mode="json", exclude={"type", "measure", "scheme", "calibration", "factors"}, exclude_none=True
    )
    switches = {name: keys.pop(name) for name in ("match_curve", "correlation_decay", "shift") if name in keys}
    estimate = (
        _estimate(spec, history, (speeds or {}) | keys)
        if history and spec.source == "history"
        else Estimate(keys, {}, [])
    )
    values, notices = estimate.values | switches, list(estimate.notices)
    held = ("mean_reversion", "correlation") if isinstance(spec, HullWhite) else ("mean_reversion",)
    speeds = {name: values[name] for name in held}
    if isinstance(spec, HullWhite):
        values |= {"sigma": [values["sigma"]], "until": []}
    elif isinstance(spec, ShortRate) and not spec.match_curve:
        message = "With match_curve off the model has its own curve today, so its profiles do not start at the npv."
        notices.append(Notice("own-curve", message))
    elif isinstance(spec, DevMr) and spec.correlation and np.linalg.eigvalsh(np.array(spec.correlation))[0] < -1e-10:
        notices.append(
            Notice("repaired-correlation", "The given correlation had negative eigenvalues, which were clipped.")
        )
    return Calibration(values, speeds, notices, errors=estimate.errors)


def _estimate(spec: ModelSpec, history: History, held: dict[str, Any]) -> Estimate:
    from scengen.calibration.history import dev_mr, kalman, short_rate

    if isinstance(spec, HullWhite):
        return kalman.fit_kalman(history, spec.factor_count, held)
    if isinstance(spec, DevMr):
        return dev_mr.fit_dev_mr(history, spec.shift, held)
    if spec.type == "cir":
        return short_rate.fit_cir(history, held)
    return short_rate.fit_vasicek(history, held, spec.calibration.method or "maximum-likelihood")
