"""Reads how each trade's legs are scheduled, accrued and fixed. What a row leaves out comes from its index."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scengen.arrays import Ints
from scengen.config.schema import Config
from scengen.inputs.book import trade_words
from scengen.inputs.book.trade_types import Types, as_choices
from scengen.market.calendars import BUSINESS_DAY_RULES
from scengen.market.dates import DAY_COUNTS
from scengen.market.schedule import LAST_DAY_ROLL, STUBS, USUAL_ROLL
from scengen.products.terms import AMORTISATIONS
from scengen.tables.quantities import read_counts
from scengen.tables.sheet import Mask
from scengen.tables.table import Table

_LONGEST_LAG = 30  # business days


def read_conventions(table: Table, config: Config, types: Types) -> dict[str, Any]:
    indices, index_names = config.all_indices(), config.index_names()
    names = tuple(indices)
    index_of_row = table.parsed("float_index", lambda text: names.index(index_names.index(text)), -1)

    def usual(term: str) -> NDArray[Any]:
        return np.array([getattr(index, term) for index in indices.values()])

    overnight = (index_of_row >= 0) & usual("overnight")[index_of_row]
    table.refuse(types.among("fra") & overnight, "float_index",
                 "{} is an overnight index, but a FRA needs a term index; enter it as a swap")  # fmt: skip
    columns = {"float_index": as_choices(names, index_of_row)}
    for leg, default in (("fixed", "fixed_day_count"), ("float", "day_count")):
        months = table.parsed(f"{leg}_frequency", trade_words.frequency_months, 0)
        columns[f"{leg}_months"] = np.where(months > 0, months, usual(f"{leg}_months")[index_of_row])
        day_count = _choice(table, f"{leg}_day_count", trade_words.day_count, DAY_COUNTS)
        usual_day_count = np.array([DAY_COUNTS.index(name) for name in usual(default)])[index_of_row]
        columns[f"{leg}_day_count"] = as_choices(DAY_COUNTS, np.where(day_count >= 0, day_count, usual_day_count))
    columns["calendar"] = _calendars(table, usual("calendar").tolist(), index_of_row)
    return columns | _schedule(table) | _observation(table, on_term_index=(index_of_row >= 0) & ~overnight)


def _schedule(table: Table) -> dict[str, Any]:
    end_of_month = table.parsed("end_of_month", trade_words.yes_or_no, False)
    roll = table.parsed("roll", trade_words.roll, USUAL_ROLL)
    table.refuse(end_of_month & (roll != USUAL_ROLL) & (roll != LAST_DAY_ROLL), "roll",
                 "{} contradicts end_of_month; empty one of them")  # fmt: skip
    worded = {
        "stub": (trade_words.stub, STUBS),
        "business_day": (trade_words.business_day, BUSINESS_DAY_RULES),
        "amortisation": (trade_words.amortisation, AMORTISATIONS),
    }
    columns = {
        name: as_choices(words, _choice(table, name, meaning, words)) for name, (meaning, words) in worded.items()
    }
    # FpML's NONE is "do not adjust", whereas elsewhere the word only says that a cell is empty.
    table.refuse(table.is_("business_day", "none"), "business_day",
                 "{} could mean the default or no adjustment; write modified-following or unadjusted")  # fmt: skip
    return columns | {"end_of_month": end_of_month, "roll": roll, "payment_lag": _business_days(table, "payment_lag")}


def _calendars(table: Table, usual: list[str], usual_of_row: Ints) -> Any:
    names = list(usual)

    def position(text: str) -> int:
        names.append(trade_words.calendar(text))
        return len(names) - 1

    given = table.parsed("calendar", position, -1)
    return as_choices(names, np.where(given >= 0, given, usual_of_row))


def _observation(table: Table, on_term_index: Mask) -> dict[str, Any]:
    columns = {
        "lookback_days": _business_days(table, "lookback_days"),
        "observation_shift": table.parsed("observation_shift", trade_words.yes_or_no, False),
        "lockout_days": _business_days(table, "lockout_days"),
    }
    for name, values in columns.items():
        table.refuse(on_term_index & (values != 0), name, "{} is for an overnight index only; empty it")
    table.refuse(columns["observation_shift"] & table.empty("lookback_days") & ~on_term_index, "observation_shift",
                 "{} needs the number of days to shift by; give it in lookback_days")  # fmt: skip
    return columns


def _choice(table: Table, name: str, meaning: Callable[[str], str], choices: tuple[str, ...]) -> Ints:
    """Each cell's position among the choices; −1 where it is empty or at fault."""
    return table.parsed(name, lambda text: choices.index(meaning(text)), -1)


def _business_days(table: Table, name: str) -> Ints:
    return np.nan_to_num(read_counts(table, name, _LONGEST_LAG)).astype(np.int64)
