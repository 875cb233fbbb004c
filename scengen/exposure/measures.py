"""Single figures from exposure profiles. Profiles are [row, date]; days count from the as-of date and start with 0."""

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.market.dates import YEAR
from scengen.simulation.statistics import mean_and_error

LONGEST_MATURITY = 5.0  # years


def effective_ee(ee: Floats) -> Floats:
    return np.maximum.accumulate(ee, axis=1)


def time_weights(days: Ints, horizon: Ints) -> Floats:
    """(min(t_k, H) − min(t_k−1, H)) / H for each row's horizon H: [row, date]."""
    horizon = np.maximum(horizon, 1)[:, None]
    return np.asarray(np.diff(np.minimum(days, horizon), axis=1, prepend=0) / horizon)


def time_average(profile: Floats, days: Ints, horizon: Ints) -> Floats:
    """EPE from EE, or EEPE from effective EE."""
    return np.asarray((profile * time_weights(days, horizon)).sum(axis=1))


def eepe_error(ee_sums: Floats, paths: int, days: Ints, horizon: Ints) -> Floats:
    """Standard error of EEPE from ee_sums[row, date, block].

    To first order EEPE is a weighted sum of EE on the dates that set the running maximum. That sum is taken block by
    block, so the correlation between dates is allowed for.
    """
    ee = ee_sums.sum(axis=2)
    dates = np.arange(ee.shape[1])
    leader = np.maximum.accumulate(np.where(ee == effective_ee(ee), dates, 0), axis=1)
    weights = time_weights(days, horizon)[:, dates]
    leading = np.take_along_axis(ee_sums, leader[:, :, None], axis=1)
    return mean_and_error(np.einsum("rd,rdb->rb", weights, leading), paths)[1]


def effective_maturity(ee: Floats, days: Ints, year: int, last_payment: Ints, discount: Floats) -> Floats:
    """1 + Σ_(t>1) EE·Δt·P(0, t) / Σ_(t≤1) effective EE·Δt·P(0, t), between 1 and 5 years (CRE53.20).

    A step that straddles the year's end is split there.
    """
    within = np.diff(np.minimum(days, year), prepend=0)
    first_year = effective_ee(ee) @ (within * discount)
    later = ee @ ((np.diff(days, prepend=0) - within) * discount)
    ratio = np.divide(later, first_year, out=np.where(later > 0, np.inf, 0.0), where=first_year > 0)
    return np.where(last_payment > year, np.minimum(1 + ratio, LONGEST_MATURITY), 1.0)


def cva(discounted_ee: Floats, days: Ints, hazard_rate: Floats, recovery: Floats) -> Floats:
    """(1 − R)·Σ ½(discounted EE_k−1 + discounted EE_k)(S_k−1 − S_k) with S = exp(−hazard·t)."""
    defaults = -np.diff(np.exp(-np.outer(hazard_rate, days / YEAR)), axis=1)
    return np.asarray((1 - recovery) * ((discounted_ee[:, 1:] + discounted_ee[:, :-1]) / 2 * defaults).sum(axis=1))
