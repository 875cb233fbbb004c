"""Which days count how much in EEPE and in CVA, and so each trade's share of those."""

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Floats, Ints
from scengen.exposure import measures
from scengen.exposure.daily.exposure import DailyExposure, SampledSets
from scengen.exposure.daily.gap_shares import gap_weights
from scengen.exposure.figures import Horizons
from scengen.exposure.profiles import Profiles
from scengen.exposure.set_values import NetValues, SetValues
from scengen.exposure.shares import Shares


class CvaShares:
    """CVA's weights are known beforehand, so these follow the revaluation itself. `is_daily` is by row."""

    def __init__(self, valued: SetValues, is_daily: Bools) -> None:
        self.shares, self._valued, self._is_daily = Shares(valued), valued, is_daily
        self._grid = valued.simulation.days
        self._every_day = np.arange(self._grid[-1] + 1)

    def see_day(self, day: int, net: NetValues, deflator: Floats) -> None:
        on_the_grid = self._weights(self._grid, np.flatnonzero(self._grid == day)).sum(axis=1)
        day_weights = np.where(self._is_daily, self._weights(self._every_day, np.array([day])).sum(axis=1), on_the_grid)
        self.shares.add_day(day, net, day_weights, deflator / len(deflator))

    def see_gap(self, sampled: SampledSets) -> None:
        day_weights = self._weights(self._every_day, sampled.gap.days) * sampled.from_the_nearer
        found = {}
        for position, (row, days) in enumerate(sampled.days.items()):
            if (agreement := self._valued.agreements[row]) and day_weights[row].any():
                found[row] = gap_weights(days, agreement, day_weights[row, : len(days)], sampled.deflators)
                sampled.payments.add_shares(position, found[row].on_flows, self.shares.total)
        for side, waypoint in enumerate((sampled.gap.left, sampled.gap.right) if found else ()):
            on_move = np.array([weights.on_move[side] for weights in found.values()])
            on_value_before = np.array([weights.on_value_before[side] for weights in found.values()])
            self.shares.add_margin_periods(waypoint, np.array(list(found)), on_move, on_value_before)

    def _weights(self, days: Ints, dates: Ints) -> Floats:
        """[row, date]; 0 for a set without credit terms."""
        terms = self._valued.terms
        return np.nan_to_num(measures.cva_weights(days, dates, terms.hazard_rate, terms.recovery))


def trade_shares(
    cva_shares: dict[SetValues, CvaShares],
    profiles: Profiles,
    daily: DailyExposure | None,
    is_daily: Bools,
    horizons: Horizons,
) -> pd.DataFrame:
    """By trade: `eepe` and `cva`."""
    eepe, cva = np.zeros((2, len(next(iter(cva_shares)).row_of_trade)))
    for valued, of_cva in cva_shares.items():
        grid, horizon = valued.simulation.days[: horizons.dates_in_year], np.minimum(valued.last_payment, horizons.year)
        on_the_grid, by_day = np.flatnonzero(~is_daily[valued.sets]), np.flatnonzero(is_daily[valued.sets])
        days = np.union1d(grid, np.arange(horizons.year + 1 if len(by_day) else 0))
        weights = np.zeros((len(valued.sets), len(days)))
        grid_ee = profiles.statistics["ee"][valued.sets[on_the_grid], : len(grid)]
        weights[np.ix_(on_the_grid, days.searchsorted(grid))] = measures.eepe_weights(
            grid_ee, grid, horizon[on_the_grid]
        )
        if daily and len(by_day):
            daily_ee = daily.ee[daily.rows.searchsorted(valued.sets[by_day]), : horizons.year + 1]
            weights[by_day, : daily_ee.shape[1]] = measures.eepe_weights(daily_ee, daily.days, horizon[by_day])
        eepe, cva = eepe + _eepe_shares(valued, days, weights), cva + of_cva.shares.total
    return pd.DataFrame({"eepe": eepe, "cva": cva})


def _eepe_shares(valued: SetValues, days: Ints, weights: Floats) -> Floats:
    """[trade], given EEPE's weights [row, day]. Only the first pass showed which days set the running maximum."""
    shares, paths = Shares(valued), valued.simulation.draws.paths
    valued.start_again()
    last_that_counts = int(np.flatnonzero(weights.any(axis=0)).max(initial=-1))
    for day, day_weights in zip(days[: last_that_counts + 1].tolist(), weights.T, strict=False):
        if day_weights.any() or valued.terms.margined.any():  # a margin account needs every day
            for net in valued.next_day(day):
                shares.add_day(day, net, day_weights, np.full(paths, 1 / paths))
    return shares.total


def contributions_table(
    shares: pd.DataFrame, summary: pd.DataFrame, margined: "pd.Series[str]", alpha: float
) -> pd.DataFrame:
    """From each live trade's netting_set, trade_id, eepe and cva. The sets named as `margined` get one more row."""
    figures = summary.set_index("netting_set")[["ead", "cva"]]
    by_trade = pd.DataFrame({"ead": alpha * shares["eepe"], "cva": shares["cva"]})
    known = by_trade.where(figures.loc[shares["netting_set"]].notna().to_numpy())
    of_trades = pd.concat([shares[["netting_set", "trade_id"]], known], axis=1)
    left_over = (figures - known.groupby(shares["netting_set"]).sum())[lambda table: table.index.isin(margined)]
    table = pd.concat([of_trades, left_over.reset_index()], ignore_index=True)
    in_order = np.argsort(figures.index.get_indexer(pd.Index(table["netting_set"])), kind="stable")
    return table.iloc[in_order].reset_index(drop=True)
