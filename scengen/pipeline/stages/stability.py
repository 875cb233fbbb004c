"""The stability tables, which span the month-ends."""

from scengen.engine.engine import Engine
from scengen.errors import Notice
from scengen.market.dates import YEAR
from scengen.store.objects import Draft, Output
from scengen.store.record import MonthRecord
from scengen.store.store import Store
from scengen.store.tables import monthly_table
from scengen.studies.stability import curve_stability, ead_stability, horizon_spread, parameter_stability

_CALENDAR_SLACK_DAYS = 7  # a tenor's length varies by up to four days with the month-end


def store_stability(store: Store, entries: list[MonthRecord], level: float, engine: Engine, draft: Draft) -> Output:
    tables = {"parameter_stability": parameter_stability(monthly_table(store, entries, "parameters"))}
    if len(summary := monthly_table(store, entries, "summary")):
        tables["stability"] = ead_stability(summary)
    notices = []
    if len({entry.as_of for entry in entries}) > 1:
        rates = monthly_table(store, entries, "rates")
        tables["rate_stability"] = curve_stability(rates, "tenor", ["low", "high"], "mean_se", level)
        if horizon_spread(rates) * YEAR > _CALENDAR_SLACK_DAYS:
            message = "Fixed dates in simulation.grid put other horizons at one position in each month-end, so "
            message += "rate_stability, profile_stability and stacked cubes mix them. Use tenors to compare months."
            notices.append(Notice("shifting-grid", message))
        if len(summary):
            profiles = monthly_table(store, entries, "profiles", ["netting_set", "time", "ee", "ee_se", "pfe"])
            tables["profile_stability"] = curve_stability(profiles, "netting_set", ["ee", "pfe"], "ee_se", level)
    return Output(draft.write_tables(tables), notices=notices)
