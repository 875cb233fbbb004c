"""The types `vasicek` and `cir`: one short rate that reverts to a level."""

from abc import abstractmethod
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from scengen.calibration.history.data import Estimate, History
from scengen.calibration.spec import (
    Calibration,
    CalibrationSettings,
    Currency,
    Source,
    Spec,
    Speeds,
    check_normal_sigma,
)
from scengen.config_fields import Section
from scengen.errors import Notice
from scengen.market.curve import Discounting
from scengen.market.snapshot import Market
from scengen.models import cir
from scengen.models.factors import Factors
from scengen.models.gaussian import Gaussian, VasicekCurve
from scengen.models.parameters import Parameters


class _ShortRateParameters(Parameters):
    short_rate: float
    level: float
    mean_reversion: float  # per year
    sigma: float
    match_curve: bool

    def with_volatility_scaled(self, factor: float) -> Self:
        return self.model_copy(update={"sigma": factor * self.sigma})


class VasicekParameters(_ShortRateParameters):
    def build(self, curve: Discounting) -> Gaussian:
        factors = Factors(np.array([self.mean_reversion]), np.eye(1), np.empty(0), np.array([[self.sigma]]))
        today = curve if self.match_curve else VasicekCurve(self.short_rate, self.level, factors)
        return Gaussian(today, factors, self.measure, self.scheme)


class CirParameters(_ShortRateParameters):
    def build(self, curve: Discounting) -> cir.Cir:
        matched = curve if self.match_curve else None
        return cir.Cir(self.short_rate, self.level, self.mean_reversion, self.sigma, matched, self.measure, self.scheme)


class _Keys(Section):
    short_rate: float | None = Field(None, ge=-0.2, le=0.5)
    level: float | None = Field(None, ge=-0.2, le=0.5)
    mean_reversion: float | None = Field(None, gt=0, le=10)
    sigma: float | None = Field(None, ge=0, le=1)


class _CurrencyKeys(_Keys):
    calibration: CalibrationSettings = CalibrationSettings()


class _ShortRate(_Keys, Spec):
    match_curve: bool = True

    @property
    def source(self) -> Source:
        return "history" if None in (self.short_rate, self.level, self.mean_reversion, self.sigma) else "given"

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_ranges()
        self._refuse_swaptions()
        self._check_combination()
        return self

    def fit(self, market: Market, history: History | None, speeds: Speeds | None) -> Calibration:
        given = self._given("short_rate", "level", "mean_reversion", "sigma")
        if history is not None and self.source == "history":
            estimate = self._estimate(history, (speeds or {}) | given)
        else:
            estimate = Estimate(given, {}, [])
        notices = list(estimate.notices)
        if not self.match_curve:
            message = "With match_curve off the model has its own curve today, so its profiles do not start at the npv."
            notices.append(Notice("own-curve", message))
        parameters = self._parameters(**estimate.values, match_curve=self.match_curve)
        found_speeds = {"mean_reversion": estimate.values["mean_reversion"]}
        return Calibration(parameters, found_speeds, notices, errors=estimate.errors)

    @abstractmethod
    def _check_ranges(self) -> None: ...

    @abstractmethod
    def _estimate(self, history: History, held: dict[str, Any]) -> Estimate: ...


class Vasicek(_ShortRate):
    parameters_class = VasicekParameters
    methods = ("maximum-likelihood", "least-squares")
    prices_options = True
    joins_currencies = True

    type: Literal["vasicek"]
    currencies: dict[Currency, _CurrencyKeys] = Field({})

    def _check_ranges(self) -> None:
        check_normal_sigma([self.sigma or 0.0])

    def _estimate(self, history: History, held: dict[str, Any]) -> Estimate:
        from scengen.calibration.history.short_rate import fit_vasicek

        by_least_squares = self.calibration.method == "least-squares"
        return fit_vasicek(history, held, "least-squares" if by_least_squares else "maximum-likelihood")


class Cir(_ShortRate):
    parameters_class = CirParameters

    type: Literal["cir"]

    def _check_ranges(self) -> None:
        if (self.short_rate or 0) < 0 or (self.level is not None and self.level <= 0) or self.sigma == 0:
            raise ValueError("cir needs short_rate ≥ 0, level > 0 and sigma > 0: otherwise use type: vasicek")

    def _estimate(self, history: History, held: dict[str, Any]) -> Estimate:
        from scengen.calibration.history.short_rate import fit_cir

        return fit_cir(history, held)
