"""A book's columns as arrays, and the terms that a book stored by an earlier release lacks."""

import numpy as np
import pandas as pd

from scengen.arrays import Ints
from scengen.market.calendars import BUSINESS_DAY_RULES
from scengen.market.schedule import STUBS, USUAL_ROLL, ScheduleRules

AMORTISATIONS = ("", "period", "accrue")  # none given means `period`, with a notice where the choice matters

# What the trades of a format-1 store were valued with.
_LATER_TERMS: dict[str, str | int] = {
    "stub": STUBS[0],
    "roll": USUAL_ROLL,
    "business_day": BUSINESS_DAY_RULES[0],
    "calendar": "",  # the index's
    "lookback_days": 0,
    "observation_shift": False,
    "lockout_days": 0,
    "amortisation": AMORTISATIONS[0],
}


def with_every_term(trades: pd.DataFrame) -> pd.DataFrame:
    return trades.assign(**{name: value for name, value in _LATER_TERMS.items() if name not in trades})


def has_periods(terms: pd.DataFrame, side: str) -> "pd.Series[bool]":
    """Which rows have a leg with regular periods on the `fixed` or the `float` side."""
    return terms["type"].isin(["swap", "swaption"] + ["cap", "floor"] * (side == "float"))


def schedule_rules(terms: pd.DataFrame, months: Ints) -> ScheduleRules:
    return ScheduleRules(
        months=months,
        payment_lag=terms["payment_lag"].to_numpy(np.int64),
        end_of_month=terms["end_of_month"].to_numpy(bool),
        stub=_positions(terms["stub"], STUBS),
        roll=terms["roll"].to_numpy(np.int64),
        business_day=_positions(terms["business_day"], BUSINESS_DAY_RULES),
    )


def _positions(words: "pd.Series[str]", choices: tuple[str, ...]) -> Ints:
    codes, distinct = pd.factorize(words)
    return np.array([choices.index(word) for word in distinct], dtype=np.int64)[codes]
