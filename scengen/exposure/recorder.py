"""What a revaluation keeps of the values that it passes through."""

from collections.abc import Iterable

import numpy as np

from scengen.exposure.contributions import CvaShares
from scengen.exposure.counterparties import CounterpartyTotals, Rows
from scengen.exposure.daily.exposure import SampledBatch
from scengen.exposure.profiles import Profiles
from scengen.exposure.set_values import NetValues, SetValues
from scengen.simulation.paths import Simulation


class Recorder:
    """Profiles on the grid's dates, and the trades' shares of CVA for the batches in `cva_shares`."""

    def __init__(
        self,
        profiles: Profiles,
        rows: Rows,
        simulation: Simulation,
        gross: bool,
        cva_shares: dict[SetValues, CvaShares],
    ) -> None:
        self._profiles, self._rows, self._simulation = profiles, rows, simulation
        self._gross, self._cva_shares = gross, cva_shares

    def see_day(self, day: int, valued: Iterable[tuple[SetValues, NetValues]]) -> None:
        date = int(np.searchsorted(self._simulation.days, day))
        is_on_the_grid = self._simulation.days[date] == day
        if not is_on_the_grid and not self._cva_shares:
            return
        deflator, totals = self._simulation.deflator(day), CounterpartyTotals(self._rows)
        for batch, net in valued:
            if not len(sets := batch.sets[net.rows]):
                continue
            if batch in self._cva_shares:
                self._cva_shares[batch].see_day(day, net, deflator)
            if is_on_the_grid:
                self._profiles.add(sets, date, net.values, deflator)
                totals.add(sets, net.values)
            if is_on_the_grid and self._gross:
                self._profiles.add_gross(sets, date, batch.gross(day, net))
        owners, exposures = totals.stacked()
        self._profiles.add(owners, date, exposures, deflator)

    def see_gap(self, sampled: SampledBatch) -> None:
        if sampled.batch in self._cva_shares:
            self._cva_shares[sampled.batch].see_gap(sampled)
