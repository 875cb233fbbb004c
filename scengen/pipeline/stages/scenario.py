"""The table `scenarios`: the book revalued, on the same draws, under one shock of the market."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from scengen.calibration.currencies.parameters import JointParameters
from scengen.calibration.shocked import CalibrationInputs
from scengen.config.decisions import Scenario
from scengen.config.schema import ExposureSettings
from scengen.engine.engine import Engine
from scengen.errors import InputError
from scengen.exposure.blocks import Budget, set_parts
from scengen.market.quotes import SnapshotQuotes
from scengen.market.snapshot import MarketRules, Snapshot
from scengen.models.joint import JointModel
from scengen.pipeline.month_view import MonthView
from scengen.pipeline.stage import Stage
from scengen.pipeline.stages.costs import revaluation_seconds
from scengen.results.book_files import read_sets
from scengen.results.revaluation import block_tables, revalue_block
from scengen.simulation.paths import Simulation
from scengen.store.objects import Draft, Output
from scengen.studies.scenarios import changes, shocked_snapshot


@dataclass(frozen=True)
class _ShockedMonth(MonthView):
    """The month-end's book, grid and draws, on another market and under other parameters."""

    shocked: Snapshot
    refitted: JointParameters

    def snapshot(self) -> Snapshot:
        return self.shocked

    def joint_model(self) -> JointModel:
        return self.refitted.build(self.shocked)

    def simulation(self, memory: int) -> Simulation:
        days, draws = self.grid()
        return Simulation.simulated(self.joint_model(), days, draws, len(days))


@dataclass(frozen=True, kw_only=True)
class ScenarioStage(Stage):
    kind = "scenario"

    title: str
    scenario: Scenario
    month: MonthView
    quotes: SnapshotQuotes
    rules: dict[str, MarketRules]
    calibration: CalibrationInputs
    settings: ExposureSettings

    @property
    def role(self) -> str:
        return f"{self.kind} {self.title}"

    def work(self, engine: Engine, draft: Draft) -> Output:
        _, draws = self.month.grid()
        budget = Budget(engine.memory, draws.paths)
        parts = set_parts(self.month.stored("book").table("sets"), budget, 1)
        try:
            month = engine.call(self.label, self._shock)
            summaries = engine.map(
                self.label, [partial(_summary, month, self.settings, budget, part) for part in parts]
            )
        except InputError as error:
            raise InputError(f"the scenario {self.title} cannot be valued: {error}") from None
        table = changes(self.month.stored("exposure").table("summary"), pd.concat(summaries))
        table.insert(0, "scenario", self.title)
        return Output(draft.write_tables({"scenarios": table}))

    def seconds(self) -> float:
        return revaluation_seconds(self.month)

    def _shock(self) -> _ShockedMonth:
        snapshot = shocked_snapshot(self.quotes, self.rules, self.scenario)
        fitted = JointParameters.from_json(self.month.stored("calibration").info["parameters"], snapshot.currency)
        refitted = self.calibration.shocked(fitted, snapshot, self.scenario.volatility)
        return _ShockedMonth(**vars(self.month), shocked=snapshot, refitted=refitted)


def _summary(month: _ShockedMonth, settings: ExposureSettings, budget: Budget, part: range) -> pd.DataFrame:
    trades, sets = read_sets(month.stored("book"), part)
    simulation = month.simulation(budget.cache)
    block = revalue_block(month, simulation, trades, sets, range(len(simulation.days)), settings, budget)
    assert block.today is not None
    summary = block_tables(month, sets, block.profiles, block.today, settings)["summary"]
    if not np.isfinite(summary[["npv", "peak_pfe"]]).all(axis=None):
        raise InputError("some values overflow; make the shock smaller")
    return summary
