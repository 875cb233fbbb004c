"""A counterparty's peak PFE against its limits, band by band. Amounts are in the reporting currency."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scengen.arrays import Floats, Ints
from scengen.errors import Notice, some
from scengen.exposure.tables import Tables, spans_of_counterparties
from scengen.figures.bands import BAND, band_names
from scengen.labels import positions_among
from scengen.market.dates import ALL_DAYS, Tenor, day_numbers, iso_dates

# What `Usage.of` reads of the exposure.
NEEDED = ("set_exposure", "counterparty_exposure", "spans", "counterparty_spans")


@dataclass(frozen=True)
class Usage:
    """What counts against limits. Days count from the day `as_of`."""

    as_of: int
    spans: pd.DataFrame  # counterparty, first, last, peak_pfe, peak_day
    add_ons: pd.DataFrame  # counterparty, last, amount
    cut_short: "pd.Series[int]"  # by counterparty whose trades outlive the grid, the last day that was simulated

    @classmethod
    def of(cls, exposure: Tables, add_ons: pd.DataFrame, as_of: int) -> "Usage":
        """`add_ons` has `counterparty`, `maturity_date` and `limit_amount`. `exposure` may hold no table at all."""
        spans = unfinished = pd.DataFrame(columns=["counterparty", "first", "last", "peak_pfe", "peak_day"])
        if exposure:
            spans, owners = spans_of_counterparties(exposure), exposure["counterparty_exposure"]
            unfinished = spans[spans["counterparty"].isin(owners["counterparty"][owners["lifetime_epe"].isna()])]
        last = day_numbers(add_ons["maturity_date"]) - as_of if len(add_ons) else np.zeros(0, np.int64)
        counted = add_ons[["counterparty"]].assign(last=last, amount=add_ons["limit_amount"])
        return cls(as_of, spans, counted, unfinished.groupby("counterparty")["last"].max())


def limit_table(bands: pd.DataFrame, usage: Usage) -> pd.DataFrame:
    """The `bands` in order, each with the highest PFE plus add-ons on any of its days.

    A span that a band only touches counts whole, with the add-ons of its first day in the band. A band that starts
    after the grid has ended has no peak, unless the trades have ended too.
    """
    table = _with_days(bands, usage.as_of)
    names = pd.Index(table["counterparty"].unique())
    owner, first, last = (
        positions_among(table["counterparty"], names),
        table["first"].to_numpy(),
        table["last"].to_numpy(),
    )
    spans = usage.spans[usage.spans["counterparty"].isin(names)]
    of_span, pfe = positions_among(spans["counterparty"], names), spans["peak_pfe"].to_numpy(float)
    begins, ends, pfe_day = (spans[name].to_numpy(np.int64) for name in ("first", "last", "peak_day"))
    outstanding = _Outstanding(usage.add_ons[usage.add_ons["counterparty"].isin(names)], names)

    peak, peak_day = outstanding.on(owner, first), first.copy()
    # Every counterparty's first band, then every second one, and so on.
    for rows in table.groupby(table.groupby("counterparty").cumcount()).indices.values():
        band_of_owner = np.full(len(names), -1)
        band_of_owner[owner[rows]] = rows
        band = band_of_owner[of_span]
        inside = np.flatnonzero((band >= 0) & (begins <= last[band]) & (ends >= first[band]))
        total = pfe[inside] + outstanding.on(of_span[inside], np.maximum(begins[inside], first[band[inside]]))
        highest = pd.Series(total).groupby(band[inside]).idxmax().to_numpy(np.int64)
        peak[band[inside[highest]]], peak_day[band[inside[highest]]] = total[highest], pfe_day[inside[highest]]

    limit = table["limit"].to_numpy(float)
    # Add-ons alone may break a limit, whatever the grid leaves unseen.
    peak[(first > usage.cut_short.reindex(table["counterparty"]).to_numpy(float)) & (peak <= limit)] = np.nan
    return table[BAND].assign(
        peak=peak,
        peak_date=pd.Series(iso_dates(usage.as_of + peak_day), dtype="str").where(peak > 0),
        headroom=limit - peak,
        utilisation=np.divide(peak, limit, out=np.where(peak == 0, 0.0, np.nan), where=limit > 0),
        breach=peak > limit,
    )


def changed_bands(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """Of two tables of the same bands, those whose peak moves by more than rounding."""
    table = after[BAND].assign(
        peak_before=before["peak"].to_numpy(),
        peak_after=after["peak"],
        headroom_after=after["headroom"],
        breach_after=after["breach"],
    )
    is_same = np.isclose(table["peak_after"], table["peak_before"], rtol=1e-9, atol=1e-6, equal_nan=True)
    return table[~is_same].reset_index(drop=True)


def worsened(changed: pd.DataFrame) -> pd.DataFrame:
    """The rows of `changed_bands` in which a limit is broken anew, or by more than it was."""
    return changed[changed["breach_after"] & ~(changed["peak_after"] < changed["peak_before"])]


def reach_notices(bands: pd.DataFrame, usage: Usage) -> list[Notice]:
    """Of exposure that outlasts its bands, and of bands that outlast the grid."""
    last_band = _with_days(bands, usage.as_of).groupby("counterparty")["last"].max()
    exposed = usage.spans[usage.spans["peak_pfe"] > 0].groupby("counterparty")["first"].max()
    add_ons = usage.add_ons.groupby("counterparty")["last"].max()
    ends = np.maximum(*(days.reindex(last_band.index, fill_value=0).to_numpy(np.int64) for days in (exposed, add_ons)))
    notices = []
    if names := list(last_band.index[ends > last_band]):
        notices.append(Notice("no-limit", f"These have exposure after their last band, with no limit: {some(names)}."))
    if names := list(last_band.index[last_band > usage.cut_short.reindex(last_band.index).astype(float)]):
        message = "The grid ends before these counterparties' trades and bands do, so a later breach would go unseen"
        notices.append(Notice("unseen-limit", f"{message}: {some(names)}."))
    return notices


def breach_notices(table: pd.DataFrame) -> list[Notice]:
    """One for all the broken bands, with the least headroom first."""
    broken = table[table["breach"]].sort_values("headroom")
    bands = [f"{band} by {-room:,.0f}" for band, room in zip(band_names(broken), broken["headroom"], strict=True)]
    return [Notice("limit-breach", f"{len(bands):,} limit(s) are broken: {'; '.join(bands[:5])}.")] if bands else []


class _Outstanding:
    """What a counterparty's add-ons come to on a day. Each counts up to and on its last."""

    def __init__(self, add_ons: pd.DataFrame, names: "pd.Index[str]") -> None:
        keys = positions_among(add_ons["counterparty"], names) * ALL_DAYS + add_ons["last"].to_numpy(np.int64)
        order = np.argsort(keys)
        self._keys, self._sums = keys[order], np.append(0.0, add_ons["amount"].to_numpy(float)[order].cumsum())

    def on(self, owner: Ints, day: Ints) -> Floats:
        first, stop = (self._keys.searchsorted(owner * ALL_DAYS + bound) for bound in (day, ALL_DAYS))
        return np.asarray(self._sums[stop] - self._sums[first])


def _with_days(bands: pd.DataFrame, as_of: int) -> pd.DataFrame:
    """In order, with each band's `first` and `last` day. A counterparty's first band starts today."""
    ends = {until: Tenor.parse(until).after(as_of) - as_of if until else ALL_DAYS for until in set(bands["until"])}
    table = bands[BAND].assign(last=bands["until"].map(ends).astype(np.int64))
    table = table.sort_values(["counterparty", "last", "until"], ignore_index=True)
    after_the_one_before = table.groupby("counterparty")["last"].shift(fill_value=-1) + 1
    return table.assign(first=np.minimum(after_the_one_before, table["last"]))  # 4W and 1M may end on the same day
