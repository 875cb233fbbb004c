"""Revaluing arranged trades on a stored cube: what a run and a what-if have in common."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.errors import Notice
from scengen.exposure.blocks import Budget, first_year
from scengen.exposure.revaluation import Profiles, revalue
from scengen.exposure.spikes import spike_errors
from scengen.exposure.tables import exposure_tables
from scengen.results.stored_month import StoredMonth
from scengen.simulation.paths import Simulation
from scengen.valuation.valuer import trade_values


@dataclass(frozen=True)
class Today:
    """By [trade], with the notices of resolving them. `spike_errors` is by [set, figure]."""

    npv: Floats
    notional: Floats
    last_payment: Ints
    spike_errors: Floats
    notices: list[Notice]


@dataclass(frozen=True)
class Block:
    profiles: Profiles
    today: Today | None  # in the block that starts today


def revalue_block(
    case: StoredMonth,
    simulation: Simulation,
    book: tuple[pd.DataFrame, pd.DataFrame],
    dates: range,
    level: float,
    gross: bool,
    budget: Budget,
) -> Block:
    market = case.market()
    resolved = case.resolved(*book, market)
    flows, (year, dates_in_year) = resolved.flows, first_year(market.as_of, simulation.days)
    profiles = revalue(resolved, simulation, dates, level, gross, dates_in_year, budget.sets)
    if dates.start:
        return Block(profiles, None)
    npv = trade_values(flows, market.discount, simulation.model)
    errors = spike_errors(resolved, book[1], profiles.last_payment, simulation.days, year)
    return Block(profiles, Today(npv, flows.notional, flows.last_payment, errors, resolved.notices))


def block_tables(case: StoredMonth, sets: pd.DataFrame, blocks: list[Block], alpha: float) -> dict[str, pd.DataFrame]:
    """`profiles`, `summary` and `counterparties` from the same sets' blocks, in date order."""
    today, (days, draws) = blocks[0].today, case.grid()
    assert today is not None
    starts = np.cumsum(sets["trades"].to_numpy()) - sets["trades"].to_numpy()
    sets = sets.assign(notional=np.add.reduceat(today.notional, starts), npv=np.add.reduceat(today.npv, starts))
    priced = case.stored("cube").info["measure"] != "real-world"
    profiles = Profiles.join([block.profiles for block in blocks])
    return exposure_tables(sets.reset_index(drop=True), profiles, case.market(), days, draws.paths, alpha, priced)
