"""Revaluing arranged trades on a stored cube: what a run and a what-if have in common."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from scengen.arrays import Floats
from scengen.config.schema import ExposureSettings
from scengen.errors import Notice
from scengen.exposure import measures
from scengen.exposure.blocks import Budget, first_year
from scengen.exposure.revaluation import STATISTICS, Profiles, revalue
from scengen.exposure.spikes import spike_errors
from scengen.exposure.tables import exposure_tables
from scengen.results.stored_month import StoredMonth
from scengen.simulation.paths import Simulation
from scengen.valuation.valuer import trade_values


@dataclass(frozen=True)
class Today:
    """What a revaluation that starts today finds besides the profiles. Each is a table, so that it can be stored."""

    trades: pd.DataFrame  # npv, notional, last_payment
    figures: pd.DataFrame  # by set and then by counterparty
    spikes: pd.DataFrame
    raised: pd.DataFrame  # the notices

    @property
    def notices(self) -> list[Notice]:
        return [Notice(topic, message) for topic, message in self.raised[["topic", "message"]].to_numpy()]


@dataclass(frozen=True)
class Block:
    profiles: Floats  # [set and then counterparty, date, statistic]
    today: Today | None  # in the block that starts today, which must hold the whole first year


def revalue_block(
    month: StoredMonth,
    simulation: Simulation,
    trades: pd.DataFrame,
    sets: pd.DataFrame,
    dates: range,
    settings: ExposureSettings,
    budget: Budget,
) -> Block:
    market = month.market()
    resolved = month.resolved(trades, sets, market)
    flows, (year, dates_in_year) = resolved.flows, first_year(market.as_of, simulation.days)
    found = revalue(resolved, simulation, dates, settings.quantile, settings.gross, dates_in_year, budget.sets)
    profiles = np.stack([found.statistics.get(name, 0 * found.statistics["ee"]) for name in STATISTICS], axis=-1)
    if dates.start:
        return Block(profiles, None)
    npv, horizon = trade_values(flows, market.discount, simulation.model), np.minimum(found.last_payment, year)
    eepe_se = measures.eepe_error(found.ee_sums, simulation.draws.paths, simulation.days, horizon)
    spikes = spike_errors(resolved, sets, found.last_payment, simulation.days, year)
    today = Today(
        trades=pd.DataFrame({"npv": npv, "notional": flows.notional, "last_payment": flows.last_payment}),
        figures=pd.DataFrame({"last_day": found.last_payment, "eepe_se": eepe_se}),
        spikes=pd.DataFrame(spikes).rename(columns=str),
        raised=pd.DataFrame(list(map(asdict, resolved.notices)), columns=["topic", "message"], dtype="str"),
    )
    return Block(profiles, today)


def block_tables(
    month: StoredMonth, sets: pd.DataFrame, profiles: Floats, today: Today, settings: ExposureSettings
) -> dict[str, pd.DataFrame]:
    """`profiles`, `summary` and `counterparties` of some sets, from their profiles on the whole grid."""
    days, _ = month.grid()
    first_trades = np.cumsum(sets["trades"].to_numpy()) - sets["trades"].to_numpy()
    totals = {name: np.add.reduceat(today.trades[name].to_numpy(), first_trades) for name in ("notional", "npv")}
    priced = month.stored("cube").info["measure"] != "real-world"
    statistics = {
        name: profiles[..., k] for k, name in enumerate(STATISTICS) if settings.gross or not name.startswith("gross")
    }
    whole = Profiles(statistics, np.empty(0), today.figures["last_day"].to_numpy())
    errors = today.figures["eepe_se"].to_numpy()
    sets = sets.assign(**totals).reset_index(drop=True)
    return exposure_tables(sets, whole, month.market(), days, errors, settings.alpha, priced)
