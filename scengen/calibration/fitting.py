"""From a model's entry in the config to its parameters on one month-end."""

from dataclasses import replace

from scengen.calibration.history.data import History
from scengen.calibration.spec import Calibration, Spec, Speeds
from scengen.errors import Notice
from scengen.market.snapshot import Market

STALE_HISTORY_DAYS = 35


def calibrate(spec: Spec, market: Market, history: History | None, speeds: Speeds | None) -> Calibration:
    """One currency's rates. `speeds` are held if given. `history` must end at the month-end."""
    found = spec.fit(market, history, speeds)
    found.parameters.build(market.discount)  # refuses a curve that the model cannot start from
    if history and len(history.days) and (age := market.as_of - history.days[-1]) > STALE_HISTORY_DAYS:
        stale = Notice("stale-history", f"The history ends {age} days before this month-end.")
        return replace(found, notices=[*found.notices, stale])
    return found
