"""The entries under `models:` in the config. A parameter that is given is held; one left out is calibrated."""

from abc import abstractmethod
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from scengen.market.dates import Tenor
from scengen.tables.fields import Section, TenorText, tenor_text

Source = Literal["given", "swaptions", "history"]
Matrix = tuple[tuple[float, ...], ...]
Speed = Annotated[float, Field(ge=-0.2, le=10)]
HIGHEST_NORMAL_SIGMA = 0.3


def _as_list(value: object) -> object:
    return value if value is None or isinstance(value, list | tuple) else [value]


def _check_correlation(matrix: Matrix, size: int) -> None:
    if len(matrix) != size or any(len(row) != size for row in matrix):
        raise ValueError(f"correlation must be a {size} × {size} matrix" + (", or one number" if size == 2 else ""))
    array = np.array(matrix)
    if not (np.allclose(array, array.T) and np.allclose(np.diag(array), 1) and np.abs(array).max() <= 1):
        raise ValueError("correlation must be symmetric, lie between -1 and 1, and have ones on its diagonal")


class CalibrationSettings(Section):
    source: Literal["swaptions", "history"] | None = None
    basket: tuple[str, ...] | None = Field(None, min_length=1, max_length=100)
    speeds: Literal["once", "every-date"] = "once"
    method: Literal["maximum-likelihood", "least-squares"] | None = None
    since: Annotated[str, BeforeValidator(lambda day: str(np.datetime64(str(day), "D")))] | None = None

    @field_validator("basket")
    @classmethod
    def _sort_basket(cls, basket: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if basket is None:
            return None
        points = [[tenor_text(part) for part in point.lower().replace("×", "x").split("x")] for point in basket]
        if any(len(point) != 2 or Tenor.parse(point[1]).days for point in points):
            raise ValueError("write each swaption as expiry x tenor in months or years, such as 2Yx10Y")
        if len({expiry for expiry, _ in points}) < len(points):
            raise ValueError("each expiry fixes one volatility step, so keep one swaption per expiry")
        return tuple("x".join(point) for point in sorted(points, key=lambda point: Tenor.parse(point[0]).years))


class _Spec(Section):
    measure: Literal["risk-neutral", "terminal-forward", "spot-libor", "real-world"] | None = None
    scheme: Literal["exact", "euler"] = "exact"
    calibration: CalibrationSettings = CalibrationSettings()

    @property
    @abstractmethod
    def source(self) -> Source:
        """Where the parameters come from."""

    @property
    def simulated_measure(self) -> str:
        return self.measure or ("real-world" if self.source == "history" else "risk-neutral")

    def _check_combination(self) -> None:
        if self.measure == "real-world" and self.source != "history":
            raise ValueError("real-world needs a model fitted to history: use risk-neutral, or leave the parameters "
                             "out and set calibration: {source: history}")  # fmt: skip
        if self.calibration.basket and self.source != "swaptions":
            raise ValueError("a basket is for calibrating to swaptions: remove it, or use hull-white with no sigma")
        if self.calibration.since and self.source != "history":
            raise ValueError("calibration.since is for a model fitted to history: remove it")
        if self.calibration.method and not (isinstance(self, ShortRate) and self.type == "vasicek"):
            raise ValueError("calibration.method is for vasicek: remove it")

    def _refuse_swaptions(self) -> None:
        if self.calibration.source == "swaptions":
            raise ValueError("this model is not calibrated to swaptions: use source: history, or type: hull-white")


class HullWhite(_Spec):
    type: Literal["hull-white", "ho-lee"]
    factors: int | None = Field(None, ge=1, le=10)
    mean_reversion: Annotated[tuple[Speed, ...] | None, BeforeValidator(_as_list)] = None
    sigma: Annotated[tuple[float | dict[TenorText, float], ...] | None, BeforeValidator(_as_list)] = None
    correlation: Matrix | None = None

    @field_validator("correlation", mode="before")
    @classmethod
    def _spell_out_correlation(cls, value: object) -> object:
        return ((1, value), (value, 1)) if isinstance(value, int | float) else value

    @property
    def factor_count(self) -> int:
        return self.factors or len(self.mean_reversion or self.sigma or self.correlation or (0,))

    @property
    def speeds(self) -> tuple[float, ...] | None:
        return (0.0,) if self.type == "ho-lee" else self.mean_reversion

    @property
    def source(self) -> Source:
        if self.calibration.source == "history":
            return "history"
        complete = self.speeds and self.sigma and (self.correlation or self.factor_count == 1)
        return "given" if complete else "swaptions"

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = self.factor_count
        if self.type == "ho-lee" and (count > 1 or self.mean_reversion or self.source == "history"):
            raise ValueError("ho-lee has one factor, no mean reversion and no fit to history: use type: hull-white")
        for name, values in (("mean_reversion", self.mean_reversion), ("sigma", self.sigma)):
            if values is not None and len(values) != count:
                raise ValueError(f"{name} has {len(values)} value(s) for {count} factor(s): give one per factor")
        for sigma in self.sigma or ():
            _check_normal_sigma(list(sigma.values()) if isinstance(sigma, dict) else [sigma])
        if self.correlation is not None:
            if count == 1:
                raise ValueError("one factor has no correlation: remove it, or set factors: 2")
            _check_correlation(self.correlation, count)
            if np.linalg.eigvalsh(np.array(self.correlation))[0] < -1e-10:
                raise ValueError("correlation is not positive semi-definite: move its entries towards 0")
        if count > 2 and (self.source == "history" or not (self.mean_reversion and self.correlation)):
            raise ValueError("beyond two factors only sigma is calibrated, to swaptions: give mean_reversion and "
                             "correlation, or set factors: 2")  # fmt: skip
        if self.source == "history" and any(isinstance(sigma, dict) for sigma in self.sigma or ()):
            raise ValueError("a model fitted to history has a constant sigma: give a number, or leave it out")
        self._check_combination()
        return self


def _check_normal_sigma(values: list[float]) -> None:
    if not values or not all(0 <= value <= HIGHEST_NORMAL_SIGMA for value in values):
        raise ValueError(f"sigma must lie between 0 and {HIGHEST_NORMAL_SIGMA}, in decimals: 70 bp is 0.007")


class ShortRate(_Spec):
    type: Literal["vasicek", "cir"]
    short_rate: float | None = Field(None, ge=-0.2, le=0.5)
    level: float | None = Field(None, ge=-0.2, le=0.5)
    mean_reversion: float | None = Field(None, gt=0, le=10)
    sigma: float | None = Field(None, ge=0, le=1)
    match_curve: bool = True

    @property
    def source(self) -> Source:
        return "history" if None in (self.short_rate, self.level, self.mean_reversion, self.sigma) else "given"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.type == "vasicek":
            _check_normal_sigma([self.sigma or 0.0])
        elif (self.short_rate or 0) < 0 or (self.level is not None and self.level <= 0) or self.sigma == 0:
            raise ValueError("cir needs short_rate ≥ 0, level > 0 and sigma > 0: otherwise use type: vasicek")
        self._refuse_swaptions()
        self._check_combination()
        return self


class DevMr(_Spec):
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
    def simulated_measure(self) -> str:
        return "real-world"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.measure not in (None, "real-world") or self.scheme != "exact":
            raise ValueError("dev-mr is simulated exactly, in the real-world measure: remove measure and scheme, or "
                             "use type: hull-white")  # fmt: skip
        if self.correlation is not None:
            _check_correlation(self.correlation, 9)
        self._refuse_swaptions()
        if self.source == "history" or self.calibration != CalibrationSettings():
            self._check_combination()
        return self


ModelSpec = Annotated[HullWhite | ShortRate | DevMr, Field(discriminator="type")]
