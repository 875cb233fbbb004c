"""What a revaluation keeps of the values that it passes through."""

from scengen.exposure.contributions import CvaShares
from scengen.exposure.counterparties import CounterpartyTotals, Rows
from scengen.exposure.daily.exposure import SampledSets
from scengen.exposure.profiles import Profiles
from scengen.exposure.set_values import NetValues, SetValues
from scengen.simulation.paths import Simulation


class Recorder:
    """Profiles on the grid's dates, and the trades' shares of CVA for the sets in `cva_shares`."""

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
        self._totals = CounterpartyTotals(rows)

    def see_batch(self, day: int, valued: SetValues, net: NetValues) -> None:
        if valued in self._cva_shares:
            self._cva_shares[valued].see_day(day, net, self._simulation.deflator(day))
        if (date := self._simulation.date_of_day.get(day)) is None:
            return
        sets = valued.sets[net.rows]
        self._profiles.add(sets, date, net.values, self._simulation.deflator(day))
        self._totals.add(sets, net.values)
        if self._gross:
            self._profiles.add_gross(sets, date, valued.gross(day, net))

    def end_day(self, day: int) -> None:
        owners, exposures = self._totals.take()
        if len(owners):
            self._profiles.add(owners, self._simulation.date_of_day[day], exposures, self._simulation.deflator(day))

    def see_gap(self, sampled: SampledSets) -> None:
        if sampled.valued in self._cva_shares:
            self._cva_shares[sampled.valued].see_gap(sampled)
