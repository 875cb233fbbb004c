"""From margined sets' values to their values less collateral. No other module knows how margin is called.

A counterparty that defaults on day t last met a call on t − L, where L is the margin period. The bank is exposed to

    V(t) + the flows of (t − L, t] that are left unpaid − the balance on t − L − the independent amount,

and then to less by the initial margin of t − L. Margin is called on every calendar day.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scengen.arrays import Bools, Floats, Ints, Singles
from scengen.compiled import lanes
from scengen.compiled.loops import lean
from scengen.exposure.margin.delay import Delay, Ring, ring_slots
from scengen.exposure.margin.initial_margin import InitialMargin, MarginOnPaths
from scengen.exposure.terms import FlowsInMpor, NettingSets
from scengen.valuation.valuer import Valuer
from scengen.valuation.visits import Values, Visits

_WIDTH = 16  # paths


class _Terms(NamedTuple):
    calls_margin: Bools
    lowest: Floats  # the values between these two call for no margin
    highest: Floats
    minimum_transfer: Floats
    independent_amount: Floats
    balance_today: Floats


@dataclass(frozen=True)
class Funding:
    """By [visit], discounted means of what the same day's variation margin C leaves open. 0 without an agreement."""

    lent: Floats  # max(V − C, 0)
    borrowed: Floats  # max(C − V, 0)
    initial_margin: MarginOnPaths | None


class Collateral:
    """The margin accounts of some sets on all paths. Margin is called on the days visited, from day 0 on."""

    def __init__(self, terms: NettingSets, valuer: Valuer, visits: Visits) -> None:
        """`take_off` is then given those visits, a batch at a time."""
        self._valuer, paths, calls = valuer, valuer.simulation.draws.paths, terms.calls_margin
        amounts = terms.minimum_transfer, terms.independent_amount, terms.collateral_balance
        self._terms, self._flows_in_mpor = (
            _Terms(calls, -terms.own_threshold, terms.threshold, *amounts),
            terms.flows_in_mpor,
        )
        self._balances = Delay(calls, terms.look_back, paths)
        self._stops_paying = terms.stops_paying
        self._unpaid = Delay(self._stops_paying, terms.look_back, paths)
        self._initial_margin = (
            InitialMargin(terms, valuer, visits) if terms.has_initial_margin[visits.row].any() else None
        )

    def take_off(self, visits: Visits, values: Values, deflators: Singles) -> Funding:
        """Turn the values into those less collateral, in place. `deflators` is by [one of the visits' days, path]."""
        open_amounts = np.zeros((2, len(visits)))
        if len(calling := visits.by_row[self._terms.calls_margin[visits.row[visits.by_row]]]):
            given = calling, visits.row, visits.day, visits.day_number, deflators
            _call_margin(*given, self._terms, self._balances.ring, values, open_amounts)
        if len(stopped := np.flatnonzero(self._stops_paying[visits.row])):
            owed = self._unpaid.total_of_the_period(visits[stopped], self._left_unpaid(visits[stopped]))
            values.centre[stopped] += owed.centre
            values.spread[stopped] += owed.spread
        margin = self._initial_margin.take_off(visits, values) if self._initial_margin else None
        return Funding(open_amounts[0], open_amounts[1], margin)

    def _left_unpaid(self, visits: Visits) -> Values:
        """The day's net flows that stay owed if they fall inside a margin period: all, or only what the bank is due."""
        flows = self._valuer.paid(visits)
        if len(own := np.flatnonzero(self._flows_in_mpor[visits.row] == FlowsInMpor.BANK)):
            received = np.maximum(flows.centre[own], 0)
            flows.spread[own] = np.maximum(flows.part(own).on_paths(), 0) - received[:, None]
            flows.centre[own] = received
        return flows


class PostedClaims:
    """What the bank posts under agreements whose netting is not enforceable.

    Such an agreement's trades stand alone, yet margin is called on their sum V, which `agreements` gives in the row of
    the claim: a set that holds nothing but the bank's side of the terms. That set has V while margin is called, and
    then V is taken out again, which leaves −collateral.
    """

    def __init__(self, collateral: Collateral, agreements: Valuer) -> None:
        self._collateral, self._agreements, self._rows = collateral, agreements, np.unique(agreements.row_of_trade)

    def take_off(self, visits: Visits, values: Values, deflators: Singles) -> Funding:
        """As `Collateral.take_off`. A claim has to be funded, and funds nothing."""
        if not len(claims := np.flatnonzero(np.isin(visits.row, self._rows))):
            return self._collateral.take_off(visits, values, deflators)
        total = self._agreements.values(visits[claims])
        values.centre[claims], values.spread[claims] = total
        funding = self._collateral.take_off(visits, values, deflators)
        posted = np.maximum(values.part(claims).on_paths() - total.on_paths(), 0)
        values.centre[claims] = posted.mean(axis=1)
        values.spread[claims] = posted - values.centre[claims, None]
        funding.lent[claims] = (posted * deflators[visits.day_number[claims]]).mean(axis=1)
        funding.borrowed[claims] = 0
        return funding


@lean
def _call_margin(
    calling: Ints,
    rows: Ints,
    days: Ints,
    day_numbers: Ints,
    deflators: Singles,
    terms: _Terms,
    ring: Ring,
    values: Values,
    open_amounts: Floats,
) -> None:
    """A shortfall either way of at least the minimum transfer is called in full.

    With V = centre + x and the open amount u = clip(V) − clip(centre), the margin required is centre − clip(centre) in
    double precision, plus x − u in single. The ring keeps the balances in those two parts.
    """
    paths = values.spread.shape[1]
    for position, visit in enumerate(calling):
        row, day, centre = rows[visit], days[visit], values.centre[visit]
        slot, last_met = ring_slots(ring, row, day)
        before, ring.latest_slot[row] = ring.latest_slot[row], slot
        # The rings outgrow the processor's cache, so a later visit's rows are fetched meanwhile.
        following = calling[min(position + 2, len(calling) - 1)]
        next_slot, next_met = ring_slots(ring, rows[following], days[following])
        next_before = ring.latest_slot[rows[following]]
        clipped = min(max(centre, terms.lowest[row]), terms.highest[row])
        required, minimum = centre - clipped, np.float32(terms.minimum_transfer[row])
        if day == 0:  # a given balance stands, and nothing else is left uncalled
            is_given = not np.isnan(terms.balance_today[row])
            ring.centre[before], minimum = (
                (terms.balance_today[row], np.float32(np.inf)) if is_given else (0, np.float32(0))
            )
            ring.spread[before] = 0
        held_centre = ring.centre[before] if minimum == np.inf else required
        lowest, highest = np.float32(terms.lowest[row] - clipped), np.float32(terms.highest[row] - clipped)
        beyond, carried = np.float32(required), np.float32(ring.centre[before] - held_centre)
        open_centre, ring.centre[slot] = np.float32(centre - held_centre), held_centre
        lent = net = lanes.repeated(np.float32(0), _WIDTH)
        for first in range(0, paths, _WIDTH):
            lanes.prefetch(values.spread, (following, first), _WIDTH)
            for of_ring in (next_met, next_before, next_slot):
                lanes.prefetch(ring.spread, (of_ring, first), _WIDTH)
            held = value = lanes.load(values.spread, (visit, first), _WIDTH, 0)
            if lowest < highest:
                uncovered = value + beyond
                uncovered = lanes.choose(uncovered < lowest, lowest, uncovered)  # type: ignore[arg-type]
                held = value - lanes.choose(uncovered > highest, highest, uncovered)  # type: ignore[arg-type]
            if minimum > 0:
                kept = lanes.load(ring.spread, (before, first), _WIDTH, 0) + carried
                held = lanes.choose((held - kept) * (held - kept) < minimum * minimum, kept, held)
            lanes.store(ring.spread, (slot, first), held)
            lanes.store(values.spread, (visit, first), value - lanes.load(ring.spread, (last_met, first), _WIDTH, 0))
            unsecured = (value - held + open_centre) * lanes.load(deflators, (day_numbers[visit], first), _WIDTH, 0)
            lent, net = lent + lanes.choose(unsecured > 0, unsecured, 0), net + unsecured
        values.centre[visit] = centre - ring.centre[last_met] - terms.independent_amount[row]
        open_amounts[0, visit], open_amounts[1, visit] = lanes.total(lent) / paths, lanes.total(lent - net) / paths
