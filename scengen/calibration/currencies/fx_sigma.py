"""The exchange rates' volatilities: given, or fitted to option quotes with rates stochastic, or from history."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from scengen.arrays import Floats
from scengen.calibration.currencies.parameters import JointParameters
from scengen.calibration.steps import Steps
from scengen.errors import InputError, Notice, some
from scengen.market.dates import YEAR, Tenor
from scengen.market.quotes import FxVolQuotes
from scengen.market.snapshot import Snapshot
from scengen.models.joint import ExchangeRate, JointModel

LOWEST_FX_SIGMA = 1e-4
_CROSS_MISS = 0.01  # of Black volatility: a cross that is only compared is named if the model is further from it
_STILL = Steps([], np.zeros((1, 1)))


def fitting_order(
    snapshot: Snapshot, given: Collection[str], with_history: Collection[str]
) -> dict[str, FxVolQuotes | None]:
    """The currencies whose volatility is not given, each with the quotes that it is fitted to, or None for history.

    A pair's quotes fit one of its currencies once the other is known; those against the reporting one come first.
    """
    quoted = sorted(snapshot.fx_vols, key=lambda quotes: snapshot.currency not in quotes.pair)
    order: dict[str, FxVolQuotes | None] = {}
    while missing := set(snapshot.currencies[1:]) - {*given, *order}:
        if usable := [quotes for quotes in quoted if len(missing.intersection(quotes.pair)) == 1]:
            (currency,) = missing.intersection(usable[0].pair)
            order[currency] = usable[0]
        elif historical := missing.intersection(with_history):
            order[min(historical)] = None
        else:
            raise InputError(
                f"nothing gives the volatility of {min(missing)}{snapshot.currency}; add its quotes to the market's "
                f"fx_vols, 25 or more recent rates to fx_history, or fx_sigma: {{{min(missing)}: 0.1}} to the model"
            )
    return order


def fit_fx_sigmas(
    given: JointParameters, snapshot: Snapshot, from_history: Mapping[str, Steps]
) -> tuple[JointParameters, list[Notice]]:
    """Fill in the volatilities that `given` lacks."""
    order = fitting_order(snapshot, given.fx_sigma, from_history)
    sigmas, notices = given.fx_sigma | dict.fromkeys(order, _STILL), []
    for currency, quotes in order.items():
        if quotes is None:
            sigmas[currency] = from_history[currency]
        else:
            so_far = replace(given, fx_sigma=sigmas).build(snapshot)
            sigmas[currency], floored = _fit_steps(so_far, currency, quotes, snapshot.as_of)
            notices += floored
    fitted = replace(given, fx_sigma=sigmas)
    for quotes in snapshot.fx_vols:
        if quotes not in order.values() and order.keys() & set(quotes.pair):
            notices += _compare(fitted.build(snapshot), quotes, snapshot.as_of)
    return fitted, notices


def _fit_steps(model: JointModel, currency: str, quotes: FxVolQuotes, as_of: int) -> tuple[Steps, list[Notice]]:
    """One step up to each expiry. The Black variance to an expiry is a quadratic in its step: take the larger root."""
    until = _expiry_days(quotes, as_of)
    for clash in np.flatnonzero(np.diff(until) <= 0):
        names = " and ".join(quotes.expiries[clash : clash + 2])
        raise InputError(f"the {quotes.pair} volatilities at {names} expire on the same day; remove one from fx_vols")
    expiries, sigmas, notices = np.divide(until, YEAR), np.zeros(len(until)), []

    def variance(step: int, sigma: float) -> float:
        trial = ExchangeRate(model.exchange_rates[currency].today, expiries[:step], np.append(sigmas[:step], sigma))
        with_trial = replace(model, exchange_rates=model.exchange_rates | {currency: trial})
        return float(with_trial.fx_forward_variance(quotes.pair.base, quotes.pair.quote, 0.0, expiries[step]))

    for step, (length, vol) in enumerate(zip(np.diff(expiries, prepend=0), quotes.values, strict=True)):
        # variance(σ) = length·(σ − vertex)² + least
        vertex = (variance(step, -1.0) - variance(step, 1.0)) / (4 * length)
        room = vol**2 * expiries[step] - variance(step, vertex)
        root = vertex + np.sqrt(max(room, 0) / length)
        sigmas[step] = max(root, LOWEST_FX_SIGMA)
        if room < 0 or root < LOWEST_FX_SIGMA:
            reached = np.sqrt(variance(step, sigmas[step]) / expiries[step])
            message = (
                f"No volatility of {currency} matches the {quotes.pair} quote at {quotes.expiries[step]}, so its step "
                f"was floored; the model has {reached:.2%} where the market has {vol:.2%}."
            )
            notices.append(Notice("fx-vol-miss", message))
    return Steps(until, sigmas[:, None]), notices


def model_vols(model: JointModel, quotes: FxVolQuotes, as_of: int) -> Floats:
    """The model's Black volatilities at the quotes' expiries."""
    expiries = np.divide(_expiry_days(quotes, as_of), YEAR)
    return np.asarray(np.sqrt(model.fx_forward_variance(quotes.pair.base, quotes.pair.quote, 0.0, expiries) / expiries))


def _compare(model: JointModel, quotes: FxVolQuotes, as_of: int) -> list[Notice]:
    vols = model_vols(model, quotes, as_of)
    misses = [
        f"{expiry} ({found:.2%} against {quoted:.2%})"
        for expiry, found, quoted in zip(quotes.expiries, vols, quotes.values, strict=True)
        if abs(found - quoted) > _CROSS_MISS
    ]
    message = (
        f"The {quotes.pair} volatilities are not fitted, because both currencies have theirs already, and the model "
        f"misses them at {some(misses)}. Check the correlation between the two exchange rates."
    )
    return [Notice("fx-vol-miss", message)] if misses else []


def _expiry_days(quotes: FxVolQuotes, as_of: int) -> list[int]:
    return [int(Tenor.parse(expiry).after(as_of) - as_of) for expiry in quotes.expiries]
