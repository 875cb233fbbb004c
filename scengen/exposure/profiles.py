"""Values on all paths, reduced to their statistics on the grid's dates."""

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.simulation.statistics import block_count, exposure_sums, mean_and_error, quantile, upper_quantile

_NET = (
    *("mean_mtm", "mtm_low", "mtm_high", "ee", "ee_se", "ene", "pfe", "pfe_se"),
    *("discounted_mtm", "discounted_mtm_se", "discounted_ee", "discounted_ee_se"),
)
STATISTICS = (*_NET, "gross_ee", "gross_pfe")


def by_name(profiles: Floats) -> dict[str, Floats]:
    """Views [row, date] of profiles[row, date, statistic]."""
    return dict(zip(STATISTICS, np.moveaxis(profiles, -1, 0), strict=True))


class Profiles:
    """Statistics on the grid dates numbered `dates`, with quantiles at `level` and 1 − `level`.

    EAD's standard error needs EE by block of paths, which is kept for the first `dates_in_year` dates.
    """

    def __init__(self, rows: int, dates: range, dates_in_year: int, level: float, paths: int) -> None:
        self.dates, self._level, self._paths = dates, level, paths
        self.array = np.zeros((rows, len(dates), len(STATISTICS)))
        self.statistics = by_name(self.array)
        self.ee_sums = np.zeros((rows, len(range(dates.start, min(dates.stop, dates_in_year))), block_count(paths)))

    def add(self, rows: Ints, date: int, values: Floats, deflator: Floats) -> None:
        """Reduce values[row, path]."""
        column, sums, upper = (
            date - self.dates.start,
            exposure_sums(values, deflator),
            upper_quantile(values, self._level),
        )
        by_block = np.array([sums.value, sums.exposure, sums.discounted_value, sums.discounted_exposure])
        means, errors = mean_and_error(by_block, self._paths)
        (mean_mtm, ee, discounted_mtm, discounted_ee), (_, ee_se, discounted_mtm_se, discounted_ee_se) = means, errors
        found = {
            "mean_mtm": mean_mtm,
            "mtm_low": quantile(values, 1 - self._level),
            "mtm_high": upper.value,
            "ee": ee,
            "ee_se": ee_se,
            "ene": np.maximum(ee - mean_mtm, 0),
            "pfe": upper.pfe,
            "pfe_se": upper.pfe_se,
            "discounted_mtm": discounted_mtm,
            "discounted_mtm_se": discounted_mtm_se,
            "discounted_ee": discounted_ee,
            "discounted_ee_se": discounted_ee_se,
        }
        self.array[rows, column, : len(_NET)] = np.array([found[name] for name in _NET]).T
        if column < self.ee_sums.shape[1]:
            self.ee_sums[rows, column] = sums.exposure

    def add_gross(self, rows: Ints, date: int, values: Floats) -> None:
        exposure, column = np.maximum(values, 0), date - self.dates.start
        self.statistics["gross_ee"][rows, column] = exposure.mean(axis=1)
        self.statistics["gross_pfe"][rows, column] = quantile(exposure, self._level)
