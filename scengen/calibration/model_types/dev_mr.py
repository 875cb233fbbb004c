"""The type `dev-mr`: nine mean-reverting, shifted lognormal forwards, in the real-world measure."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from scengen.calibration.history.data import Estimate, History
from scengen.calibration.spec import Calibration, CalibrationSettings, Source, Spec, Speeds, check_correlation
from scengen.errors import Notice
from scengen.market.curve import Discounting
from scengen.market.snapshot import Market
from scengen.models import dev_mr
from scengen.models.correlation import repair_correlation
from scengen.models.parameters import Matrix, Measure, Parameters


class DevMrParameters(Parameters):
    sigma: float  # of ln(f + shift), per √year
    mean_reversion: tuple[float, ...]  # [forward], per year
    drift: tuple[float, ...]  # [forward], per year
    correlation: Matrix
    correlation_decay: bool
    shift: float

    def with_volatility_scaled(self, factor: float) -> Self:
        return self.model_copy(update={"sigma": factor * self.sigma})

    def build(self, curve: Discounting) -> dev_mr.DevMr:
        speeds, drifts = np.array(self.mean_reversion), np.array(self.drift)
        correlation = repair_correlation(np.array(self.correlation))
        return dev_mr.DevMr(curve, self.shift, self.sigma, speeds, drifts, correlation, self.correlation_decay)


class DevMr(Spec):
    parameters_class = DevMrParameters

    type: Literal["dev-mr"]
    shift: float = Field(0.02, ge=0, le=0.5)
    sigma: float | None = Field(None, ge=0, le=2)
    mean_reversion: tuple[Annotated[float, Field(gt=0, le=10)], ...] | None = Field(None, min_length=9, max_length=9)
    drift: tuple[float, ...] | None = Field(None, min_length=9, max_length=9)
    correlation: Matrix | None = None
    correlation_decay: bool = False

    @property
    def source(self) -> Source:
        return "history" if None in (self.sigma, self.mean_reversion, self.drift, self.correlation) else "given"

    @property
    def simulated_measure(self) -> Measure:
        return "real-world"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.measure not in (None, "real-world") or self.scheme != "exact":
            raise ValueError("dev-mr is simulated exactly, in the real-world measure: remove measure and scheme, or "
                             "use type: hull-white")  # fmt: skip
        if self.correlation is not None:
            check_correlation(self.correlation, 9)
        self._refuse_swaptions()
        if self.source == "history" or self.calibration != CalibrationSettings():
            self._check_combination()
        return self

    def fit(self, market: Market, history: History | None, speeds: Speeds | None) -> Calibration:
        from scengen.calibration.history.dev_mr import fit_dev_mr

        given = self._given("sigma", "mean_reversion", "drift", "correlation")
        if history is not None and self.source == "history":
            estimate = fit_dev_mr(history, self.shift, (speeds or {}) | given)
        else:
            estimate = Estimate(given, {}, [])
        notices = list(estimate.notices)
        if self.correlation and np.linalg.eigvalsh(np.array(self.correlation))[0] < -1e-10:
            message = "The given correlation had negative eigenvalues, which were clipped."
            notices.append(Notice("repaired-correlation", message))
        parameters = self._parameters(**estimate.values, correlation_decay=self.correlation_decay, shift=self.shift)
        found_speeds = {"mean_reversion": estimate.values["mean_reversion"]}
        return Calibration(parameters, found_speeds, notices, errors=estimate.errors)
