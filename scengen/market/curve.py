"""An interpolated discount curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from scengen.arrays import Floats


class Discounting(Protocol):
    def log_discount(self, time: ArrayLike) -> Floats:
        """ln P(0, t), with t in years."""
        ...


@dataclass(frozen=True, eq=False)
class Curve:
    """ln P(0, t) at pillar times t > 0 (years). Beyond the last pillar its forward rate continues.

    `log-linear` is linear in ln P. `cubic` is a natural spline in zero rates that starts from the first pillar's.
    The ln P of a `spread` is added.
    """

    times: Floats
    log_discounts: Floats
    interpolation: str = "log-linear"
    spread: "Curve | None" = None

    def log_discount(self, time: ArrayLike) -> Floats:
        time = np.asarray(time, dtype=float)
        times, values = self._nodes
        inside = np.minimum(time, times[-1])
        if self.interpolation == "cubic":
            value = -inside * self._zero_rate(inside)
            forward = self._zero_rate(times[-1]) + times[-1] * self._zero_rate(times[-1], 1)
        else:
            value = np.interp(inside, times, values)
            forward = (values[-2] - values[-1]) / (times[-1] - times[-2])
        own = np.asarray(value - forward * (time - inside))
        return own if self.spread is None else np.asarray(own + self.spread.log_discount(time))

    def to_json(self) -> list[Any]:
        """Without the spread, which is a curve of its own."""
        return [self.times.tolist(), self.log_discounts.tolist(), self.interpolation]

    @classmethod
    def from_json(cls, stored: list[Any]) -> "Curve":
        times, log_discounts, interpolation = stored
        return cls(np.array(times), np.array(log_discounts), interpolation)

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats]:
        return np.append(0.0, self.times), np.append(0.0, self.log_discounts)

    @cached_property
    def _zero_rate(self) -> Any:
        from scipy.interpolate import CubicSpline

        rates = -self.log_discounts / self.times
        return CubicSpline(self._nodes[0], np.append(rates[0], rates), bc_type="natural")
