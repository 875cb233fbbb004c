"""Values on all paths, reduced to their statistics on the grid's dates."""

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.simulation.statistics import block_sums, mean_and_error, quantile, upper_quantile

STATISTICS = (
    *("mean_mtm", "mtm_low", "mtm_high", "ee", "ee_se", "ene", "pfe", "pfe_se"),
    *("discounted_mtm", "discounted_mtm_se", "discounted_ee", "discounted_ee_se", "gross_ee", "gross_pfe"),
)
_VALUES_IN_CACHE = 2**17


def by_name(profiles: Floats) -> dict[str, Floats]:
    """Views [row, date] of profiles[row, date, statistic]."""
    return dict(zip(STATISTICS, np.moveaxis(profiles, -1, 0), strict=True))


class Profiles:
    """Statistics on the grid dates numbered `dates`; EE alone if there is no quantile `level`.

    EAD's standard error needs EE by block of paths, which is kept for the first `dates_in_year` dates.
    """

    def __init__(self, rows: int, dates: range, dates_in_year: int, level: float | None, paths: int) -> None:
        self.dates, self._level, self._paths = dates, level, paths
        self._blocks = block_sums(np.zeros((1, paths))).shape[1]
        self.array = np.zeros((rows, len(dates), len(STATISTICS)))
        self.statistics = by_name(self.array)
        self.ee_sums = np.zeros((rows, len(range(dates.start, min(dates.stop, dates_in_year))), self._blocks))

    def add(self, rows: Ints, date: int, values: Floats, deflator: Floats) -> None:
        """Reduce values[row, path]. A few rows at a time, so that every pass stays in the processor's cache."""
        level, column, size = self._level, date - self.dates.start, max(1, _VALUES_IN_CACHE // self._paths)
        sums = {
            name: np.zeros((len(rows), self._blocks)) for name in ("ee", "mean_mtm", "discounted_ee", "discounted_mtm")
        }
        found = {name: np.zeros(len(rows)) for name in ("mtm_low", "mtm_high", "pfe", "pfe_se")}
        for first in range(0, len(rows), size):
            part = slice(first, first + size)
            some_values, exposure = values[part], np.maximum(values[part], 0)
            sums["ee"][part] = block_sums(exposure)
            if level is None:
                continue
            sums["mean_mtm"][part] = block_sums(some_values)
            sums["discounted_ee"][part] = block_sums(exposure, deflator)
            sums["discounted_mtm"][part] = block_sums(some_values, deflator)
            upper = upper_quantile(some_values, level)
            found["mtm_high"][part], found["pfe"][part], found["pfe_se"][part] = upper.value, upper.pfe, upper.pfe_se
            found["mtm_low"][part] = quantile(some_values, 1 - level)

        for name, by_block in sums.items():
            found[name], found[f"{name}_se"] = mean_and_error(by_block, self._paths)
        found["ene"] = np.maximum(found["ee"] - found["mean_mtm"], 0)
        for name in found.keys() & self.statistics.keys():
            self.statistics[name][rows, column] = found[name]
        if column < self.ee_sums.shape[1]:
            self.ee_sums[rows, column] = sums["ee"]

    def add_gross(self, rows: Ints, date: int, values: Floats) -> None:
        exposure, column = np.maximum(values, 0), date - self.dates.start
        self.statistics["gross_ee"][rows, column] = exposure.mean(axis=1)
        self.statistics["gross_pfe"][rows, column] = quantile(exposure, self._level or 0.5)
