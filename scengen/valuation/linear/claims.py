"""A book's linear flows as amounts of shared claims, such as a day's bond or a coupon.

On any day, the logarithm of a claim's value in the reporting currency is a sum of terms, each of which is linear in
the path's state on that day or on an earlier one.
"""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from scengen.arrays import Floats, Ints, ranges
from scengen.models.joint import JointModel
from scengen.products.cashflows import BookFlows, Cashflows, Columns, Coupons
from scengen.valuation.linear.netting import ClaimFlows
from scengen.valuation.options.valuer import linear_flows

NEVER = 2**40  # a day
_LONGEST_LAG = 14  # days between a coupon's end and its payment, up to which a bond can stand in for it
_ROUNDING = 1e-10  # as a share of an amount


class Kind(IntEnum):
    """What a term is on day t, with u = min(t, the term's `fixing`), all in the term's currency."""

    BONDS = 0  # ln P(u, first) − ln P(u, second), where a bond that has matured is 1
    DEPOSIT = 1  # ln of the value of a unit that is received on the day `first` and then left in the bank account
    EXCHANGE_RATE = 2  # ln X(u)


@dataclass(frozen=True)
class Terms(Columns):
    claim: Ints
    kind: Ints
    currency: Ints
    sign: Floats
    fixing: Ints
    first: Ints
    second: Ints


@dataclass(frozen=True)
class Claims(Columns):
    """Until the day `leaves`, a claim stands in its currency's ladder as bonds that mature on `bond_day`.

    From then until it is `settled` it is valued by its own terms. A coupon from s to e that is paid on p is worth
    P(s)·P(p)/P(e), which is the bond of s + p − e but for a slight *tilt* where p is not e.
    """

    currency: Ints  # a position among the model's: the one whose exchange rate moves the claim until it leaves
    leaves: Ints
    settled: Ints  # the day it is paid, or its trade is broken
    pay: Ints
    bond_day: Ints
    accrual: Ints  # e − s
    lag: Ints  # p − e
    set_on: Ints  # the day on which its rate is set, or for an overnight rate the middle one
    deposited_on: Ints  # after this day it grows just as its currency's bank account does; mostly `NEVER`
    log_scale: Floats


@dataclass(frozen=True)
class ClaimBook:
    """The claims are ordered by currency and then by the day they leave, and the terms by claim."""

    claims: Claims
    terms: Terms
    flows: list[ClaimFlows]

    @classmethod
    def of(cls, flows: BookFlows, model: JointModel) -> "ClaimBook":
        books = [cls(Claims.none(), Terms.none(), [])]
        for name, own in flows.by_currency.items():
            own, currency = linear_flows(own), model.currencies.index(name)
            # The tilt is tabulated as a smooth function of the tenor.
            longest_lag = 0 if model.rates[name].kinks else _LONGEST_LAG
            books += [_of_fixed_flows(own, currency), _of_floating_flows(own, currency, longest_lag)]
            books += [_of_converted_flows(own, currency)] if len(own.converted) else []
        book = _joined(books)
        return _in_order(_with_breaks(book, flows) if len(flows.breaks) else book)

    def part(self, claims: Ints) -> tuple[Claims, Terms]:
        """Those claims, which may repeat, and their terms."""
        starts = self.terms.claim.searchsorted(np.arange(len(self.claims) + 1))
        position, rows = ranges(starts[claims], starts[claims + 1])
        return self.claims[claims], replace(self.terms[rows], claim=position)


def _terms(
    claim: Ints,
    kind: Kind,
    currency: Ints | int,
    first: Ints | int = 0,
    second: Ints | int = 0,
    fixing: Ints | int = NEVER,
    sign: float = 1.0,
) -> Terms:
    return Terms(*np.broadcast_arrays(claim, int(kind), currency, sign, fixing, first, second))


def _paid_on(pay: Ints, currency: int) -> list[Terms]:
    """What turns each claim's amount, once that is known, into its value."""
    claim = np.arange(len(pay))
    return [_terms(claim, Kind.BONDS, currency, pay), _terms(claim, Kind.EXCHANGE_RATE, currency)]


def _growth(coupons: Coupons, claim_of_coupon: Ints, currency: int) -> list[Terms]:
    """The terms of each coupon's ln G, without its `log_scale`."""
    resets = coupons.resets()
    term, nights = resets[~coupons.overnight[resets.coupon]], resets[coupons.overnight[resets.coupon]]
    return [
        _terms(claim_of_coupon[term.coupon], Kind.BONDS, currency, term.start, term.end, term.fixing),
        _terms(claim_of_coupon[nights.coupon], Kind.DEPOSIT, currency, nights.start),
        _terms(claim_of_coupon[nights.coupon], Kind.DEPOSIT, currency, nights.end, sign=-1.0),
    ]


def _in_use(numbers: Ints) -> tuple[Ints, Ints]:
    """The distinct ones, and for every number up to the largest its position among those."""
    is_used = np.bincount(numbers) > 0
    return np.flatnonzero(is_used), np.cumsum(is_used) - 1


def _of_fixed_flows(flows: Cashflows, currency: int) -> ClaimBook:
    fixed, (days, claim_of_day) = flows.fixed, _in_use(flows.fixed.day)
    none = np.zeros_like(days)
    claims = Claims(none + currency, days, days, days, days, none, none, none, none + NEVER, np.zeros(len(days)))
    amounts = ClaimFlows.of(fixed.trade, fixed.day, fixed.amount, claim_of_day)
    return ClaimBook(claims, Terms.join(_paid_on(days, currency)), [amounts])


def _of_floating_flows(flows: Cashflows, currency: int, longest_lag: int) -> ClaimBook:
    floating, (held, claim_of_coupon) = flows.floating, _in_use(flows.floating.coupon)
    coupons = flows.coupons[held]
    accrual, lag = coupons.end - coupons.start, coupons.pay - coupons.end
    bond_day = np.maximum(coupons.start + lag, 0)
    stands_in = (lag == 0) | ((np.abs(lag) <= longest_lag) & (accrual > 0))
    leaves = np.clip(np.minimum(coupons.fixing, bond_day), 0, coupons.pay) * stands_in
    own, set_on = np.full(len(held), currency), coupons.fixing + coupons.overnight * (accrual // 2)
    deposited_on = np.where(coupons.overnight & (lag == 0), coupons.start, NEVER)
    claims = Claims(
        own, leaves, coupons.pay, coupons.pay, bond_day, accrual, lag, set_on, deposited_on, coupons.log_scale
    )
    terms = Terms.join([*_paid_on(coupons.pay, currency), *_growth(coupons, np.arange(len(held)), currency)])
    return ClaimBook(claims, terms, [ClaimFlows.of(floating.trade, floating.coupon, floating.amount, claim_of_coupon)])


def _of_converted_flows(flows: Cashflows, currency: int) -> ClaimBook:
    """Until it fixes, a flow that is worth its converted amount at delivery is a bond of the source currency."""
    given = flows.converted
    alike = np.array([given.source, given.fixing, given.delivery, given.day, given.coupon])
    (source, fixing, delivery, day, coupon), claim_of_flow = np.unique(alike, axis=1, return_inverse=True)
    claim, floats = np.arange(len(day)), np.flatnonzero(coupon >= 0)
    coupons, log_scale, leaves = flows.coupons[coupon[floats]], np.zeros(len(day)), fixing * (day == delivery)
    is_at_par = (coupons.start == delivery[floats]) & (coupons.end == day[floats])
    leaves[floats], log_scale[floats] = np.clip(coupons.fixing, 0, fixing[floats]) * is_at_par, coupons.log_scale
    terms = [
        *_paid_on(day, currency),
        *_growth(coupons, floats, currency),
        _terms(claim, Kind.EXCHANGE_RATE, source, fixing=fixing),
        _terms(claim, Kind.BONDS, source, delivery, fixing=fixing),
        _terms(claim, Kind.EXCHANGE_RATE, currency, fixing=fixing, sign=-1.0),
        _terms(claim, Kind.BONDS, currency, delivery, fixing=fixing, sign=-1.0),
    ]
    accrual, none = np.zeros((2, len(day)), dtype=np.int64)
    accrual[floats] = coupons.end - coupons.start
    claims = Claims(source, leaves, day, day, delivery, accrual, none, fixing, none + NEVER, log_scale)
    return ClaimBook(claims, Terms.join(terms), [_uncancelled(given.trade, claim_of_flow, given.amount, claim)])


def _uncancelled(trade: Ints, item: Ints, amount: Floats, claim_of_item: Ints) -> ClaimFlows:
    """Without the flows that cancel within a trade.

    A resetting period repays its notional, which its coupon G − 1 takes away again. No bond can stand in for those two,
    so each period would else cost an exponential on every path and day until it is paid.
    """
    _, alike = np.unique(trade * len(claim_of_item) + item, return_inverse=True)
    is_left = np.abs(np.bincount(alike, amount))[alike] > _ROUNDING * np.abs(amount)
    return ClaimFlows.of(trade[is_left], item[is_left], amount[is_left], claim_of_item)


def _joined(books: list[ClaimBook]) -> ClaimBook:
    firsts = np.cumsum([0, *(len(book.claims) for book in books)])[:-1]
    numbered = list(zip(books, firsts.tolist(), strict=True))
    return ClaimBook(
        Claims.join([book.claims for book in books]),
        Terms.join([replace(book.terms, claim=book.terms.claim + first) for book, first in numbered]),
        [part._replace(claim_of_item=part.claim_of_item + first) for book, first in numbered for part in book.flows],
    )


def _with_sorted_terms(book: ClaimBook) -> ClaimBook:
    return replace(book, terms=book.terms[np.argsort(book.terms.claim, kind="stable")])


def _with_breaks(book: ClaimBook, flows: BookFlows) -> ClaimBook:
    """What a trade would pay after its break becomes a claim of its own, which is settled on that day."""
    book, break_of_trade = _with_sorted_terms(book), np.full(len(flows.notional), NEVER)
    break_of_trade[flows.breaks.trade] = flows.breaks.day
    kept, cut_short = [], []
    for part in book.flows:
        claim, broken_on = part.claim_of_item[part.item], break_of_trade[part.trade]
        is_cut = book.claims.settled[claim] > broken_on
        kept.append(ClaimFlows.of(part.trade[~is_cut], part.item[~is_cut], part.amount[~is_cut], part.claim_of_item))
        (original, day), item = np.unique([claim[is_cut], broken_on[is_cut]], axis=1, return_inverse=True)
        claims, terms = book.part(original)
        amounts = ClaimFlows.of(part.trade[is_cut], item, part.amount[is_cut], np.arange(len(day)))
        cut_short.append(
            ClaimBook(replace(claims, leaves=np.minimum(claims.leaves, day), settled=day), terms, [amounts])
        )
    return _joined([replace(book, flows=kept), *cut_short])


def _in_order(book: ClaimBook) -> ClaimBook:
    """Ties are broken by the claims' own terms, so that a row's rounding does not depend on the rest of the book."""
    own = book.claims
    order = np.lexsort([own.log_scale, own.accrual, own.bond_day, own.pay, own.settled, own.leaves, own.currency])
    new_number = np.argsort(order)
    flows = [part._replace(claim_of_item=new_number[part.claim_of_item]) for part in book.flows if len(part.trade)]
    return _with_sorted_terms(ClaimBook(own[order], replace(book.terms, claim=new_number[book.terms.claim]), flows))
