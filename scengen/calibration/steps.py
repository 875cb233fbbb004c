"""Volatilities that are constant between some days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scengen.arrays import Floats
from scengen.market.dates import YEAR, Tenor


@dataclass(frozen=True)
class Steps:
    until: list[int]  # days from the as-of date to each step's end, though the last goes on; none for a constant
    sigmas: Floats  # [step, factor]

    @property
    def breaks(self) -> Floats:
        """The times, in years, at which a volatility changes."""
        return np.divide(self.until[:-1], YEAR)


def given_steps(sigmas: Sequence[float | Mapping[str, float]], as_of: int) -> Steps:
    """From the config's form: for each factor one number, or a value up to each of some tenors."""
    by_factor = [
        sorted((Tenor.parse(tenor).after(as_of) - as_of, value) for tenor, value in sigma.items())
        if isinstance(sigma, Mapping)
        else [(0, sigma)]
        for sigma in sigmas
    ]
    until = sorted({day for steps in by_factor for day, _ in steps} - {0})
    return Steps(until, np.array([[_value_until(end, steps) for steps in by_factor] for end in until or [0]]))


def _value_until(end: int, steps: list[tuple[int, float]]) -> float:
    _, last = steps[-1]
    return next((value for day, value in steps if day >= end), last)
