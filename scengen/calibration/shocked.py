"""A model's parameters under a stress scenario, fitted as a run on the shifted inputs would fit them."""

from dataclasses import dataclass, replace

from scengen.calibration.currencies.correlations import Listed
from scengen.calibration.currencies.linking import link
from scengen.calibration.currencies.parameters import JointParameters
from scengen.calibration.currencies.past import Past
from scengen.calibration.fitting import calibrate
from scengen.calibration.history.data import History
from scengen.calibration.model_types.hull_white import HullWhite
from scengen.calibration.registry import ModelSpec
from scengen.calibration.spec import Speeds
from scengen.market.snapshot import Market, Snapshot
from scengen.models.parameters import Parameters


@dataclass(frozen=True)
class CurrencyInputs:
    """What one currency's calibration read, besides the market."""

    history: History | None
    speeds: Speeds | None
    is_anchor: bool  # whether the held speeds were fitted on this very month-end


@dataclass(frozen=True)
class CalibrationInputs:
    spec: ModelSpec
    currencies: dict[str, CurrencyInputs]
    listed: Listed
    past: Past

    def shocked(self, fitted: JointParameters, snapshot: Snapshot, factor: float) -> JointParameters:
        """`snapshot` is shocked already, its volatility quotes by `factor`. Other volatilities are scaled here."""
        if self.spec.calibration.as_of:
            rates = {name: parameters.with_volatility_scaled(factor) for name, parameters in fitted.rates.items()}
            steps = {name: replace(own, sigmas=factor * own.sigmas) for name, own in fitted.fx_sigma.items()}
            return JointParameters(rates, steps, fitted.correlation)
        rates = {
            currency: self._rates(fitted.rates[currency], market.without_spread(), factor)
            for currency, market in snapshot.markets.items()
        }
        given = {name: _scaled(sigma, factor) for name, sigma in self.spec.fx_sigma.items()}
        log_fx = {name: replace(series, values=factor * series.values) for name, series in self.past.log_fx.items()}
        return link(rates, snapshot, given, self.listed, replace(self.past, log_fx=log_fx)).parameters

    def _rates(self, fitted: Parameters, market: Market, factor: float) -> Parameters:
        spec, inputs = self.spec.for_currency(market.currency), self.currencies[market.currency]
        if spec.source == "history":
            return calibrate(spec, market, inputs.history, inputs.speeds).parameters.with_volatility_scaled(factor)
        if not isinstance(spec, HullWhite) or spec.sigma is not None:
            return fitted.with_volatility_scaled(factor)
        speeds = calibrate(spec, market, inputs.history, None).speeds if inputs.is_anchor else inputs.speeds
        return calibrate(spec, market, inputs.history, speeds).parameters


def _scaled(sigma: float | dict[str, float], factor: float) -> float | dict[str, float]:
    return {tenor: factor * value for tenor, value in sigma.items()} if isinstance(sigma, dict) else factor * sigma
