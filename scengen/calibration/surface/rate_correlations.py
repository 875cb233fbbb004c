"""The correlations between zero rates that a fit to the surface aims for. At-the-money quotes say little of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scengen.arrays import Floats
from scengen.calibration.history.data import History
from scengen.calibration.history.moves import FEWEST_MONTHS, monthly_moves
from scengen.errors import Notice

_FEWEST_TENORS = 3


@dataclass(frozen=True)
class RateCorrelations:
    tenors: Floats  # years
    matrix: Floats  # [tenor, tenor]

    def to_json(self) -> dict[str, Any]:
        return {"tenors": self.tenors.tolist(), "matrix": self.matrix.tolist()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "RateCorrelations":
        return cls(np.array(stored["tenors"]), np.array(stored["matrix"]))


# Of monthly moves in SOFR rates, 2018 to 2022.
USUAL = RateCorrelations(
    tenors=np.array([2.0, 5.0, 10.0, 30.0]),
    matrix=np.array(
        [
            [1.00, 0.93, 0.85, 0.75],
            [0.93, 1.00, 0.97, 0.86],
            [0.85, 0.97, 1.00, 0.95],
            [0.75, 0.86, 0.95, 1.00],
        ]
    ),
)


def observed_correlations(history: History) -> RateCorrelations | None:
    """Of three years of monthly moves, at the tenors nearest the usual ones. None if the history has too little."""
    if not np.isfinite(history.rates).any():
        return None
    moves = monthly_moves(history)
    if not moves.enough:
        return None
    nearest = np.unique(np.abs(np.log(moves.tenors / USUAL.tenors[:, None])).argmin(axis=1))
    if len(nearest) < _FEWEST_TENORS:
        return None
    covariance = moves.covariance(np.ones(len(moves.ages)))[np.ix_(nearest, nearest)]
    deviations = np.sqrt(np.diag(covariance))
    return RateCorrelations(moves.tenors[nearest], covariance / np.outer(deviations, deviations))


def choose_correlations(history: History | None) -> tuple[RateCorrelations, list[Notice]]:
    """The history's where it has them, else the usual ones with a notice."""
    observed = None if history is None else observed_correlations(history)
    if observed is not None:
        return observed, []
    if history is None:
        reason = "There is no history for this currency"
    else:
        reason = f"The history lacks {FEWEST_MONTHS} months of three tenors from 2Y to 30Y up to this month-end"
    message = f"{reason}, so the correlations between rates are those of SOFR in 2018 to 2022. They set curve risk."
    return USUAL, [Notice("usual-correlations", message)]
