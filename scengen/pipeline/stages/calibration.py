"""A model's parameters, with the tables `parameters` and `fit`."""

from functools import partial

from scengen.calibration.fitting import Speeds, calibrate, fit_table, parameter_table
from scengen.calibration.history.data import History
from scengen.config.model_specs import ModelSpec
from scengen.engine.engine import Engine
from scengen.errors import InputError
from scengen.market.dates import to_date
from scengen.market.snapshot import Market
from scengen.store.objects import Draft, Output, StoredObject

# A month-end's own calibration says these again.
_MONTHLY_TOPICS = ("basket-miss", "basket-beyond-quotes", "own-curve", "stale-history")


def store_speeds(
    spec: ModelSpec, market: StoredObject, history: History | None, engine: Engine, draft: Draft
) -> Output:
    try:
        found = engine.call(partial(calibrate, spec, Market.from_json(market.info), history, None))
    except InputError as error:
        raise InputError(
            f"the speeds cannot be fitted on the first month-end, {to_date(market.info['as_of'])}: {error}. "
            "With calibration.speeds: every-date, the other month-ends do not rest on it"
        ) from None
    return Output(
        info=found.speeds, notices=[notice for notice in found.notices if notice.topic not in _MONTHLY_TOPICS]
    )


def store_calibration(
    spec: ModelSpec, market: StoredObject, history: History | None, speeds: Speeds | None, engine: Engine, draft: Draft
) -> Output:
    return engine.call(partial(_calibrate, spec, Market.from_json(market.info), history, speeds, draft))


def _calibrate(spec: ModelSpec, market: Market, history: History | None, speeds: Speeds | None, draft: Draft) -> Output:
    found = calibrate(spec, market, history, speeds)
    tables = {"parameters": parameter_table(found, market.as_of)}
    if (fit := fit_table(found, market)) is not None:
        tables["fit"] = fit
    return Output(draft.write_tables(tables), {"parameters": found.parameters, "speeds": found.speeds}, found.notices)
