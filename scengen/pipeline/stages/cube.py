"""The cube, a tile of paths at a time."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from scengen.arrays import Ints
from scengen.calibration.registry import read_parameters
from scengen.engine.engine import Engine
from scengen.errors import InputError
from scengen.market.dates import YEAR, Tenor, to_date
from scengen.market.snapshot import Market
from scengen.models.protocol import RateModel, zero_rates
from scengen.pipeline.keys import key
from scengen.pipeline.stage import Stage
from scengen.pipeline.stages.costs import simulation_seconds
from scengen.results.cube_files import CubeShape, write_labels, write_tile
from scengen.simulation.draws import Draws
from scengen.store.objects import Checksums, Draft, Output
from scengen.store.store import FORMAT
from scengen.version import __version__


@dataclass(frozen=True, kw_only=True)
class CubeStage(Stage):
    kind = "cube"

    market: Market  # every curve, also those not simulated: later stages count on this key to cover them
    parameters: dict[str, Any]  # as the calibration stored them
    days: Ints
    paths: int
    seed: int
    draws: str
    tenors: tuple[str, ...]

    def work(self, engine: Engine, draft: Draft) -> Output:
        model = read_parameters(self.parameters).build(self.market.discount)
        shape = CubeShape(self.market.as_of, self.days, self.paths, self.tenors)
        tiles = Draws(self.seed, self.draws, 0, self.paths).tiles()
        sampling = {"seed": self.seed, "draws": self.draws, "paths": self.paths}
        attributes = sampling | {
            "format_version": FORMAT,
            "scengen_version": __version__,
            "as_of": self.as_of,
            "model": self.model,
            "measure": model.measure,
            "discount_curve": self.market.discount_name,
            "parameters": self.parameters,
            "input_hashes": {
                "curves": key(self.market),
                "parameters": key(self.parameters),
                "simulation settings": key(self.days, self.paths, self.seed, self.draws, self.tenors),
            },
        }
        written = engine.map(self.label, [partial(_write_tile, model, shape, tile, draft) for tile in tiles])
        written.append(write_labels(draft, shape, len(model.initial_state), attributes))
        files = {file: checksum for part in written for file, checksum in part.items()}
        return Output(files, sampling | {"days": self.days.tolist(), "tenors": self.tenors, "measure": model.measure})

    def seconds(self) -> float:
        return simulation_seconds(len(self.days), self.paths)


def _write_tile(model: RateModel, shape: CubeShape, tile: Draws, draft: Draft) -> Checksums:
    tenors = np.array([Tenor.parse(tenor).years for tenor in shape.tenors])
    with np.errstate(all="ignore"):
        paths = model.simulate(shape.days, tile, len(shape.days))
        finite = np.isfinite(np.log(paths.numeraire) + paths.state.sum(axis=1)).all(axis=1)
    if not finite.all():
        day = to_date(shape.as_of + shape.days[finite.argmin()])
        raise InputError(f"the simulated rates explode by {day}; lower sigma, raise mean_reversion or shorten the grid")
    rates = np.empty((len(shape.days), len(tenors), tile.paths))
    for date, day in enumerate(shape.days):
        rates[date] = zero_rates(model, day / YEAR, tenors, paths.state[date])
    return write_tile(draft, shape, tile.first, {"zero_rate": rates, **vars(paths)})
