"""Initial margin on every path and day: IM = max(k × 2.326 × √(gᵀCg) − threshold, 0).

g is the slope of the set's value in the state, with all fixings held, and C is the state's covariance over 14 calendar
days. The scale k is `im_today` over the model's figure today, or else 1.

Slopes cost several times what values do. So √(gᵀCg) is found anew on each day of the first year, on which EAD rests,
then each week or fortnight, on the grid's dates, and when much of the set fixes or ends. Each path keeps it between.
"""

from dataclasses import dataclass

import numpy as np

from scengen.arrays import Floats, Ints, Singles
from scengen.compiled import lanes
from scengen.compiled.loops import compiled
from scengen.exposure.margin.delay import Delay
from scengen.exposure.terms import NettingSets
from scengen.market.dates import ALL_DAYS, YEAR
from scengen.models.correlation import lower_root
from scengen.models.gaussian import Gaussian
from scengen.valuation.valuer import Valuer
from scengen.valuation.visits import Values, Visits

HORIZON = 14  # calendar days
QUANTILE = 2.326  # of the normal law, at 99%
SCALE_BOUNDS = 0.1, 10.0  # the model's figure may be near zero, as for a book that is hedged today

_WEEKLY_FROM, _FORTNIGHTLY_FROM = 53 * 7, 156 * 7  # days
_FORTNIGHT, _DAYS_AHEAD = 14, 112
_SLOPES_AT_ONCE, _WIDTH = 2**22, 32


@dataclass(frozen=True)
class MarginOnPaths:
    """Of those among a batch's visits whose sets have initial margin."""

    visits: Ints
    amount: Singles  # [visit, path], that day's
    held: Singles  # what the bank holds at a default on that day, which is the amount of a margin period before
    deviation_then: Singles  # √(gᵀCg) on that earlier day
    mean_before: Floats  # [visit]: the mean value less all other collateral


def deviations(valuer: Valuer, visits: Visits) -> Singles:
    """√(gᵀCg) by [visit, path]."""
    simulation, model = valuer.simulation, valuer.simulation.model
    found = np.empty((len(visits), simulation.draws.paths), dtype=np.float32)
    size = max(1, _SLOPES_AT_ONCE // (len(model.initial_state) * simulation.draws.paths))
    for first in range(0, len(visits), size):
        some = visits[first : first + size]
        slopes, times = valuer.slopes(some), some.days / YEAR
        if not isinstance(model.reporting, Gaussian):
            slopes *= model.reporting.noise_scale(simulation.states(model.currencies[0], some.days))[some.day_number]
        roots = lower_root(model.move_covariance(times, times + HORIZON / YEAR)).astype(np.float32)
        _fill_variances(slopes, roots, some.day_number, found[first : first + size])
    return np.sqrt(found, out=found)


def scales_and_margins_today(terms: NettingSets, valuer: Valuer) -> tuple[Floats, Floats]:
    """By [set]: k, and today's initial margin. They are NaN without initial margin."""
    rows, modelled = np.flatnonzero(terms.has_initial_margin), np.full(len(terms), np.nan)
    if len(rows):
        modelled[rows] = QUANTILE * deviations(valuer, Visits(rows, 0 * rows))[:, 0].astype(float)
    ratio = np.clip(terms.im_today / np.maximum(modelled, np.finfo(np.float32).tiny), *SCALE_BOUNDS)
    scales = np.where(np.isnan(terms.im_scale), np.nan_to_num(ratio, nan=1.0), terms.im_scale)
    return np.where(terms.has_initial_margin, scales, np.nan), np.maximum(scales * modelled - terms.im_threshold, 0)


def renewal_days(grid: Ints) -> Ints:
    """[day]: the latest day on which √(gᵀCg) was found anew for every set."""
    days = np.arange(grid[-1] + 1)
    stride = np.select([days < _WEEKLY_FROM, days < _FORTNIGHTLY_FROM], [1, 7], _FORTNIGHT)
    return np.maximum.accumulate(days * ((days % stride == 0) | np.isin(days, grid)))


class _KeptDeviations:
    """For each of a walk's visits, the `deviations` of its set's first visit since the latest renewal."""

    def __init__(self, visits: Visits, valuer: Valuer) -> None:
        (row, day), today = valuer.turning_days(), visits.row * ALL_DAYS
        turns = np.append(-1, row * ALL_DAYS + day.clip(0))
        turn = turns[turns.searchsorted(today + visits.day, side="right") - 1] - today
        renewal = np.maximum(renewal_days(valuer.simulation.days)[visits.day], turn)
        _, first, position = np.unique(today + renewal, return_index=True, return_inverse=True)
        due = np.sort(first)
        self._valuer, self._due, self._sources = valuer, visits[due], due.searchsorted(first)[position]
        # The rows of `_found` are those of the visits that are due, from the number `_first` on.
        self._first, self._found = 0, np.empty((0, valuer.simulation.draws.paths), dtype=np.float32)

    def of_next(self, visits: Visits) -> Singles:
        """[visit, path]. A call costs Python much, so it finds some of the following weeks' as well."""
        sources, self._sources = np.split(self._sources, [len(visits)])
        if (needed := int(sources.max()) + 1) > (stop := self._first + len(self._found)):
            oldest, soon = self._due.day.searchsorted(
                [visits.day[0] - _FORTNIGHT, visits.day[0] + _DAYS_AHEAD]
            ).tolist()
            ahead = min(soon, stop + _SLOPES_AT_ONCE // self._found.shape[1])
            new = deviations(self._valuer, self._due[stop : max(needed, ahead)])
            self._first, self._found = oldest, np.concatenate([self._found[oldest - self._first :], new])
        return np.asarray(self._found[sources - self._first])


class InitialMargin:
    """What the bank holds comes off its exposure. What it posts is segregated, so it only lowers what the bank owes."""

    def __init__(self, terms: NettingSets, valuer: Valuer, visits: Visits) -> None:
        self._terms, self._has_margin = terms, terms.has_initial_margin
        self._kept = _KeptDeviations(visits[np.flatnonzero(self._has_margin[visits.row])], valuer)
        self._multiples = QUANTILE * scales_and_margins_today(terms, valuer)[0]
        self._deviations = Delay(self._has_margin, terms.look_back, valuer.simulation.draws.paths)

    def take_off(self, visits: Visits, values: Values) -> MarginOnPaths | None:
        """From the values less all other collateral, in place."""
        if not len(chosen := np.flatnonzero(self._has_margin[visits.row])):
            return None
        own = visits[chosen]
        now = self._kept.of_next(own)
        then = self._deviations.earlier(own, Values(np.zeros(len(own)), now)).spread
        of_sets = self._multiples, self._terms.im_threshold, self._terms.im_received, self._terms.im_posted
        found = MarginOnPaths(chosen, now, np.empty_like(now), then, np.empty(len(own)))
        _take_off(
            chosen, np.array(of_sets, dtype=np.float32)[:, own.row], then, values, now, found.held, found.mean_before
        )
        return found


@compiled
def _fill_variances(slopes: Singles, roots: Singles, day_numbers: Ints, variances: Singles) -> None:
    """|Rᵀg|², with the lower roots R by [day, i, j]."""
    rows = slopes.shape[1]
    own = np.empty((rows, _WIDTH), dtype=np.float32)
    for visit, day in enumerate(day_numbers):
        for first in range(0, slopes.shape[2], _WIDTH):
            for i in range(rows):
                lanes.store(own, (i, 0), lanes.load(slopes, (visit, i, first), _WIDTH, 0))
            variance = lanes.repeated(np.float32(0), _WIDTH)
            for j in range(rows):
                along = lanes.repeated(np.float32(0), _WIDTH)
                for i in range(j, rows):
                    along += roots[day, i, j] * lanes.load_inside(own, (i, 0), _WIDTH)
                variance += along * along
            lanes.store(variances, (visit, first), variance)


@compiled
def _take_off(
    chosen: Ints, terms: Singles, then: Singles, values: Values, now: Singles, held: Singles, mean_before: Floats
) -> None:
    """`terms` is by [(multiple, threshold, is received, is posted), visit]. Deviations `now` become amounts."""
    zero = np.float32(0)
    for position, visit in enumerate(chosen):
        multiple, threshold, is_received, is_posted = terms[:, position]
        centre, spread, total = np.float32(values.centre[visit]), values.spread[visit], zero
        for path in range(len(spread)):
            value, margin = spread[path] + centre, max(multiple * then[position, path] - threshold, zero)
            held[position, path] = is_received * margin
            spread[path] = max(value - is_received * margin, zero) + min(value + is_posted * margin, zero)
            now[position, path] = max(multiple * now[position, path] - threshold, zero)
            total += value
        values.centre[visit], mean_before[position] = 0.0, total / len(spread)
