"""What every entry under `models:` in the config has. A parameter that is given is held; one left out is fitted."""

import builtins
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from scengen.calibration.history.data import History
from scengen.config_fields import Section, tenor_text
from scengen.errors import Notice
from scengen.market.dates import Tenor
from scengen.market.snapshot import Market
from scengen.market.surface import Surface
from scengen.models.parameters import Matrix, Measure, Parameters, Scheme

Source = Literal["given", "swaptions", "history"]
# What `speeds: once` carries from the first month-end to the others: JSON that only the fit which wrote it reads.
Speeds = dict[str, Any]
HIGHEST_NORMAL_SIGMA = 0.3


@dataclass(frozen=True)
class Calibration:
    """The outcome of fitting one model on one month-end."""

    parameters: Parameters
    speeds: Speeds = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    basket: Surface | None = None  # the swaptions that the volatility steps reprice
    errors: dict[str, Any] = field(default_factory=dict)  # by parameter: the standard errors of a fit to history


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


class Spec(Section):
    """A subclass narrows `type` to its own names, adds its keys, and is listed in `registry.ModelSpec`."""

    parameters_class: ClassVar[builtins.type[Parameters]]
    methods: ClassVar[tuple[str, ...]] = ()  # the values of calibration.method that it takes
    # Both need `parameters_class.build` to give a `Gaussian`.
    prices_options: ClassVar[bool] = False
    joins_currencies: ClassVar[bool] = False

    type: str
    measure: Measure | None = None
    scheme: Scheme = "exact"
    calibration: CalibrationSettings = CalibrationSettings()

    @property
    @abstractmethod
    def source(self) -> Source:
        """Where the parameters come from."""

    @abstractmethod
    def fit(self, market: Market, history: History | None, speeds: Speeds | None) -> Calibration:
        """`history` is given if it is the source, and ends at the month-end. `speeds` are held if given."""

    @property
    def simulated_measure(self) -> Measure:
        return self.measure or ("real-world" if self.source == "history" else "risk-neutral")

    @property
    def reads_swaptions(self) -> bool:
        """Whether it is fitted to swaption quotes, or compared with them in the table `fit`."""
        return False

    def _parameters(self, **values: object) -> Parameters:
        common = {"type": self.type, "measure": self.simulated_measure, "scheme": self.scheme}
        return self.parameters_class.model_validate(common | values)

    def _given(self, *names: str) -> dict[str, Any]:
        """Those of the keys that the user has given."""
        return self.model_dump(mode="json", include=set(names), exclude_none=True)

    def _check_combination(self) -> None:
        if self.measure == "real-world" and self.source != "history":
            raise ValueError("real-world needs a model fitted to history: use risk-neutral, or leave the parameters "
                             "out and set calibration: {source: history}")  # fmt: skip
        if self.calibration.basket and self.source != "swaptions":
            raise ValueError("a basket is for calibrating to swaptions: remove it, or use hull-white with no sigma")
        if self.calibration.since and self.source != "history":
            raise ValueError("calibration.since is for a model fitted to history: remove it")
        if self.calibration.method and self.calibration.method not in self.methods:
            raise ValueError("calibration.method is for vasicek: remove it")

    def _refuse_swaptions(self) -> None:
        if self.calibration.source == "swaptions":
            raise ValueError("this model is not calibrated to swaptions: use source: history, or type: hull-white")


def check_correlation(matrix: Matrix, size: int) -> None:
    if len(matrix) != size or any(len(row) != size for row in matrix):
        raise ValueError(f"correlation must be a {size} × {size} matrix" + (", or one number" if size == 2 else ""))
    array = np.array(matrix)
    if not (np.allclose(array, array.T) and np.allclose(np.diag(array), 1) and np.abs(array).max() <= 1):
        raise ValueError("correlation must be symmetric, lie between -1 and 1, and have ones on its diagonal")


def check_normal_sigma(values: list[float]) -> None:
    if not values or not all(0 <= value <= HIGHEST_NORMAL_SIGMA for value in values):
        raise ValueError(f"sigma must lie between 0 and {HIGHEST_NORMAL_SIGMA}, in decimals: 70 bp is 0.007")
