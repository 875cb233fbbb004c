"""Values on all paths, reduced to their statistics on the grid's dates."""

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.simulation.statistics import block_count, exposure_sums, mean_and_error, quantile, upper_quantile

STATISTICS = (
    *("mean_mtm", "mtm_low", "mtm_high", "ee", "ee_se", "ene", "pfe", "pfe_se"),
    *("discounted_mtm", "discounted_mtm_se", "discounted_ee", "discounted_ee_se", "gross_ee", "gross_pfe"),
)
_VALUES_IN_CACHE = 2**19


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
        """Reduce values[row, path]. A few rows at a time, so that every pass stays in the processor's cache."""
        column, size = date - self.dates.start, max(1, _VALUES_IN_CACHE // self._paths)
        for first in range(0, len(rows), size):
            some_rows, some_values = rows[first : first + size], values[first : first + size]
            sums, upper = exposure_sums(some_values, deflator), upper_quantile(some_values, self._level)
            by_block = np.array([sums.value, sums.exposure, sums.discounted_value, sums.discounted_exposure])
            means, errors = mean_and_error(by_block, self._paths)
            (mean_mtm, ee, discounted_mtm, discounted_ee), (_, ee_se, discounted_mtm_se, discounted_ee_se) = (
                means,
                errors,
            )
            found = {
                "mean_mtm": mean_mtm,
                "mtm_low": quantile(some_values, 1 - self._level),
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
            for name, figures in found.items():
                self.statistics[name][some_rows, column] = figures
            if column < self.ee_sums.shape[1]:
                self.ee_sums[some_rows, column] = sums.exposure

    def add_gross(self, rows: Ints, date: int, values: Floats) -> None:
        exposure, column = np.maximum(values, 0), date - self.dates.start
        self.statistics["gross_ee"][rows, column] = exposure.mean(axis=1)
        self.statistics["gross_pfe"][rows, column] = quantile(exposure, self._level)
