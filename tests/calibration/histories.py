"""Synthetic daily histories of zero rates."""

import numpy as np
import pandas as pd

from scengen.calibration.history.data import DAYS_PER_YEAR, History
from scengen.market.dates import day_numbers
from tests.builders import TODAY

TENORS = np.array([0.25, 1, 2, 5, 10, 20, 30])


def gaussian_history(factors, years, seed=0, end=TODAY):
    """The moves of these factors, whose volatility is constant, around a flat 2%."""
    days = day_numbers(pd.bdate_range(end=end, periods=round(years * DAYS_PER_YEAR)))
    daily = factors.covariance(1 / DAYS_PER_YEAR)
    shocks = np.random.default_rng(seed).standard_normal((len(days), len(daily))) @ np.linalg.cholesky(daily).T
    states = np.zeros_like(shocks)
    for day in range(1, len(days)):
        states[day] = states[day - 1] * np.exp(-factors.speeds / DAYS_PER_YEAR) + shocks[day]
    return History(days, TENORS, 0.02 + states @ (factors.loadings(TENORS) / TENORS[:, None]).T)
