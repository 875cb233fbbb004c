"""The cube, a tile of paths at a time; and the tables `rates` and `martingale` that summarise it."""

from functools import partial

import numpy as np
import pandas as pd

import scengen
from scengen.arrays import Ints
from scengen.config.schema import SimulationSettings
from scengen.engine.engine import Engine
from scengen.errors import InputError
from scengen.exposure.blocks import Budget
from scengen.market.dates import YEAR, Tenor, iso_dates, to_date
from scengen.models.protocol import Model, zero_rates
from scengen.results.cube_files import DATES_PER_CHUNK, CubeShape, write_labels, write_tile
from scengen.results.stored_month import StoredMonth
from scengen.simulation.draws import Draws
from scengen.simulation.statistics import block_sums, mean_and_error, quantile
from scengen.store.objects import Checksums, Draft, Output
from scengen.store.store import FORMAT

_VALUES_PER_TASK = 2**21


def store_cube(case: StoredMonth, days: Ints, settings: SimulationSettings, engine: Engine, draft: Draft) -> Output:
    market, entry = case.market(), case.entry
    model, shape = case.model(market), CubeShape(market.as_of, days, settings.paths, settings.tenors)
    tiles = Draws(settings.seed, settings.draws, 0, settings.paths).tiles()
    draws = {"seed": settings.seed, "draws": settings.draws, "paths": settings.paths}
    attributes = draws | {
        "format_version": FORMAT,
        "scengen_version": scengen.__version__,
        "as_of": entry.as_of,
        "model": entry.model,
        "measure": model.measure,
        "discount_curve": market.discount_name,
        "parameters": case.stored("calibration").info["parameters"],
        "input_hashes": {name: entry.inputs[name] for name in ("curves", "parameters", "simulation settings")},
    }
    written = engine.map([partial(_write_tile, model, shape, tile, draft) for tile in tiles])
    written.append(write_labels(draft, shape, len(model.initial_state), attributes))
    files = {file: checksum for part in written for file, checksum in part.items()}
    return Output(files, draws | {"days": days.tolist(), "tenors": settings.tenors, "measure": model.measure})


def _write_tile(model: Model, shape: CubeShape, tile: Draws, draft: Draft) -> Checksums:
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


def store_rates(case: StoredMonth, level: float, engine: Engine, draft: Draft) -> Output:
    days, draws = case.grid()
    size = max(1, _VALUES_PER_TASK // (draws.paths * DATES_PER_CHUNK)) * DATES_PER_CHUNK
    spans = [range(first, min(first + size, len(days))) for first in range(0, len(days), size)]
    memory = Budget(engine.memory, draws.paths).cache
    table = pd.concat(engine.map([partial(_rate_statistics, case, span, level, memory) for span in spans]))
    tables = {"rates": table[["date", "time", "tenor", "mean", "mean_se", "low", "high"]]}
    if case.stored("cube").info["measure"] != "real-world":
        tables["martingale"] = table[["date", "tenor", "market", "simulated", "simulated_se"]]
    return Output(draft.write_tables(tables))


def _rate_statistics(case: StoredMonth, dates: range, level: float, memory: int) -> pd.DataFrame:
    market, labels = case.market(), case.stored("cube").info["tenors"]
    simulation, tenors = case.simulation(memory), np.array([Tenor.parse(tenor).years for tenor in labels])
    model, columns = simulation.model, []
    for date in dates:
        time, paths = simulation.days[date] / YEAR, simulation.source(date)
        rates = zero_rates(model, time, tenors, paths.state[0])
        bonds = mean_and_error(
            block_sums(np.exp(-tenors[:, None] * rates), 1 / paths.numeraire[0]), simulation.draws.paths
        )
        today = np.exp(model.log_intercept(0.0, time + tenors) - model.loadings(time + tenors) @ model.initial_state)
        mean = mean_and_error(block_sums(rates), simulation.draws.paths)
        columns.append([*mean, quantile(rates, 1 - level), quantile(rates, level), today, *bonds])
    names = ["mean", "mean_se", "low", "high", "market", "simulated", "simulated_se"]
    days = np.repeat(simulation.days[dates.start : dates.stop], len(labels))
    table = pd.DataFrame(np.hstack(columns).T, columns=names)
    return table.assign(date=iso_dates(market.as_of + days), time=days / YEAR, tenor=labels * len(dates))
