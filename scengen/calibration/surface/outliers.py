"""Quotes that are out of line with their neighbours: a single one, a whole column (tenor) or a whole row (expiry).

The model's errors cannot tell, because three factors can bend to fit a bad column at the surface's rim. Doubt grows
smoothly with the distance, so that a small change in the quotes cannot make the fit jump. Distances are in
ln(volatility).
"""

from dataclasses import dataclass

import numpy as np

from scengen.arrays import Floats
from scengen.market.surface import Surface, years

# The distances at which doubt begins, and at which it is complete. On 73 real surfaces no row or column lay further
# than 0.06, except the first expiry, which a crisis or an election moved by up to 0.26.
_LINE_LIMITS, _QUOTE_LIMITS = (0.07, 0.14), (0.1, 0.2)
_FIRST_EXPIRY_ALLOWANCE = 0.2
_FEWEST_LINES, _FEWEST_QUOTES_A_LINE = 4, 3


@dataclass(frozen=True)
class Screened:
    """By [quote]."""

    doubt: Floats  # from 0 to 1
    vols: Floats  # the quote, moved by that share of the way to what its neighbours imply


@dataclass(frozen=True)
class _Neighbours:
    """What the two nearest quotes along one axis say of each [quote]. NaN where the line has too few."""

    implied: Floats
    distance: Floats  # by which it lies outside the range that they allow


def screen(surface: Surface) -> Screened:
    expiries, tenors = years(surface.points).T
    log_vols = np.log(surface.vols)
    in_row, in_column = _neighbours(log_vols, expiries, tenors), _neighbours(log_vols, tenors, expiries)

    allowance = np.where(expiries == expiries.min(), _FIRST_EXPIRY_ALLOWANCE, 0)
    # Within the year a central bank can set the short tenors far apart, so columns are judged on later expiries.
    later_distances = np.where(expiries >= 1, in_row.distance, np.nan)
    column_doubt = np.interp(_median_by(tenors, later_distances), _LINE_LIMITS, (0, 1))
    row_doubt = np.interp(_median_by(expiries, in_column.distance) - allowance, _LINE_LIMITS, (0, 1))
    # A single quote must stand out along both axes.
    own_distance = np.minimum(in_row.distance, in_column.distance)
    own_doubt = np.interp(np.nan_to_num(own_distance), _QUOTE_LIMITS, (0, 1))

    after_rows = log_vols + row_doubt * np.nan_to_num(in_column.implied - log_vols)
    doubt_in_row = np.maximum(column_doubt, own_doubt)
    screened = after_rows + doubt_in_row * np.nan_to_num(in_row.implied - after_rows)
    return Screened(np.maximum(row_doubt, doubt_in_row), np.exp(screened))


def _neighbours(values: Floats, lines: Floats, places: Floats) -> _Neighbours:
    """Quotes with the same `lines` are ordered by `places`, in years.

    An inner quote may lie anywhere between the two beside it. An outer one may also continue their trend, in
    years or in their logarithm.
    """
    implied, distance = np.full(len(values), np.nan), np.full(len(values), np.nan)
    for line in np.unique(lines):
        members = np.flatnonzero(lines == line)
        if len(np.unique(places[members])) < max(_FEWEST_LINES, len(members)):
            continue
        own = members[np.argsort(places[members])]
        before, after = np.concatenate([own[[2]], own[:-1]]), np.concatenate([own[1:], own[[-3]]])
        rise = values[after] - values[before]
        implied[own], straight = (
            values[before] + rise * (scale[own] - scale[before]) / (scale[after] - scale[before])
            for scale in (np.log(places), places)
        )
        allowed = np.array([values[before], values[after], implied[own], straight])
        distance[own] = np.abs(values[own] - np.clip(values[own], allowed.min(axis=0), allowed.max(axis=0)))
    return _Neighbours(implied, distance)


def _median_by(lines: Floats, distances: Floats) -> Floats:
    """For each [quote], its line's median distance; 0 where too few are known."""
    medians = np.zeros(len(lines))
    for line in np.unique(lines):
        known = distances[(lines == line) & np.isfinite(distances)]
        if len(known) >= _FEWEST_QUOTES_A_LINE:
            medians[lines == line] = np.median(known)
    return medians
