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


def eepe_weights(ee: Floats, days: Ints, horizon: Ints) -> Floats:
    """w[row, date] with EEPE = Σ w·EE: each date's time weight goes to the date that set the running maximum."""
    dates = np.arange(ee.shape[1])
    leader = np.maximum.accumulate(np.where(ee == effective_ee(ee), dates, 0), axis=1)
    weights = np.zeros(ee.shape)
    np.add.at(weights, (np.arange(len(ee))[:, None], leader), time_weights(days[dates], horizon))
    return weights


def eepe_error(ee_sums: Floats, paths: int, days: Ints, horizon: Ints) -> Floats:
    """Standard error of EEPE from ee_sums[row, date, block].

    To first order EEPE is a weighted sum of EE on the dates that set the running maximum. That sum is taken block by
    block, so the correlation between dates is allowed for.
    """
    weights = eepe_weights(ee_sums.sum(axis=2), days, horizon)
    _, error = mean_and_error(np.einsum("rd,rdb->rb", weights, ee_sums), paths)
    return error


def effective_maturity(ee: Floats, days: Ints, year: int, last_payment: Ints, discount: Floats) -> Floats:
    """1 + Σ_(t>1) EE·Δt·P(0, t) / Σ_(t≤1) effective EE·Δt·P(0, t), between 1 and 5 years (CRE53.20).

    A step that straddles the year's end is split there.
    """
    within = np.diff(np.minimum(days, year), prepend=0)
    first_year = effective_ee(ee) @ (within * discount)
    later = ee @ ((np.diff(days, prepend=0) - within) * discount)
    ratio = np.divide(later, first_year, out=np.where(later > 0, np.inf, 0.0), where=first_year > 0)
    return np.where(last_payment > year, np.minimum(1 + ratio, LONGEST_MATURITY), 1.0)


def cva_weights(days: Ints, dates: Ints, hazard_rate: Floats, recovery: Floats) -> Floats:
    """w[row, date] = (1 − R)·½(S_k−1 − S_k+1) with S = exp(−hazard·t), for the `dates` among `days`."""
    before, after = days[np.maximum(dates - 1, 0)], days[np.minimum(dates + 1, len(days) - 1)]
    defaults = np.exp(-np.outer(hazard_rate, before / YEAR)) - np.exp(-np.outer(hazard_rate, after / YEAR))
    return np.asarray((1 - recovery)[:, None] * defaults / 2)


def cva(discounted_ee: Floats, days: Ints, hazard_rate: Floats, recovery: Floats) -> Floats:
    """(1 − R)·Σ ½(discounted EE_k−1 + discounted EE_k)(S_k−1 − S_k), which is Σ w_k·discounted EE_k."""
    return np.asarray(np.vecdot(discounted_ee, cva_weights(days, np.arange(len(days)), hazard_rate, recovery)))
