"""Revalue some netting sets on some dates over all paths, and reduce them to profiles at once."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Floats, Ints
from scengen.exposure import measures
from scengen.exposure.contributions import CvaShares, trade_shares
from scengen.exposure.counterparties import Rows
from scengen.exposure.daily.exposure import DailyExposure
from scengen.exposure.daily.later_years import LaterYears, waypoints
from scengen.exposure.figures import FIGURES, Horizons, daily_figures, first_year_eepe
from scengen.exposure.profiles import Profiles
from scengen.exposure.recorder import Recorder
from scengen.exposure.resolved_book import ResolvedBook
from scengen.exposure.set_values import SetValues
from scengen.simulation.paths import Simulation

_VALUES_IN_CACHE, _SMALLEST_BATCH = 2**20, 32


@dataclass(frozen=True)
class Revaluation:
    """Rows are the sets, then each counterparty's sum of exposures.

    `figures` has what the profiles cannot tell, and is whole only if they start today: each row's `last_payment`,
    `eepe_se`, whether it is valued `daily`, and if so its figures.
    """

    profiles: Floats  # [row, date, statistic]
    figures: pd.DataFrame
    spikes: pd.DataFrame = field(default_factory=pd.DataFrame)  # row, day, ee: margined sets' first year
    shares: pd.DataFrame = field(default_factory=pd.DataFrame)  # if asked for: each trade's `eepe` and `cva`


def revalue(
    resolved: ResolvedBook,
    simulation: Simulation,
    dates: range,
    level: float,
    gross: bool,
    batch: int,
    contributions: bool = False,
) -> Revaluation:
    """On the grid dates numbered `dates`, holding at most `batch` sets' values on all paths at a time.

    For `contributions`, or where any set is valued daily, `dates` must be the whole grid.
    """
    rows, horizons = Rows(resolved.sets.counterparty), Horizons.of(resolved.as_of, simulation.days)
    profiles = Profiles(rows.count, dates, horizons.dates_in_year, level, simulation.draws.paths)
    last_payment, is_daily = rows.with_counterparties(resolved.last_payment), _is_daily(resolved, rows, horizons)
    # A counterparty with daily figures needs all its sets on every day.
    with_daily_owner = is_daily[rows.owner]
    # Shares take much work for each batch, so they get large ones.
    size = batch if contributions else _in_cache(batch, simulation)
    on_the_grid = _set_values(resolved, ~with_daily_owner, simulation, size)
    by_day = _set_values(resolved, with_daily_owner, simulation, size)
    cva_shares = {
        valued: CvaShares(valued, is_daily[valued.sets]) for valued in (on_the_grid, by_day) if valued and contributions
    }
    recorder = Recorder(profiles, rows, simulation, gross, cva_shares)

    if on_the_grid:
        for day in simulation.days[dates.start : dates.stop].tolist():
            for net in on_the_grid.next_day(day):
                recorder.see_batch(day, on_the_grid, net)
            recorder.end_day(day)
    daily = DailyExposure(by_day, rows, horizons.year, level) if by_day else None
    if daily:
        assert dates == range(len(simulation.days))
        daily.run(recorder)

    figures = pd.DataFrame(np.nan, index=range(rows.count), columns=FIGURES).assign(
        last_payment=last_payment, daily=is_daily
    )
    if dates.start == 0:
        horizon = np.minimum(last_payment, horizons.year)
        figures["eepe_se"] = measures.eepe_error(profiles.ee_sums, simulation.draws.paths, simulation.days, horizon)
    if daily:
        figures.update(
            daily_figures(daily, last_payment, resolved, horizons, simulation.draws.paths)[is_daily[daily.rows]]
        )

    spikes = _first_year_of_margined_sets(daily, resolved, horizons.year)
    shares = trade_shares(cva_shares, profiles, daily, is_daily, horizons) if contributions else pd.DataFrame()

    only_owners = rows.owner[rows.only_sets]
    profiles.array[only_owners] = profiles.array[rows.only_sets]
    repeated = np.arange(rows.count)
    repeated[only_owners] = rows.only_sets
    return Revaluation(profiles.array, figures.iloc[repeated].reset_index(drop=True), spikes, shares)


def eepe_of_sets(resolved: ResolvedBook, simulation: Simulation, batch: int) -> Floats:
    """EEPE by [set] as `revalue` leads to it, and nothing else. The simulation may stop after the first year."""
    rows, horizons = Rows(np.arange(len(resolved.sets))), Horizons.of(resolved.as_of, simulation.days)
    is_daily, eepe = _is_daily(resolved, rows, horizons)[: rows.sets], np.zeros(rows.sets)
    days, size = simulation.days[: horizons.dates_in_year], _in_cache(batch, simulation)
    if valued := _set_values(resolved, ~is_daily, simulation, size):
        ee = np.zeros((len(valued.sets), len(days)))
        for date, day in enumerate(days.tolist()):
            for net in valued.next_day(day):
                ee[net.rows, date] = np.maximum(net.values, 0, out=net.values).mean(axis=1)
        eepe[valued.sets] = first_year_eepe(ee, days, valued.last_payment, horizons)
    if valued := _set_values(resolved, is_daily, simulation, size):
        daily = DailyExposure(valued, rows, horizons.year, level=None)
        daily.run(observer=None)
        eepe[valued.sets] = first_year_eepe(daily.ee, daily.days, valued.last_payment, horizons)
    return eepe


def values_of_one_set(resolved: ResolvedBook, simulation: Simulation, days: Ints) -> Floats:
    """Its value less collateral [day, path], on any days up to the grid's last."""
    one, values = SetValues(resolved, np.array([0]), simulation, batch=1), {}
    wanted = {day for day in days.tolist() if len(one.alive(day))}
    year = Horizons.of(resolved.as_of, simulation.days).year
    margined, last = bool(one.terms.margined[0]), max(wanted, default=-1)
    for day in range(min(last, year) + 1) if margined else wanted:
        [net] = one.next_day(day)
        if day in wanted:
            [values[day]] = net.values
    if margined and last > year:
        later = LaterYears(one, year)
        for left, right in pairwise(waypoints(simulation, year, last).tolist()):
            [last_call] = (period.call for period in later.latest.values())
            for day in (day for day in wanted if left < day <= right):
                [period] = later.on(day, {0: last_call}).values()
                values[day] = period.value - period.cover
            if last_call:  # only a minimum transfer has to be followed from one waypoint to the next
                later.advance(right)
    return np.array([values.get(day, np.zeros(simulation.draws.paths)) for day in days.tolist()])


def _is_daily(resolved: ResolvedBook, rows: Rows, horizons: Horizons) -> Bools:
    """[row]: margined sets, sets that end within the year, and the counterparties that have either."""
    last_payment = resolved.last_payment
    by_set = (last_payment > 0) & (resolved.sets.margined | (last_payment <= horizons.year))
    return rows.with_counterparties(by_set.astype(np.int64)) > 0


def _set_values(resolved: ResolvedBook, chosen: Bools, simulation: Simulation, batch: int) -> SetValues | None:
    return SetValues(resolved, np.flatnonzero(chosen), simulation, batch) if chosen.any() else None


def _in_cache(batch: int, simulation: Simulation) -> int:
    """A batch whose values stay in the processor's cache from one pass over them to the next."""
    return min(batch, max(_VALUES_IN_CACHE // simulation.draws.paths, _SMALLEST_BATCH))


def _first_year_of_margined_sets(daily: DailyExposure | None, resolved: ResolvedBook, year: int) -> pd.DataFrame:
    margined = np.flatnonzero(resolved.sets.margined & (resolved.last_payment > 0))
    ee = daily.ee[daily.rows.searchsorted(margined), : year + 1] if daily else np.empty((0, 0))
    position, day = np.indices(ee.shape).reshape(2, -1)
    return pd.DataFrame({"row": margined[position], "day": day.astype(np.int16), "ee": ee.ravel().astype(np.float32)})
