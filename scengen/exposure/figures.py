"""Each set's and counterparty's single figures, from exposure on the grid's dates or on every day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Floats, Ints
from scengen.exposure import measures
from scengen.exposure.daily.exposure import DailyExposure
from scengen.exposure.resolved_book import ResolvedBook
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR, Tenor

FIGURES = [
    *("peak_ee", "peak_pfe", "epe", "eepe", "eepe_se"),
    *("lifetime_epe", "lifetime_eepe", "effective_maturity", "cva"),
]
# A grid of tenors may stop this far short of a year, or of a swap of that tenor, which starts a spot lag later.
GRID_SLACK_DAYS = 14
_ROWS_AT_ONCE = 64


@dataclass(frozen=True)
class Horizons:
    """In days from the as-of date."""

    calendar_year: int
    grid_end: int
    dates_in_year: int  # how many of the grid's dates it takes to reach `year`

    @classmethod
    def of(cls, as_of: int, grid: Ints) -> "Horizons":
        calendar_year, grid_end = Tenor(months=12).after(as_of) - as_of, int(grid[-1])
        return cls(calendar_year, grid_end, int(np.searchsorted(grid, min(calendar_year, grid_end))) + 1)

    @property
    def year(self) -> int:
        """As much of the first year as the grid covers."""
        return min(self.calendar_year, self.grid_end)

    def covers(self, last_payment: Ints) -> Bools:
        return last_payment <= self.grid_end + GRID_SLACK_DAYS * (self.grid_end > 10 * GRID_SLACK_DAYS)


def first_year_eepe(ee: Floats, days: Ints, last_payment: Ints, horizons: Horizons) -> Floats:
    """[row] from ee[row, day]; NaN where the grid ends too soon."""
    return _first_year_average(measures.effective_ee(ee), days, last_payment, horizons)


def figures_of(ee: Floats, days: Ints, last_payment: Ints, discount: Discounting, horizons: Horizons) -> pd.DataFrame:
    """Those that follow from ee[row, day]. One that the grid is too short to give is NaN."""
    whole_life, life = horizons.covers(last_payment), np.minimum(last_payment, horizons.grid_end)
    maturity = measures.effective_maturity(
        ee, days, horizons.calendar_year, last_payment, np.exp(discount.log_discount(days / YEAR))
    )
    return pd.DataFrame(
        {
            "peak_ee": ee.max(axis=1),
            "epe": _first_year_average(ee, days, last_payment, horizons),
            "eepe": first_year_eepe(ee, days, last_payment, horizons),
            "lifetime_epe": np.where(whole_life, measures.time_average(ee, days, life), np.nan),
            "lifetime_eepe": np.where(whole_life, measures.time_average(measures.effective_ee(ee), days, life), np.nan),
            # Later exposure can only lengthen it, so its cap is known without that.
            "effective_maturity": np.where(whole_life | (maturity == measures.LONGEST_MATURITY), maturity, np.nan),
        }
    )


def daily_figures(
    daily: DailyExposure, last_payment: Ints, resolved: ResolvedBook, horizons: Horizons, paths: int
) -> pd.DataFrame:
    """Indexed by `daily.rows`. `last_payment` is by [row] of the whole revaluation."""
    no_credit_terms = np.full(len(last_payment) - len(resolved.sets), np.nan)  # a counterparty's CVA is its sets' sum
    hazard_rate = np.append(resolved.sets.hazard_rate, no_credit_terms)
    recovery = np.append(resolved.sets.recovery, no_credit_terms)
    parts = []
    for first in range(0, len(daily.rows), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        rows = daily.rows[part]
        horizon = np.minimum(last_payment[rows], horizons.year)
        figures = figures_of(daily.ee[part], daily.days, last_payment[rows], resolved.discount, horizons).assign(
            peak_pfe=daily.peak_pfe[part],
            eepe_se=measures.eepe_error(daily.ee_sums[part], paths, daily.days, horizon),
            cva=measures.cva(daily.discounted_ee[part], daily.days, hazard_rate[rows], recovery[rows]),
        )
        parts.append(figures.set_index(rows))
    return pd.concat(parts)


def _first_year_average(profile: Floats, days: Ints, last_payment: Ints, horizons: Horizons) -> Floats:
    average = measures.time_average(profile, days, np.minimum(last_payment, horizons.year))
    return np.where(horizons.covers(np.minimum(last_payment, horizons.calendar_year)), average, np.nan)
