"""What every model's parameters have in common. The store keeps them as JSON."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict

from scengen.market.curve import Discounting
from scengen.models.protocol import RateModel

Measure = Literal["risk-neutral", "terminal-forward", "spot-libor", "real-world"]
Scheme = Literal["exact", "euler"]
Matrix = tuple[tuple[float, ...], ...]


class ParameterRow(NamedTuple):
    """One number of the table `parameters`. A correlation's second factor stands in the step's place."""

    parameter: str
    factor: int
    step: int
    until: str
    value: float


class Parameters(BaseModel):
    """With today's curve, all that a model's paths depend on. The fields are named like the config's keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    type: str
    measure: Measure
    scheme: Scheme

    @abstractmethod
    def build(self, curve: Discounting) -> RateModel:
        """The model that starts from this curve."""

    @abstractmethod
    def with_volatility_scaled(self, factor: float) -> Self:
        """For a stress scenario."""

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def rows(self, as_of: int) -> Iterator[ParameterRow]:
        """Every number, in the order of the fields."""
        for name, value in self:
            if isinstance(value, float | tuple):
                yield from constant_rows(name, value)


def constant_rows(name: str, values: ArrayLike) -> Iterator[ParameterRow]:
    """The rows of a number, of a list by factor, or of a correlation matrix above its diagonal."""
    array = np.array(values, dtype=float)
    if array.ndim == 2:
        yield from (ParameterRow(name, i + 1, j + 1, "", value) for (i, j), value in np.ndenumerate(array) if i < j)
    else:
        yield from (ParameterRow(name, i + 1, 1, "", value) for i, value in enumerate(array.ravel()))
