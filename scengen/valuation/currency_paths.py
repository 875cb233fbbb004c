"""One currency's part of the simulated paths."""

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.models.gaussian import Gaussian
from scengen.simulation.draws import Draws
from scengen.simulation.paths import Simulation


class CurrencyPaths:
    """Its rates, on which its flows are valued as if it were the only currency, and its exchange rate X."""

    def __init__(self, simulation: Simulation, currency: str) -> None:
        joint = simulation.model
        self.simulation, self.model = simulation, joint.rates[currency]
        self.currency, self.factor_rows, self.log_fx_row = currency, joint.factors(currency), joint.log_fx(currency)

    @property
    def is_foreign(self) -> bool:
        return self.log_fx_row is not None

    @property
    def gaussian(self) -> Gaussian:
        return as_gaussian(self.model)

    def extent(self, day: int) -> tuple[Floats, Floats]:
        """Centre and half-width [factor] of the states around that day."""
        centre, reach = self.simulation.extent(day)
        return centre[self.factor_rows], reach[self.factor_rows]

    def state(self, day: int, tile: Draws) -> Floats:
        """[factor, path]."""
        return np.asarray(self.simulation.states_at(np.array([day]), tile, self.factor_rows)[0])

    def state_when_fixing(self, day: int, tile: Draws) -> Floats:
        """[factor, path] as a fixing on that day sees it."""
        return self.simulation.state_on(day, tile)[self.factor_rows]

    def exchange_rate(self, day: int) -> Floats:
        """X[path]."""
        tiles = self.simulation.draws.tiles()
        return np.concatenate([self.exchange_rates(np.array([day]), day, tile)[0] for tile in tiles])

    def exchange_rates(self, days: Ints, seen_on: int, tile: Draws, paths: slice = slice(None)) -> Floats:
        """X[day, path] on days up to `seen_on`. Like a fixing, an earlier day's ln X is linear between the knots."""
        if self.log_fx_row is None:
            return np.ones((len(days), len(range(tile.paths)[paths])))
        anchors, weights = self.simulation.interpolation(days, seen_on)
        log_rates = self.simulation.states_at(anchors, tile, slice(self.log_fx_row, self.log_fx_row + 1))
        return np.asarray(np.exp(weights @ log_rates[:, 0, paths]))


def as_gaussian(model: object) -> Gaussian:
    if not isinstance(model, Gaussian):
        raise TypeError("only Gaussian models price options")
    return model
