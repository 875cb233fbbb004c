"""Revaluing arranged trades on a stored cube: what a run and a what-if have in common."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from scengen.arrays import Floats
from scengen.config.schema import ExposureSettings
from scengen.errors import InputError, Notice, some
from scengen.exposure.blocks import Budget
from scengen.exposure.curve_risk import shown_shares
from scengen.exposure.revaluation import Revaluation, revalue
from scengen.exposure.tables import exposure_tables
from scengen.results.stored_month import StoredMonth
from scengen.simulation.paths import Simulation
from scengen.store.objects import StoredObject
from scengen.valuation.valuer import trade_values


@dataclass(frozen=True)
class Today:
    """What a revaluation that starts today finds besides the profiles. Each is a table, so that it can be stored."""

    trades: pd.DataFrame  # npv, notional, last_payment; with contributions, its shares of eepe and cva
    figures: pd.DataFrame  # by set and then by counterparty
    sets: pd.DataFrame  # curve_risk_shown
    spikes: pd.DataFrame  # netting_set, day, ee: every day of the margined sets' first year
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
    resolved = month.resolved(trades, sets, month.snapshot())
    found = revalue(resolved, simulation, dates, settings.quantile, settings.gross, budget.sets, settings.contributions)
    if dates.start:
        return Block(found.profiles, None)
    flows, npv = resolved.flows, trade_values(resolved.flows, resolved.snapshot, simulation.model)
    today = Today(
        trades=pd.DataFrame(
            {"npv": npv, "notional": flows.notional, "last_payment": flows.last_payment, **found.shares}
        ),
        figures=found.figures,
        sets=pd.DataFrame({"curve_risk_shown": shown_shares(resolved, simulation.model)}),
        spikes=found.spikes.assign(netting_set=sets["netting_set"].array.take(found.spikes["row"])).drop(columns="row"),
        raised=pd.DataFrame(list(map(asdict, resolved.notices)), columns=["topic", "message"], dtype="str"),
    )
    return Block(found.profiles, today)


def block_tables(
    month: StoredMonth, sets: pd.DataFrame, profiles: Floats, today: Today, settings: ExposureSettings
) -> dict[str, pd.DataFrame]:
    """`profiles`, `summary` and `counterparties` of some sets, from their profiles on the whole grid."""
    days, _ = month.grid()
    first_trades = np.cumsum(sets["trades"].to_numpy()) - sets["trades"].to_numpy()
    totals = {name: np.add.reduceat(today.trades[name].to_numpy(), first_trades) for name in ("notional", "npv")}
    priced = month.stored("cube").info["measure"] != "real-world"
    valued, market = sets.assign(**totals).reset_index(drop=True), month.market()
    revaluation = Revaluation(profiles, today.figures)
    return exposure_tables(
        valued,
        revaluation,
        market.as_of,
        days,
        market.discount,
        alpha=settings.alpha,
        gross=settings.gross,
        priced=priced,
    )


def is_format_1(exposure: StoredObject) -> bool:
    """Whether these figures were stored before any set was valued daily."""
    return "peaks.parquet" not in exposure.files


def refuse_overflow(profiles: pd.DataFrame) -> None:
    broken = profiles["netting_set"][~np.isfinite(profiles["discounted_mtm_se"] + profiles["ee_se"])].unique()
    if len(broken):
        raise InputError(
            f"the values of {some(list(broken))} overflow on some paths; check the model's sigma and speeds"
        )
