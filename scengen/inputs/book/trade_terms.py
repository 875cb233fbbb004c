"""Reads what each trade pays: its type, size, side, dates and rates."""

from typing import Any

import numpy as np

from scengen.arrays import Ints
from scengen.config.schema import Config
from scengen.inputs.book import trade_words
from scengen.inputs.book.trade_conventions import read_conventions
from scengen.inputs.book.trade_types import Types
from scengen.inputs.columns import RATE, as_datetimes, check_currency
from scengen.market.dates import LONGEST_TENOR_YEARS
from scengen.tables.findings import quoted
from scengen.tables.quantities import Range, read_amounts, read_rates, stated_power
from scengen.tables.table import NO_DAY, Table

_SPREAD = Range("a spread", (-0.2, 0.2), (-0.04, 0.04))


def read_terms(table: Table, config: Config) -> dict[str, Any]:
    check_currency(table, config.currency)
    for name in ("notional", "fixed_rate", "start_date", "maturity_date", "float_index"):
        table.demand(name)
    types = Types.read(table)
    notional = read_amounts(table, "notional", config.currency)
    table.refuse(notional <= 0, "notional", "{} is not above zero; give the size here and the side in direction")
    start, maturity = _life(table)
    return {
        "type": types.names(),
        "notional": notional,
        **_sides(table, types),
        **_exercise(table, types, start),
        "fixed_rate": read_rates(table, "fixed_rate", RATE),
        "spread": _spread(table),
        "start_date": as_datetimes(start),
        "maturity_date": as_datetimes(maturity),
        **read_conventions(table, config, types),
    }


def _life(table: Table) -> tuple[Ints, Ints]:
    start, maturity = table.days("start_date"), table.days("maturity_date")
    dated = (start != NO_DAY) & (maturity != NO_DAY)
    table.refuse(dated & (maturity <= start), "maturity_date", lambda row: (
        f"{quoted(table.cell('maturity_date', row))} is not after the start, {quoted(table.cell('start_date', row))}; "
        "correct one of them"
    ), "order")  # fmt: skip
    table.refuse(dated & (maturity - start > LONGEST_TENOR_YEARS * 365.25), "maturity_date",
                 f"{{}} is beyond the limit of {LONGEST_TENOR_YEARS} years after the start; correct it")  # fmt: skip
    return start, maturity


def _spread(table: Table) -> Any:
    # Beside a fixed rate in percent, an unmarked spread is likely to be in percent too.
    in_percent = stated_power(table, "fixed_rate") == -2
    bounds = Range(_SPREAD.what, _SPREAD.possible, (-0.02, 0.02)) if in_percent else _SPREAD
    return np.nan_to_num(read_rates(table, "spread", bounds))


def _sides(table: Table, types: Types) -> dict[str, Any]:
    has_fixed_leg, option = types.among("swap", "fra", "swaption"), types.among("cap", "floor", "swaption")
    table.demand("direction", has_fixed_leg, "write pay or receive, for the fixed leg")
    direction = table.parsed("direction", trade_words.direction, 0, has_fixed_leg)
    table.demand("position", option, "an option needs long or short")
    position = table.parsed("position", trade_words.position, 1)
    table.refuse(types.among("swap", "fra") & (position < 0), "position", "{} is for options; a swap's or FRA's side "
                 "is its direction, so leave this empty")  # fmt: skip
    return {
        "direction": np.select([types.among("cap"), types.among("floor")], [1, -1], direction),
        "position": np.where(option, position, 1),
    }


def _exercise(table: Table, types: Types, start: Ints) -> dict[str, Any]:
    swap, swaption = types.among("swap"), types.among("swaption")
    table.demand("expiry_date", swaption, "a swaption needs its expiry date")
    expiry = table.days("expiry_date", swaption | swap)
    table.refuse(swap & (expiry != NO_DAY), "expiry_date", "{} is given for a swap; set type to swaption, or empty it")
    table.refuse(swaption & (start != NO_DAY) & (expiry > start), "expiry_date",
                 "{} is after start_date, which is the start of the underlying swap; correct one of them")  # fmt: skip
    table.demand("settlement", swaption, "a swaption needs physical or cash")
    return {
        "expiry_date": as_datetimes(np.where(swaption, expiry, NO_DAY)),
        "physical": table.parsed("settlement", trade_words.physical, False, swaption) & swaption,
    }
