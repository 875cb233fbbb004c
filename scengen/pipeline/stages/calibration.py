"""A model's parameters, with the tables `parameters` and `fit`."""

from dataclasses import dataclass
from functools import partial

from scengen.calibration.fitting import calibrate
from scengen.calibration.history.data import History
from scengen.calibration.registry import ModelSpec
from scengen.calibration.spec import Speeds
from scengen.calibration.tables import fit_table, parameter_table
from scengen.engine.engine import Engine
from scengen.errors import InputError
from scengen.market.snapshot import Market
from scengen.pipeline.stage import Stage
from scengen.store.objects import Draft, Output

# A month-end's own calibration says these again.
_MONTHLY_TOPICS = ("basket-miss", "basket-beyond-quotes", "own-curve", "stale-history")
_SECONDS_WITH_SPEEDS_HELD = {"given": 0.005, "swaptions": 0.04, "history": 0.3}
_COST_OF_FREE_SPEEDS = 10


@dataclass(frozen=True, kw_only=True)
class SpeedsStage(Stage):
    """The speeds that every month-end of a model holds, fitted on the month-end `anchor`."""

    kind = "speeds"

    spec: ModelSpec
    anchor: str
    market: Market
    history: History | None

    def work(self, engine: Engine, draft: Draft) -> Output:
        try:
            found = engine.call(self.label, partial(calibrate, self.spec, self.market, self.history, None))
        except InputError as error:
            raise InputError(
                f"the speeds cannot be fitted on the first month-end, {self.anchor}: {error}. "
                "With calibration.speeds: every-date, the other month-ends do not rest on it"
            ) from None
        notices = [notice for notice in found.notices if notice.topic not in _MONTHLY_TOPICS]
        return Output(info=found.speeds, notices=notices)

    def seconds(self) -> float:
        return _SECONDS_WITH_SPEEDS_HELD[self.spec.source] * _COST_OF_FREE_SPEEDS


@dataclass(frozen=True, kw_only=True)
class CalibrationStage(Stage):
    kind = "calibration"

    spec: ModelSpec
    market: Market
    history: History | None
    speeds: Speeds | None  # None fits them too

    def work(self, engine: Engine, draft: Draft) -> Output:
        return engine.call(self.label, partial(self._calibrate, draft))

    def seconds(self) -> float:
        return _SECONDS_WITH_SPEEDS_HELD[self.spec.source] * (1 if self.speeds else _COST_OF_FREE_SPEEDS)

    def _calibrate(self, draft: Draft) -> Output:
        found = calibrate(self.spec, self.market, self.history, self.speeds)
        tables = {"parameters": parameter_table(found, self.market.as_of)}
        if (fit := fit_table(found, self.market)) is not None:
            tables["fit"] = fit
        info = {"parameters": found.parameters.to_json(), "speeds": found.speeds}
        return Output(draft.write_tables(tables), info, found.notices)
