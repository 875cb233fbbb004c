"""The one walk through time: netting sets' values less collateral, a batch of visits at a time."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scengen.arrays import Bools, Floats, Ints, Singles
from scengen.exposure.counterparties import Families
from scengen.exposure.days.schedule import Schedule
from scengen.exposure.margin.collateral import Collateral, Funding, PostedClaims
from scengen.exposure.measures import Horizons
from scengen.exposure.resolved_book import ResolvedBook
from scengen.exposure.terms import NettingSets
from scengen.simulation.paths import Simulation
from scengen.valuation.valuer import Valuer
from scengen.valuation.visits import Values, Visits

_VALUES_IN_A_BATCH = 7 * 2**20  # Python's work for each batch then hardly counts
_FEWEST_VISITS = 64


@dataclass(frozen=True)
class Batch:
    """Its arrays are overwritten by the next batch's."""

    part: slice  # of the walk's visits
    visits: Visits
    values: Values  # less collateral
    deflators: Singles  # [one of the visits' days, path]
    funding: Funding


class Walk:
    """A resolved book on one simulation, up to the grid's date `until` in days, by default the last at hand."""

    def __init__(self, resolved: ResolvedBook, simulation: Simulation, until: int | None = None) -> None:
        self.resolved, self.simulation, self.terms = resolved, simulation, resolved.sets
        self.until = int(simulation.days_at_hand[-1]) if until is None else until
        self.families = Families(self.terms.counterparty)
        self.last_day = np.where(resolved.is_left_out, 0, self.terms.last_day(resolved.last_payment))
        row_of_trade = np.where(self.last_day[resolved.set_of_trade] > 0, resolved.set_of_trade, -1)
        self.valuer = resolved.valuer(row_of_trade, len(self.terms), simulation)
        self.batch_size = _batch_size(simulation.draws.paths)

    @cached_property
    def schedule(self) -> Schedule:
        grid = self.simulation.days
        year_end = int(grid[Horizons.of(self.resolved.as_of, grid).dates_in_year - 1])
        return Schedule.of(self.valuer, self.terms, self.families, self.last_day, self.until, year_end)

    def on_first_paths(self, paths: int, is_wanted: Bools) -> "Walk":
        """The same on fewer paths, for those sets."""
        other = copy(self)
        other.simulation, other.batch_size = self.simulation.on_first_paths(paths), _batch_size(paths)
        other.valuer = self.valuer.on(other.simulation, is_wanted)
        return other

    def batches(self, visits: Visits) -> Iterator[Batch]:
        """A set that calls margin needs a visit on every day from 0, because each day's balance rests on the last."""
        agreements, claim_of_trade = None, self.resolved.claim_of_trade
        if claim_of_trade is not None and self.terms.calls_margin[visits.row].any():
            agreements = self.resolved.valuer(claim_of_trade, len(self.terms), self.simulation)
        if (known := self.resolved.known) and known.has_any(visits):
            values = known.batches(self.valuer, visits, self.batch_size)
        else:
            values = self.valuer.batches(visits, self.batch_size)
        return less_collateral(visits, values, self.terms, self.valuer, agreements)


def less_collateral(
    visits: Visits,
    batches: Iterator[tuple[slice, Values]],
    terms: NettingSets,
    valuer: Valuer,
    agreements: Valuer | None,
) -> Iterator[Batch]:
    """The terms are by the valuers' rows. `agreements` are as in `PostedClaims`."""
    collateral = Collateral(terms, valuer, visits)
    take_off = PostedClaims(collateral, agreements).take_off if agreements else collateral.take_off
    days, deflators = np.empty(0, dtype=np.int64), np.empty((0, 0), dtype=np.float32)
    for part, values in batches:
        own = visits[part]
        if not np.array_equal(own.days, days):
            days, deflators = own.days, valuer.simulation.deflators(own.days)
        yield Batch(part, own, values, deflators, take_off(own, values, deflators))


def _batch_size(paths: int) -> int:
    return max(_VALUES_IN_A_BATCH // paths, _FEWEST_VISITS)


def values_of_one_set(resolved: ResolvedBook, simulation: Simulation, days: Ints, row: int = 0) -> Floats:
    """That set's value less collateral [day, path], on any days up to the grid's last."""
    walk, values = Walk(resolved, simulation), np.zeros((len(days), simulation.draws.paths))
    alive = np.unique(days[days < walk.last_day[row]])
    visited = np.arange(alive.max(initial=-1) + 1) if walk.terms.calls_margin[row] else alive
    for batch in walk.batches(Visits.of(np.array([row]), visited)):
        wanted = np.flatnonzero(np.isin(days, batch.visits.day))
        values[wanted] = batch.values.part(batch.visits.day.searchsorted(days[wanted])).on_paths()
    return values
