"""Each row's holdings as the rungs of a ladder of bonds in each currency, in the order in which they leave it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scengen.arrays import Floats, Ints
from scengen.compiled.loops import lean
from scengen.valuation.linear.bond_table import QUARTER, WITH_TILTS
from scengen.valuation.linear.claims import Claims
from scengen.valuation.linear.columns import Formulas
from scengen.valuation.linear.netting import Holdings

_DAYS_OF_A_FLIGHT = 64


class Rungs(NamedTuple):
    """The holdings, and what the loops need of their claims. A *segment* is a row's holdings in one currency.

    A *flight* is a segment's rungs that leave in the same few weeks. Until the first of them does, those without a tilt
    can be merged by day. That halves them, because a coupon's bond mostly matures with the period before it.
    """

    claim: Ints  # [holding], like the next two
    amount: Floats
    later_flights: NDArray[np.int32]  # the first merged rung after its flight's
    merged_bonds: Floats  # [merged rung], like the next
    merged_day: NDArray[np.int32]
    starts: Ints  # [segment], like the next five
    latest_first: Ints  # with the next, the places of its last visit, where the next search starts
    latest_split: Ints
    longest_wait: Ints  # from leaving the ladder to being settled
    last_bond_day: Ints
    tilts: Ints  # `WITH_TILTS` or 0
    leaves: Ints  # [claim], like the rest
    settled: Ints
    bond_day: Ints
    bonds: Floats  # how many of X(0)·exp(−known_growth(bond_day)) stand in for it
    accrual: Ints
    lag: Ints
    tilt: Floats  # how many of its kind of tilt go with each bond
    tilt_kind: Ints  # 0 where it has none
    tilt_shift: Ints  # days from its bond to the tabulated tilt whose accrual has the same middle


def rungs_of(claims: Claims, holdings: Holdings, formulas: Formulas) -> tuple[Rungs, list[Ints]]:
    """With the accruals, in quarters, for which each currency needs a tilt."""
    currencies, in_ladder = len(formulas.log_fx_today), claims.leaves > 0
    end = claims.bond_day - claims.lag + claims.accrual
    start_growth, end_growth, pay_growth = (
        formulas.known_growth[claims.currency, day * in_ladder]
        for day in (claims.bond_day - claims.lag, end, end + claims.lag)
    )
    fx_today = np.exp(formulas.log_fx_today)
    bonds = fx_today[claims.currency] * np.exp(claims.log_scale - start_growth + end_growth - pay_growth)

    quarters = np.maximum(np.rint(claims.accrual / QUARTER).astype(np.int64), 1) * (in_ladder & (claims.lag != 0))
    needed = [np.setdiff1d(quarters[claims.currency == own], [0]) for own in range(currencies)]
    tilt_kind = np.zeros(len(claims), dtype=np.int64)
    for own, listed in enumerate(needed):
        tilt_kind += (listed.searchsorted(quarters) + 1) * (claims.currency == own) * (quarters > 0)

    of_segments = np.zeros((6, (len(holdings.starts) - 1) * currencies + 1), dtype=np.int64)
    starts, latest_first, latest_split, longest_wait, last_bond_day, tilts = of_segments
    rungs = Rungs(
        claim=holdings.claim,
        amount=holdings.amount,
        later_flights=np.empty(len(holdings.claim), dtype=np.int32),
        merged_bonds=np.empty(len(holdings.claim)),
        merged_day=np.empty(len(holdings.claim), dtype=np.int32),
        starts=starts,
        latest_first=latest_first,
        latest_split=latest_split,
        longest_wait=longest_wait,
        last_bond_day=last_bond_day,
        tilts=tilts,
        leaves=claims.leaves,
        settled=claims.settled,
        bond_day=claims.bond_day,
        bonds=bonds,
        accrual=claims.accrual,
        lag=claims.lag,
        tilt=claims.lag * claims.accrual / np.maximum(quarters * QUARTER, 1),
        tilt_kind=tilt_kind,
        tilt_shift=(claims.accrual - quarters * QUARTER - claims.lag) // 2,
    )
    _find_segments(holdings.starts, claims.currency, currencies, rungs)
    _merge_flights(rungs, np.full(claims.bond_day.max(initial=0) + 1, -1))
    return rungs, needed


@lean
def _find_segments(row_starts: Ints, currency_of_claim: Ints, currencies: int, rungs: Rungs) -> None:
    for row in range(len(row_starts) - 1):
        holding = row_starts[row]
        for currency in range(currencies):
            segment = row * currencies + currency
            rungs.latest_first[segment] = rungs.latest_split[segment] = holding
            longest_wait = last_bond_day = tilts = 0
            while holding < row_starts[row + 1] and currency_of_claim[rungs.claim[holding]] == currency:
                claim = rungs.claim[holding]
                longest_wait = max(longest_wait, rungs.settled[claim] - rungs.leaves[claim])
                last_bond_day = max(last_bond_day, rungs.bond_day[claim] if rungs.leaves[claim] > 0 else 0)
                tilts = WITH_TILTS if rungs.tilt_kind[claim] else tilts
                holding += 1
            rungs.longest_wait[segment], rungs.last_bond_day[segment] = longest_wait, last_bond_day
            rungs.tilts[segment], rungs.starts[segment + 1] = tilts, holding


@lean
def _merge_flights(rungs: Rungs, place_of_day: Ints) -> None:
    """`place_of_day` keeps each day's latest place among the merged rungs."""
    written = 0
    for segment in range(len(rungs.starts) - 1):
        stop, end = rungs.starts[segment], rungs.starts[segment + 1]
        while stop < end:
            first, first_place = stop, written
            next_flight = (rungs.leaves[rungs.claim[first]] // _DAYS_OF_A_FLIGHT + 1) * _DAYS_OF_A_FLIGHT
            while stop < end and rungs.leaves[rungs.claim[stop]] < next_flight:
                claim, day = rungs.claim[stop], rungs.bond_day[rungs.claim[stop]]
                if place_of_day[day] < first_place:
                    place_of_day[day], rungs.merged_day[written], rungs.merged_bonds[written] = written, day, 0.0
                    written += 1
                if not rungs.tilt_kind[claim]:
                    rungs.merged_bonds[place_of_day[day]] += rungs.amount[stop] * rungs.bonds[claim]
                stop += 1
            rungs.later_flights[first:stop] = written
