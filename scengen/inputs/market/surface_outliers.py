"""Finds swaption quotes that lie out of line: single ones, and whole rows or columns."""

from collections.abc import Iterator

import numpy as np

from scengen.arrays import Bools, Floats
from scengen.errors import some
from scengen.market.dates import Tenor
from scengen.market.quotes import VolQuotes

# As ratios of volatilities.
SPIKE, LINE_SPIKE, EDGE_SPIKE = 1.5, 1.2, 1.25
_SHORT_EXPIRY = 0.25  # years; one event, such as an election, can set a shorter expiry apart
_LIVELY = 1.05  # a line that ranges this far is not flat by design
_FEWEST_IN_LINE = 3


def outlying_volatilities(surface: VolQuotes) -> Iterator[str]:
    """Each finding, worded to follow "the quotes"."""
    expiries, tenors = (
        sorted(set(axis), key=lambda text: Tenor.parse(text).years) for axis in (surface.expiries, surface.tenors)
    )
    rows, columns = ({text: place for place, text in enumerate(axis)} for axis in (expiries, tenors))
    places = [rows[text] for text in surface.expiries], [columns[text] for text in surface.tenors]
    log_vols = np.full((len(expiries), len(tenors)), np.nan)
    log_vols[places] = np.log(surface.values)

    if len(spikes := np.flatnonzero(_spikes(log_vols)[places])):
        scale, unit = (1e4, " bp") if surface.kind == "normal_vol" else (100, "%")
        names = [f"{surface.expiries[n]}x{surface.tenors[n]} ({surface.values[n] * scale:.1f}{unit})" for n in spikes]
        yield f"lie far from their neighbours at {some(names)}"
    limits = [np.log(SPIKE) if Tenor.parse(expiry).years < _SHORT_EXPIRY else 0.0 for expiry in expiries]
    yield from _outlying_lines(log_vols, [f"{expiry} x all" for expiry in expiries], limits)
    yield from _outlying_lines(log_vols.T, [f"all x {tenor}" for tenor in tenors], [0.0] * len(tenors))


def _outlying_lines(lines: Floats, names: list[str], least_limits: list[float]) -> Iterator[str]:
    """`lines` is ln of the volatilities, [line, place along it]."""
    stuck = [name for place, name in enumerate(names) if _is_stuck(lines, place)]
    if stuck:
        yield f"are the same along {some(stuck)}, though those beside them vary"
    apart = [name for place, name in enumerate(names) if _lies_apart(lines, place, least_limits[place])]
    if others := [name for name in apart if name not in stuck]:
        yield f"lie far from those beside them along {some(others)}"


def _spikes(log_vols: Floats) -> Bools:
    """[expiry, tenor]: whether a quote lies beyond all four of its neighbours."""
    padded = np.pad(log_vols, 1, constant_values=np.nan)
    around = np.array([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]])
    # Surfaces are steepest at their rim, where a quote must therefore stand out more.
    limit = np.log(SPIKE) * np.array([np.inf, 4, 3, 1.5, 1])[(~np.isnan(around)).sum(axis=0)]
    return np.asarray(np.maximum(log_vols - np.fmax.reduce(around), np.fmin.reduce(around) - log_vols) > limit)


def _is_stuck(lines: Floats, place: int) -> bool:
    quoted = ~np.isnan(lines[place])
    if quoted.sum() < _FEWEST_IN_LINE or np.ptp(lines[place, quoted]) > 0:
        return False
    beside = [lines[other, quoted] for other in (place - 1, place + 1) if 0 <= other < len(lines)]
    return any(np.fmax.reduce(line) - np.fmin.reduce(line) > np.log(_LIVELY) for line in beside)


def _lies_apart(lines: Floats, place: int, least_limit: float) -> bool:
    """Whether most of a line's quotes lie to one side of where the lines beside it would put them."""
    if len(lines) < 3:
        return False
    own = lines[place]
    if 0 < place < len(lines) - 1:
        left, right = lines[place - 1], lines[place + 1]
        low, high, limit = np.minimum(left, right), np.maximum(left, right), np.log(LINE_SPIKE)
    else:
        # An edge may carry on the slope between the next two lines, and more steeply.
        near, far = (lines[1], lines[2]) if place == 0 else (lines[-2], lines[-3])
        reach = near + 3 * (near - far)
        low, high, limit = np.minimum(near, reach), np.maximum(near, reach), np.log(EDGE_SPIKE)
    beyond = own - np.clip(own, low, high)
    known = beyond[~np.isnan(beyond)]
    return bool(len(known) >= _FEWEST_IN_LINE and abs(np.median(known)) > max(limit, least_limit))
