"""The compiled loops that value options on paths, in single precision.

Each formula is written so that no two large terms cancel, and a value errs by about 2e-6 of itself.
"""

import math
from typing import NamedTuple

import numpy as np

from scengen.arrays import Bools, Floats, Ints, Singles
from scengen.compiled import lanes
from scengen.compiled.exponentials import wide_expm1
from scengen.compiled.lanes import Lanes
from scengen.compiled.loops import compiled, lean, step_of_loop
from scengen.valuation.options.lane_maths import (
    FAR,
    PIECE,
    add_line,
    density,
    exp,
    mills_ratio,
    sinh_ratio,
    time_value,
)

NONE = -1  # in the place of a row of `past` or of `weights`
_MOST_ORDERS = 14
_SMALLEST_TERM = 5e-6  # of a swaption's series, over its first
_MONEY_STEP = 5e-5  # small against a day's move, and large against rounding


class LognormalTerms(NamedTuple):
    """By [term]. With f the day's features, m = offset + slope·f + past and x = log_slope·f + past/2, a term is

    amount × weight × eˣ × sinh(m/2)/(m/2) × (sign·m, or Bachelier's value of the option on that).
    """

    position: Ints
    row: Ints
    amount: Singles
    log_slope: Singles  # [term, feature]
    offset: Singles
    slope: Singles  # [term, feature]
    deviation: Singles
    sign: Singles
    is_option: Bools
    past: Ints  # its row of the array `past`, or NONE
    weight: Ints  # its row of the array `weights`, or NONE


class Baskets(NamedTuple):
    """By [basket]: the bonds from `first` to before `stop`, held on one day. They are ordered by day.

    An option on a basket is worth Σ_k (bond k)·N(offset + slope·z − shift·(bond k's `loading`)).
    """

    position: Ints
    day: Ints
    row: Ints
    first: Ints
    stop: Ints
    amount: Floats
    is_option: Bools
    offset: Floats
    slope: Floats  # [basket, factor]
    shift: Floats  # [basket, factor]
    weight: Ints  # its row of the array `weights`, or NONE


class BasketBonds(NamedTuple):
    """By [bond]. One counts from the day `since` until the day before `stop`."""

    maturity: Ints
    value: Floats  # today's
    since: Ints
    stop: Ints
    loading: Floats  # [bond, factor], seen from the option's expiry


class BondTables(NamedTuple):
    """P(t, t + τ) = P(0, t + τ)/P(0, t)·exp(−½ BᵀΣ(t)B)·(1 + Σ_j mix[τ, j]·(exp(−columns[j]·z) − 1)), τ in days."""

    loadings: Floats  # B[τ, factor]
    mix: Floats  # [τ, column]
    columns: Floats  # [column, factor]
    covariances: Floats  # Σ[day, factor, factor]
    discounts: Floats  # P(0, t)[day]


@lean
def add_lognormals(
    terms: LognormalTerms,
    groups: Ints,
    features: Singles,
    past: Singles,
    weights: Singles,
    rates: Singles,
    out: Singles,
) -> None:
    """out[row, path] += rates[day, path] × the terms. `features` is [day, feature, path].

    From each of `groups` to the next, the terms have one day and one row.
    """
    for group in range(len(groups) - 1):
        first, stop = groups[group], groups[group + 1]
        for path in range(0, out.shape[1], PIECE):
            total = lanes.repeated(np.float32(0), PIECE)
            for term in range(first, stop):
                money, size = _money_and_size(terms, term, features, past, path)
                total += _lognormal(terms, term, money, size, weights, path)
            place, added = (terms.row[first], path), total * lanes.load(rates, (terms.position[first], path), PIECE, 0)
            lanes.store(out, place, lanes.load(out, place, PIECE, 0) + added)


@lean
def add_lognormal_slopes(
    terms: LognormalTerms,
    groups: Ints,
    features: Singles,
    past: Singles,
    weights: Singles,
    rates: Singles,
    totals: Singles,
    out: Singles,
) -> None:
    """Likewise their slopes, to out[row, feature, path]. One central difference in the money serves all features.

    `totals` is room for a piece of paths of each feature.
    """
    for group in range(len(groups) - 1):
        first, stop = groups[group], groups[group + 1]
        for path in range(0, out.shape[2], PIECE):
            for number in range(len(totals)):
                lanes.store_inside(totals, (number, 0), lanes.repeated(np.float32(0), PIECE))
            for term in range(first, stop):
                money, size = _money_and_size(terms, term, features, past, path)
                up = _lognormal(terms, term, money + _MONEY_STEP, size, weights, path)
                down = _lognormal(terms, term, money - _MONEY_STEP, size, weights, path)
                value, in_money = (up + down) * 0.5, (up - down) * (0.5 / _MONEY_STEP)
                for number in range(len(totals)):
                    slope = terms.log_slope[term, number] * value + terms.slope[term, number] * in_money
                    lanes.store_inside(totals, (number, 0), lanes.load_inside(totals, (number, 0), PIECE) + slope)
            rate = lanes.load(rates, (terms.position[first], path), PIECE, 0)
            for number in range(len(totals)):
                place = terms.row[first], number, path
                added = rate * lanes.load_inside(totals, (number, 0), PIECE)
                lanes.store(out, place, lanes.load(out, place, PIECE, 0) + added)


@step_of_loop
def _money_and_size(
    terms: LognormalTerms, term: int, features: Singles, past: Singles, path: int
) -> tuple[Lanes, Lanes]:
    """ln(F/K), and √(FK) as a multiple of the term's amount."""
    money, log_size = lanes.repeated(terms.offset[term], PIECE), lanes.repeated(np.float32(0), PIECE)
    for number in range(features.shape[1]):
        feature = lanes.load(features, (terms.position[term], number, path), PIECE, 0)
        money += terms.slope[term, number] * feature
        log_size += terms.log_slope[term, number] * feature
    if terms.past[term] != NONE:
        fixed = lanes.load(past, (terms.past[term], path), PIECE, 0)
        money += fixed
        log_size += 0.5 * fixed
    return money, exp(log_size)


@step_of_loop
def _lognormal(terms: LognormalTerms, term: int, money: Lanes, size: Lanes, weights: Singles, path: int) -> Lanes:
    value = terms.sign[term] * money
    if terms.is_option[term]:
        value = _bachelier(value, terms.deviation[term])
    if terms.weight[term] != NONE:
        value *= lanes.load(weights, (terms.weight[term], path), PIECE, 0)
    found: Lanes = terms.amount[term] * value * size * sinh_ratio(money)
    return found


@compiled
def add_interpolated(
    tables: Singles, position: Ints, row: Ints, first_node: Ints, places: Singles, rates: Singles, out: Singles
) -> None:
    """out[row, path] += rates[day, path] × each table at places[day, path], by the parabola through three nodes.

    `position` and `row` are by [table], ordered by day. A table's nodes are the whole numbers from first_node[day] on.
    """
    paths, half, one = out.shape[1], np.float32(0.5), np.uint32(1)
    nodes, distances = np.empty(paths, dtype=np.uint32), np.empty(paths, dtype=np.float32)
    for number in range(len(tables)):
        day, table, values = position[number], tables[number], out[row[number]]
        if number == 0 or day != position[number - 1]:
            for path in range(paths):
                nearest = np.rint(places[day, path])
                nodes[path], distances[path] = int(nearest) - first_node[day], places[day, path] - nearest
        for path in range(paths):
            node, away = nodes[path], distances[path]
            rise, fall = table[node + one] - table[node], table[node] - table[node - one]
            values[path] += rates[day, path] * (table[node] + half * away * (rise + fall + away * (rise - fall)))


@compiled
def add_baskets(
    baskets: Baskets,
    bonds: BasketBonds,
    tables: BondTables,
    states: Singles,
    weights: Singles,
    rates: Singles,
    out: Singles,
) -> None:
    """out[row, path] += rates[day, path] × the baskets or the options on them. `states` is [day, factor, path].

    N(d + δ) = N(d) + n(d)·Σ_r (δʳ/r!)·He_r−1(−d), so an option needs the sums Σ_k (bond k)·δ_kʳ/r! for a few r.
    """
    count, paths = len(tables.columns), out.shape[1]
    # The columns end after whole pieces, and beyond a power of two, at which they would collide in the cache.
    columns = np.empty((count, (paths // PIECE + 1) * PIECE), dtype=np.float32)
    line = np.empty(paths, dtype=np.float32)
    for basket in range(len(baskets.row)):
        position = baskets.position[basket]
        if basket == 0 or position != baskets.position[basket - 1]:
            _fill_columns(tables.columns, states[position], columns)
        sums, centre = _basket_sums(baskets, basket, bonds, tables)
        offset = np.float32(baskets.offset[basket] + centre)
        for path in range(0, paths, PIECE):
            value = _on_columns(sums, 0, columns, path)
            if baskets.is_option[basket]:
                distance = lanes.repeated(offset, PIECE)
                for factor in range(states.shape[1]):
                    distance += baskets.slope[basket, factor] * lanes.load(states, (position, factor, path), PIECE, 0)
                value = _option_on_basket(value, distance, sums, columns, path)
            if baskets.weight[basket] != NONE:
                value *= lanes.load(weights, (baskets.weight[basket], path), PIECE, 0)
            lanes.store(line, (path,), value * baskets.amount[basket])
        add_line(line, rates[position], out[baskets.row[basket]])


@step_of_loop
def _fill_columns(loadings: Floats, state: Singles, columns: Singles) -> None:
    for column in range(len(loadings)):
        for path in range(0, columns.shape[1], PIECE):
            exponent = lanes.repeated(np.float32(0), PIECE)
            for factor in range(len(state)):
                exponent += -loadings[column, factor] * lanes.load(state, (factor, path), PIECE, 0)
            lanes.store(columns, (column, path), wide_expm1(exponent))


@step_of_loop
def _basket_sums(baskets: Baskets, basket: int, bonds: BasketBonds, tables: BondTables) -> tuple[Singles, float]:
    """Σ_k (bond k)·δ_kʳ/r! as coefficients [r, column + 1], the constant last; and the centre from which δ counts."""
    first, stop, day = baskets.first[basket], baskets.stop[basket], baskets.day[basket]
    position, factors, count = baskets.position[basket], tables.loadings.shape[1], len(tables.columns)
    shifts, lowest, highest = np.zeros(stop - first), np.inf, -np.inf
    for bond in range(first, stop):
        for factor in range(factors):
            shifts[bond - first] -= baskets.shift[basket, factor] * bonds.loading[bond, factor]
        lowest, highest = min(lowest, shifts[bond - first]), max(highest, shifts[bond - first])
    centre, reach, orders = (highest + lowest) / 2, (highest - lowest) / 2, 1
    if baskets.is_option[basket]:
        orders, next_term = 2, reach / 2
        while next_term > _SMALLEST_TERM and orders < _MOST_ORDERS:
            orders += 1
            next_term *= reach * math.sqrt(orders - 1) / orders

    sums = np.zeros((orders, count + 1))
    for bond in range(first, stop):
        if bonds.since[bond] <= day < bonds.stop[bond]:
            tenor, variance = bonds.maturity[bond] - day, 0.0
            for i in range(factors):
                for j in range(factors):
                    variance += (
                        tables.loadings[tenor, i] * tables.covariances[position, i, j] * tables.loadings[tenor, j]
                    )
            term = bonds.value[bond] / tables.discounts[position] * math.exp(-variance / 2)
            for order in range(orders):
                for column in range(count):
                    sums[order, column] += term * tables.mix[tenor, column]
                sums[order, count] += term
                term *= (shifts[bond - first] - centre) / (order + 1)
    return sums.astype(np.float32), centre


@step_of_loop
def _on_columns(sums: Singles, order: int, columns: Singles, path: int) -> Lanes:
    total = lanes.repeated(sums[order, len(columns)], PIECE)
    for column in range(len(columns)):
        total += sums[order, column] * lanes.load_inside(columns, (column, path), PIECE)
    return total


@step_of_loop
def _option_on_basket(basket: Lanes, distance: Lanes, sums: Singles, columns: Singles, path: int) -> Lanes:
    near = lanes.choose(distance > FAR, FAR, lanes.choose(distance < -FAR, -FAR, distance))
    series = lanes.repeated(np.float32(0), PIECE)
    hermite, before = series + 1, series
    for order in range(1, len(sums)):
        series += hermite * _on_columns(sums, order, columns, path)
        hermite, before = (1 - order) * before - near * hermite, hermite
    in_the_money = near > 0
    tail = basket * mills_ratio(lanes.choose(in_the_money, near, 0 - near))
    value = lanes.choose(in_the_money, basket, 0)
    value += density(near) * lanes.choose(in_the_money, series - tail, series + tail)
    return lanes.choose(value > 0, value, 0)


@step_of_loop
def _bachelier(money: Lanes, deviation: float) -> Lanes:
    """E max(money + deviation × a standard normal, 0)."""
    intrinsic = lanes.choose(money > 0, money, 0)
    if deviation == 0:
        return intrinsic
    distance = (intrinsic + intrinsic - money) * (np.float32(1) / deviation)
    distance = lanes.choose(distance > FAR, FAR, distance)
    value: Lanes = deviation * time_value(distance)
    value += intrinsic
    return value
