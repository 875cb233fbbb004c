"""Walk some netting sets through time, and keep what was asked for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Floats, Ints
from scengen.exposure import measures
from scengen.exposure.contributions import SeriesShares, eepe_shares
from scengen.exposure.days.daily_series import DailySeries, Reduced
from scengen.exposure.days.errors import eepe_by_block, relative_errors, standard_error
from scengen.exposure.days.looks import Looks
from scengen.exposure.days.nodes import Nodes, Statistic
from scengen.exposure.days.schedule import Schedule
from scengen.exposure.days.spans import Spans
from scengen.exposure.margin.initial_margin import scales_and_margins_today
from scengen.exposure.measures import Horizons
from scengen.exposure.profiles import Profiles
from scengen.exposure.resolved_book import ResolvedBook
from scengen.exposure.shares import SingleTrades
from scengen.exposure.walk import Batch, Walk
from scengen.market.dates import YEAR
from scengen.simulation.paths import Simulation


@dataclass(frozen=True)
class Wanted:
    """What a revaluation finds besides the daily figures."""

    quantile: float
    profiles: bool = True
    gross: bool = False
    shares: bool = False  # each trade's, of EEPE and of the discounted series


@dataclass(frozen=True)
class Revaluation:
    """Tables by the `row` of a set or of a counterparty, which only has spans if it has several sets."""

    sets: pd.DataFrame
    counterparties: pd.DataFrame
    spans: pd.DataFrame
    counterparty_spans: pd.DataFrame
    relative_errors: pd.DataFrame
    profiles: dict[str, Floats]  # by [set, date]
    counterparty_profiles: dict[str, Floats]  # by [counterparty that has several sets, date]
    series_shares: pd.DataFrame | None
    eepe_shares: Floats | None  # [trade]


def revalue(resolved: ResolvedBook, simulation: Simulation, wanted: Wanted) -> Revaluation:
    walk, horizons = Walk(resolved, simulation), Horizons.of(resolved.as_of, simulation.days)
    (spans, family_spans), recorder = _spans(walk, horizons.year), _Recorder(walk, wanted)
    looks = Looks.take(walk, spans, horizons.year, wanted.quantile, recorder.read, recorder.watch)
    series = DailySeries.of(walk, looks, spans, family_spans, horizons.year)

    ee, horizon = series.sets.first_year, horizons.averaged_days(resolved.last_payment)
    sets = _figures(series.sets, spans, resolved.last_payment, resolved, horizons)
    sets["eepe_se"] = standard_error(eepe_by_block(looks, ee, horizon))
    counterparties = sets.iloc[walk.families.first_set].reset_index(drop=True)
    if len(several := recorder.families_of_several):
        families, last_payment = walk.families, walk.families.largest(resolved.last_payment)
        own = _figures(series.families, family_spans, last_payment, resolved, horizons)
        of_owners = series.families.first_year[families.of_set], horizons.averaged_days(last_payment)[families.of_set]
        own["eepe_se"] = standard_error(families.total(eepe_by_block(looks, *of_owners)))
        counterparties = pd.concat([counterparties.drop(several), own.iloc[several]]).sort_index()
    im_scale, im_today = scales_and_margins_today(walk.terms, walk.valuer)
    return Revaluation(
        sets=sets.assign(im_scale=im_scale, im_held=im_today * walk.terms.im_received),
        counterparties=counterparties,
        spans=_span_table(spans, series.sets),
        counterparty_spans=_span_table(family_spans, series.families),
        relative_errors=relative_errors(looks.first),
        profiles=recorder.profiles.statistics,
        counterparty_profiles=recorder.family_profiles.statistics,
        series_shares=pd.concat([own.table() for own in recorder.shares], ignore_index=True) if wanted.shares else None,
        eepe_shares=eepe_shares(walk, ee, horizon) if wanted.shares else None,
    )


class _Recorder:
    """Keeps the profiles and the trades' shares, as far as they are wanted, while the looks pass."""

    def __init__(self, walk: Walk, wanted: Wanted) -> None:
        self._wanted, self.families_of_several = wanted, np.flatnonzero(walk.families.sizes > 1)
        self.profiles, self.family_profiles = (
            Profiles(rows * wanted.profiles, walk.simulation, wanted.quantile)
            for rows in (len(walk.terms), len(self.families_of_several))
        )
        self._trades = SingleTrades(walk, np.arange(len(walk.resolved.set_of_trade))) if wanted.gross else None
        self.shares: list[SeriesShares] = []

    def read(self, nodes: Nodes, batch: Batch) -> None:
        if not self._wanted.profiles:
            nodes.add(batch)
            return
        places, totals = nodes.add(batch, _add_profiles(self.profiles, batch, self._trades))
        if len(visits := nodes.totals.visits[places]):
            for date, own in self.family_profiles.on_the_grid(visits):
                self.family_profiles.add(self.families_of_several.searchsorted(visits.row[own]), date, totals.part(own))

    def watch(self, walk: Walk, schedule: Schedule, is_watched: Bools) -> Callable[[Batch], None] | None:
        if not self._wanted.shares:
            return None
        self.shares.append(SeriesShares(walk, schedule, is_watched))
        return self.shares[-1].add


def eepe_of_sets(resolved: ResolvedBook, simulation: Simulation) -> Floats:
    """EEPE by [set] as `revalue` gives it, and nothing else. The simulation may stop after the first year."""
    horizons = Horizons.of(resolved.as_of, simulation.days)
    walk, year = (
        Walk(resolved.with_sets_apart(), simulation, int(simulation.days[horizons.dates_in_year - 1])),
        horizons.year,
    )
    spans, family_spans = _spans(walk, year)
    daily = DailySeries.of(walk, Looks.take(walk, spans, year, level=None), spans, family_spans, year).sets
    return measures.first_year_average(measures.effective_ee(daily.first_year), resolved.last_payment, horizons)


def _spans(walk: Walk, year: int) -> tuple[Spans, Spans]:
    """The spans of the sets, and those of the counterparties that have several sets."""
    grid = walk.simulation.days[walk.simulation.days <= walk.until]
    families, margined = walk.families, walk.terms.margined
    last_day, has_margin = families.largest(walk.last_day * families.has_siblings), families.largest(margined * 1) > 0
    return Spans.of(grid, year, walk.last_day, margined), Spans.of(grid, year, last_day, has_margin)


def _add_profiles(profiles: Profiles, batch: Batch, trades: SingleTrades | None) -> Floats:
    """Returns the upper quantile by [visit], and NaN off the grid."""
    known, margin = np.full(len(batch.visits), np.nan), batch.funding.initial_margin
    for date, own in profiles.on_the_grid(batch.visits):
        rows, values = batch.visits.row[own], batch.values.part(own)
        known[own] = profiles.add(rows, date, values)
        if margin:
            mine = slice(*margin.visits.searchsorted([own.start, own.stop]))
            amounts = margin.amount[mine].mean(axis=1, dtype=float)
            profiles.statistics["expected_im"][batch.visits.row[margin.visits[mine]], date] = amounts
        if trades:  # Σ max(trade's value, 0) less collateral is the net value plus what netting took off
            gross = values.on_paths()
            for visit, _, of_trades in trades.values(batch.visits[own]):
                firsts = np.flatnonzero(np.diff(visit, prepend=-1))
                gross[visit[firsts]] -= np.add.reduceat(np.minimum(of_trades.on_paths(), 0), firsts)
            profiles.add_gross(rows, date, gross)
    return known


def _figures(
    daily: Reduced, spans: Spans, last_payment: Ints, resolved: ResolvedBook, horizons: Horizons
) -> pd.DataFrame:
    """The figures of each set or counterparty. One that the grid is too short to give is NaN."""
    ee, whole_life, life = daily.first_year, horizons.covers(last_payment), np.clip(last_payment, 1, horizons.grid_end)
    discount = np.exp(resolved.discount.log_discount(np.arange(ee.shape[1]) / YEAR))
    maturity = measures.effective_maturity(ee, discount, daily.later_sum, last_payment, horizons.calendar_year)
    peak_pfe, peak_day, alive = np.zeros(len(ee)), np.zeros(len(ee), dtype=np.int64), np.diff(spans.starts) > 0
    highest = np.lexsort([-daily.peak_pfe, spans.row])[spans.starts[:-1][alive]]
    peak_pfe[alive], peak_day[alive] = daily.peak_pfe[highest], daily.peak_day[highest]
    return pd.DataFrame(
        {
            "is_alive": alive,
            "peak_ee": daily.peak_ee,
            "peak_pfe": peak_pfe,
            "peak_day": peak_day,
            "epe": measures.first_year_average(ee, last_payment, horizons),
            "eepe": measures.first_year_average(measures.effective_ee(ee), last_payment, horizons),
            "lifetime_epe": np.where(whole_life, daily.lifetime_sum / life, np.nan),
            "lifetime_eepe": np.where(whole_life, daily.effective_sum / life, np.nan),
            "maturity": np.where(whole_life, maturity, np.nan),
            # What maturity × EEPE tends to as the first year's exposure vanishes.
            "later_exposure": np.where(whole_life, daily.later_sum / discount[1:].sum(), np.nan),
            "has_longest_maturity": maturity >= measures.LONGEST_MATURITY,
        }
    )


def _span_table(spans: Spans, daily: Reduced) -> pd.DataFrame:
    means = {statistic.name.lower(): values for statistic, values in zip(Statistic, daily.means.T, strict=False)}
    days = {"first": spans.first, "last": spans.last, "peak_day": daily.peak_day}
    return pd.DataFrame(
        {"row": spans.row, **{n: d.astype(np.int32) for n, d in days.items()}, **means, "peak_pfe": daily.peak_pfe}
    )
