"""The quantities on each path of which a day's linear values are weighted sums: nodes' bonds, and claims."""

from typing import NamedTuple

import numpy as np

from scengen.arrays import Bools, Floats, Ints
from scengen.compiled.loops import lean, step_of_loop
from scengen.market.dates import YEAR
from scengen.models.joint import JointModel
from scengen.valuation.linear.bond_table import level
from scengen.valuation.linear.claims import NEVER, ClaimBook, Kind

_BONDS, _DEPOSIT = int(Kind.BONDS), int(Kind.DEPOSIT)
_REPORTING = -1  # in place of a row, for it has no exchange rate


class Slopes(NamedTuple):
    """Sum k is Σ slope × the source that `source` names, over the entries from starts[k] on."""

    starts: Ints
    source: Ints
    slope: Floats


class Exponents(NamedTuple):
    """Column c is exp(constant[c] + sum c of `slopes` + sum fixed[c] of `fixings`), times X/X(0) of foreign[c].

    Exchange rates move far, and without them most exponents are slight. The sources of the slopes are the rows of the
    day's own moves. A sum of fixings is all that a claim has fixed so far, which serves many days. Its sources are the
    rows of the moves on `fixing_day`.

    A *deposit* is a column in which nothing moves but one term of that `Kind`, as in an overnight coupon that is paid
    as it ends. It has no slopes. Its sum of fixings runs up to the grid's latest date, and the bank account's growth
    since then is a further factor.
    """

    constant: Floats
    foreign: Ints  # a currency, or 0 for none
    fixed: Ints  # or −1 for none
    is_deposit: Bools
    slopes: Slopes
    fixings: Slopes
    fixing_day: Ints  # [entry of the fixings]
    is_of_deposit: Bools  # [sum of fixings]
    fixings_so_far: Ints  # [column]: how many sums of `fixings` the columns before it use; and then how many all do


class DayColumns(NamedTuple):
    """Some columns. Each is a claim, or where `claim` is −1 the bond Q of a currency's node times X/X(0)."""

    day: Ints
    claim: Ints
    currency: Ints
    node: Ints


class Formulas(NamedTuple):
    """The models' functions on every day, by currency first. A currency with fewer factors is filled up with zeros."""

    known_growth: Floats  # [currency, day]
    level: Floats  # [currency, tenor]
    loadings: Floats  # [currency, tenor, factor]
    convexity: Floats  # [currency, day, factor, factor]
    factors: Ints
    first_row: Ints
    growth_row: Ints
    fx_row: Ints
    log_fx_today: Floats
    latest_date: Ints  # [day]: the grid's, on or before it
    next_date: Ints  # [day]


class _ClaimTerms(NamedTuple):
    log_scale: Floats  # [claim], like the next two
    deposited_on: Ints
    starts: Ints
    kind: Ints
    currency: Ints
    sign: Floats
    fixing: Ints
    first: Ints
    second: Ints


class _Fixed(NamedTuple):
    """What is known of each sum of fixings, which holds for its claim before the day `until`."""

    latest: Ints  # [claim]: a sum, which may be left from an earlier call
    claim: Ints  # [sum], like the rest
    until: Ints
    constant: Floats


class ColumnFormulas:
    """Turns columns into exponents, on any day up to the grid's last, for nodes up to the tenor `horizon`."""

    def __init__(self, book: ClaimBook, model: JointModel, grid: Ints, horizon: int) -> None:
        terms, names, rates, last_day = book.terms, model.currencies, list(model.rates.values()), int(grid[-1])
        starts = terms.claim.searchsorted(np.arange(len(book.claims) + 1))
        self._terms = _ClaimTerms(
            book.claims.log_scale,
            book.claims.deposited_on,
            starts,
            *(vars(terms)[name] for name in _ClaimTerms._fields[3:]),
        )
        self._rows = len(model.initial_state) + len(names)
        self._terms_of_claim = np.append(np.diff(starts), 1)  # a node, whose claim is −1, has one
        self._latest_fixings = np.zeros(len(book.claims), dtype=np.int64)

        days = np.arange(max(last_day, horizon, terms.first.max(initial=0), terms.second.max(initial=0)) + 1)
        factors = np.array([len(one.initial_state) for one in rates])
        loadings = np.zeros((len(rates), len(days), factors.max()))
        convexity = np.zeros((len(rates), last_day + 1, factors.max(), factors.max()))
        for currency, (one, count) in enumerate(zip(rates, factors, strict=True)):
            loadings[currency, :, :count] = one.loadings(days / YEAR)
            convexity[currency, :, :count, :count] = one.convexity(days[: last_day + 1] / YEAR)
        fx_row = np.array([_REPORTING, *(model.log_fx(name) for name in model.foreign)])
        dates_so_far = grid.searchsorted(days[: last_day + 1], side="right")
        self.formulas = Formulas(
            known_growth=np.array([one.known_growth(days / YEAR) for one in rates]),
            level=np.array([level(one, days) for one in rates]),
            loadings=loadings,
            convexity=convexity,
            factors=factors,
            first_row=np.array([model.factors(name).start for name in names]),
            growth_row=np.array([model.growth(name) for name in names]),
            fx_row=fx_row,
            log_fx_today=np.append(0.0, model.initial_state[fx_row[1:]]),
            latest_date=grid[dates_so_far - 1],
            next_date=np.append(grid, NEVER)[dates_so_far],
        )

    def exponents(self, wanted: DayColumns, nodes: Floats) -> Exponents:
        """`nodes` has the loadings B[node, factor]. The columns are in the order of their days."""
        columns = len(wanted.day)
        room = int(self._terms_of_claim[wanted.claim].sum()) * (self.formulas.loadings.shape[2] + 1) + columns
        (starts, first_fixing, so_far), foreign = np.zeros((3, columns + 1), np.int64), np.zeros(columns, np.int64)
        (source, row, day), (slope, fixed_slope) = np.empty((3, room), np.int64), np.empty((2, room))
        constant, (claim, until) = np.empty(columns), np.empty((2, columns), np.int64)
        is_deposit, is_of_deposit = np.zeros((2, columns), dtype=bool)
        slopes, fixings = Slopes(starts, source, slope), Slopes(first_fixing, row, fixed_slope)
        found = Exponents(
            constant, foreign, np.full(columns, -1), is_deposit, slopes, fixings, day, is_of_deposit, so_far
        )
        fixed = _Fixed(self._latest_fixings, claim, until, np.empty(columns))
        _fill_exponents(wanted, nodes, self._terms, self.formulas, fixed, np.zeros(self._rows), found)
        used, of_fixings = slice(starts[-1]), slice(first_fixing[so_far[-1]])
        slopes = Slopes(starts, source[used], slope[used])
        fixings = Slopes(first_fixing[: so_far[-1] + 1], row[of_fixings], fixed_slope[of_fixings])
        return found._replace(slopes=slopes, fixings=fixings, fixing_day=day[of_fixings])

    def values_today(self) -> Floats:
        """Each claim's value in the reporting currency, on the models' own curves."""
        claims = np.arange(len(self._terms.log_scale))
        today = DayColumns(0 * claims, claims, 0 * claims, 0 * claims)
        return np.exp(self.exponents(today, nodes=np.empty((0, 1))).constant)


@lean
def _fill_exponents(
    wanted: DayColumns,
    nodes: Floats,
    terms: _ClaimTerms,
    formulas: Formulas,
    fixed: _Fixed,
    by_row: Floats,
    found: Exponents,
) -> None:
    """Slopes are gathered in `by_row`, which is zero between its uses."""
    slopes, sums, written = found.slopes, 0, 0
    for column, day in enumerate(wanted.day):
        claim, currency = wanted.claim[column], wanted.currency[column]
        if claim < 0:
            constant = _add_log_q(formulas, currency, day, nodes[wanted.node[column]], 1.0, by_row)
            found.foreign[column] = currency
        else:
            own = fixed.latest[claim]
            if own >= sums or fixed.claim[own] != claim or day >= fixed.until[own]:
                own, sums = sums, sums + 1
                fixed.latest[claim], fixed.claim[own] = own, claim
                fixed.constant[own], fixed.until[own] = _write_fixings(terms, formulas, claim, day, by_row, found, own)
            if found.fixings.starts[own + 1] > found.fixings.starts[own]:
                found.fixed[column] = own
            constant = fixed.constant[own] + _add_open_terms(terms, formulas, claim, day, by_row)
            if found.is_of_deposit[own]:
                found.is_deposit[column], by_row[formulas.growth_row[currency]] = True, 0
            for currency in range(1, len(formulas.fx_row)):
                if by_row[formulas.fx_row[currency]] == 1 and not found.foreign[column]:
                    found.foreign[column], by_row[formulas.fx_row[currency]] = currency, 0
        written = _write_slopes(by_row, slopes, written)
        found.constant[column], slopes.starts[column + 1], found.fixings_so_far[column + 1] = constant, written, sums


@step_of_loop
def _write_fixings(
    terms: _ClaimTerms, formulas: Formulas, claim: int, day: int, by_row: Floats, found: Exponents, number: int
) -> tuple[float, int]:
    """Write what the claim has fixed as that sum of fixings. Return its constant, and the day of the next change."""
    constant, until, written = terms.log_scale[claim], NEVER, found.fixings.starts[number]
    for term in range(terms.starts[claim], terms.starts[claim + 1]):
        currency, sign, is_deposit = terms.currency[term], terms.sign[term], terms.kind[term] == _DEPOSIT
        seen_on = terms.first[term] if is_deposit else terms.fixing[term]
        if day < seen_on + is_deposit:
            until = min(until, seen_on + is_deposit)
            continue
        if is_deposit:
            constant -= sign * formulas.known_growth[currency, seen_on]
            by_row[formulas.growth_row[currency]] = -sign
        else:
            constant += _add_price(terms, formulas, term, seen_on, by_row)
        first, written = written, _write_slopes(by_row, found.fixings, written)
        for entry in range(first, written):
            found.fixing_day[entry] = seen_on
    if day > terms.deposited_on[claim]:
        by_row[formulas.growth_row[terms.currency[terms.starts[claim]]]] = 1
        found.fixing_day[written], found.is_of_deposit[number] = formulas.latest_date[day], True
        written, until = _write_slopes(by_row, found.fixings, written), min(until, formulas.next_date[day])
    found.fixings.starts[number + 1] = written
    return constant, until


@step_of_loop
def _add_open_terms(terms: _ClaimTerms, formulas: Formulas, claim: int, day: int, slopes: Floats) -> float:
    """Add the slopes of what still moves with the state, and return its constant."""
    constant = 0.0
    for term in range(terms.starts[claim], terms.starts[claim + 1]):
        currency, sign = terms.currency[term], terms.sign[term]
        if terms.kind[term] != _DEPOSIT:
            constant += _add_price(terms, formulas, term, day, slopes) if day < terms.fixing[term] else 0.0
        elif day <= terms.first[term]:
            constant += _add_log_bond(formulas, currency, day, terms.first[term], sign, slopes)
        else:
            constant += sign * formulas.known_growth[currency, day]
            slopes[formulas.growth_row[currency]] += sign
    return constant


@step_of_loop
def _add_price(terms: _ClaimTerms, formulas: Formulas, term: int, day: int, slopes: Floats) -> float:
    """Add the slopes of a term of bonds or of an exchange rate as it is seen on that day, and return its constant."""
    currency, sign, constant = terms.currency[term], terms.sign[term], 0.0
    if terms.kind[term] == _BONDS:
        constant += _add_log_bond(formulas, currency, day, terms.first[term], sign, slopes)
        constant += _add_log_bond(formulas, currency, day, terms.second[term], -sign, slopes)
    elif formulas.fx_row[currency] != _REPORTING:
        constant += sign * formulas.log_fx_today[currency]
        slopes[formulas.fx_row[currency]] += sign
    return constant


@step_of_loop
def _add_log_q(formulas: Formulas, currency: int, day: int, loadings: Floats, sign: float, slopes: Floats) -> float:
    """Add the slopes of sign × ln Q for the loadings B[factor], and return its constant."""
    variance = 0.0
    for i in range(formulas.factors[currency]):
        slopes[formulas.first_row[currency] + i] -= sign * loadings[i]
        for j in range(formulas.factors[currency]):
            variance += loadings[i] * formulas.convexity[currency, day, i, j] * loadings[j]
    return -sign * variance / 2


@step_of_loop
def _add_log_bond(formulas: Formulas, currency: int, day: int, maturity: int, sign: float, slopes: Floats) -> float:
    """Add the slopes of sign × ln P(day, maturity), and return its constant."""
    if maturity <= day:
        return 0.0
    forward = formulas.known_growth[currency, day] - formulas.known_growth[currency, maturity]
    constant: float = sign * (forward + formulas.level[currency, maturity - day])
    return constant + _add_log_q(formulas, currency, day, formulas.loadings[currency, maturity - day], sign, slopes)


@step_of_loop
def _write_slopes(by_row: Floats, slopes: Slopes, written: int) -> int:
    """Move them to the entries, and return how many those now are."""
    for row in range(len(by_row)):
        if by_row[row] != 0:
            slopes.source[written], slopes.slope[written], by_row[row] = row, by_row[row], 0
            written += 1
    return written
