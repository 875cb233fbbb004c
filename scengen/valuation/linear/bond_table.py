"""Every bond of one currency as a weighted sum of a few, on any day of an era and on any path.

With x the state less today's, P(t, t + τ) = exp(known_growth(t) − known_growth(t + τ) + level(τ))·Q(t, τ), where

    Q(t, τ) = exp(−B(τ)·x − ½ B(τ)ᵀΣ(t)B(τ))  ≈  Σ_j L[τ, j]·Q(t, τ_j).

The few bonds on the right are the *nodes*. The first has the tenor 0, whose Q is 1. Pivoted QR picks the others from Q
on some of the era's own paths, the widest among them, and least squares gives L. So the nodes depend on the paths,
never on the book.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from scengen.arrays import Floats, Ints
from scengen.compiled import lanes
from scengen.market.dates import YEAR
from scengen.models.protocol import RateModel

# In days. A short ladder is served by a short table, which needs fewer nodes.
HORIZONS = np.array([2, 8, 20, 32, 52, 72, 104, 200, 400]) * 366
QUARTER = 91  # days; tilts are tabulated for accruals of whole quarters
LANES = 8  # a table's width is a multiple of this
NO_TABLE = -1
# A currency's tables are of a *sort*: a position among the `HORIZONS`, plus this if they have tilts.
WITH_TILTS = len(HORIZONS)

# Of the largest rise of any bond on a path. Beyond the usual horizon that dwarfs the other bonds', so it is finer.
_TOLERANCE, _FINER_TOLERANCE, _USUAL_HORIZON = 3e-7, 3e-8, 32 * 366
_SIZE_OF_A_TILT = 0.02  # beside the change that a quarter makes to a bond
_PANEL_EDGES = (0.25, 1, 3, 8, 16, 32, 52, 72, 104, 150, 200, 300)  # years
_POINTS_IN_A_PANEL = 14
_ORDINARY_PATHS, _WIDENING = 24, 1.25  # between the grid's dates a path may go further than it does on them
_TELLING_TENORS = (0.1, 1, 3, 10, 30)  # years


def level(model: RateModel, tenors: Ints) -> Floats:
    """ln P(0, τ) + known_growth(τ) for tenors in days. It is 0 where the model starts from today's curve."""
    years = tenors / YEAR
    log_bonds = model.log_intercept(0.0, years) - model.loadings(years) @ model.initial_state
    return np.asarray(log_bonds + model.known_growth(years))


@dataclass(frozen=True)
class Samples:
    """Pairs of a time's Σ[sample, i, j] and a state's x[sample, factor], on which a table has to hold."""

    convexity: Floats
    moves: Floats

    @classmethod
    def of(cls, model: RateModel, first_day: int, last_day: int, states: list[Floats]) -> "Samples":
        """From the states [factor, path] on a few of the grid's dates in the era."""
        directions = np.vstack([model.loadings(_TELLING_TENORS), np.eye(len(model.initial_state))])
        chosen = []
        for state in states:
            along = directions @ state
            widest = state[:, np.unique([along.argmin(axis=1), along.argmax(axis=1)])]
            centre = state.mean(axis=1, keepdims=True)
            ordinary = state[:, : _ORDINARY_PATHS * len(state)]
            chosen += [ordinary, widest, centre + _WIDENING * (widest - centre)]
        moves = np.hstack(chosen).T - model.initial_state
        shares = np.arange(len(moves)) * (np.sqrt(5) - 1) / 2 % 1  # spread evenly, whatever the number
        days = first_day + shares * (last_day - first_day)
        if first_day == 0:  # the first days' moves are tiny, and need the same relative accuracy
            moves, days = np.vstack([moves, moves[::2] / 20]), np.append(days, days[::2] / 400)
        return cls(model.convexity(days / YEAR), moves)

    def log_q(self, loadings: Floats) -> Floats:
        """[sample, tenor], from B[tenor, factor]."""
        return np.asarray(-self.moves @ loadings.T - np.einsum("sti,ti->st", loadings @ self.convexity, loadings) / 2)

    def slope_of_log_q(self, loadings: Floats, direction: Floats) -> Floats:
        """The derivative of `log_q` as B moves along direction[tenor, factor]."""
        return np.asarray(-self.moves @ direction.T - np.einsum("sti,ti->st", loadings @ self.convexity, direction))


@dataclass(frozen=True)
class BondTable:
    """`weights` is exp(level)·L by [kind, τ in days, node], with zeros for the nodes that fill up the width.

    Kind 0 is the bond. The others are tilts, one for each accrual A of `quarters`. A coupon that is paid one day after
    its end has the loading B(τ) + δ, with δ = B(τ + A + 1) − B(τ + A) − B(τ + 1) + B(τ), where its stand-in has B(τ).
    Its tilt is what that adds to Q, to first order: −Q(τ)·δᵀ(x + ΣB(τ)).
    """

    nodes: Floats  # B[node, factor]
    weights: Floats

    @classmethod
    def of(cls, model: RateModel, samples: Samples, horizon: int, quarters: Ints) -> "BondTable":
        tenors, panels = _interpolation(model.kinks, horizon)
        loadings = model.loadings(tenors / YEAR)
        for_tilts = _off_the_curve(model, tenors) if len(quarters) else loadings[:0]
        candidates = np.vstack([loadings, for_tilts])
        all_rises = np.expm1(np.minimum(samples.log_q(candidates), 30))
        rises = all_rises[:, : len(tenors)]
        # Each sample and each tenor counts by its own size, so that wide paths and long bonds do not drown the rest.
        by_sample = _reciprocal(np.abs(rises).max(axis=1, keepdims=True))
        by_candidate = _reciprocal(np.linalg.norm(all_rises * by_sample, axis=0))
        by_candidate[len(tenors) :] *= _SIZE_OF_A_TILT
        basis, triangle, order = linalg.qr(all_rises * by_sample * by_candidate, mode="economic", pivoting=True)
        tolerance = _TOLERANCE if horizon <= _USUAL_HORIZON else _FINER_TOLERANCE
        rank = int(np.count_nonzero(np.abs(triangle.diagonal()) > tolerance))
        nodes = order[:rank]

        def fitted(target: Floats, at_rest: float) -> Floats:
            """L[τ, node] for a function that is `at_rest` + target[sample, tenor]."""
            solved = linalg.solve_triangular(triangle[:rank, :rank], basis[:, :rank].T @ (target * by_sample))
            of_nodes = solved.T * by_candidate[nodes]
            weights = np.zeros((len(tenors), -(-(rank + 1) // LANES) * LANES))
            weights[:, 0], weights[:, 1 : rank + 1] = at_rest - of_nodes.sum(axis=1), of_nodes
            return weights

        def daily_change(days: Ints) -> Floats:
            return model.loadings((days + 1) / YEAR) - model.loadings(days / YEAR)

        kinds = [fitted(rises, 1.0)]
        for accrual in quarters * QUARTER:
            delta = daily_change(tenors + accrual) - daily_change(tenors)
            kinds.append(fitted((1 + rises) * samples.slope_of_log_q(loadings, delta), 0.0))
        on_tenors, weights = np.array(kinds), np.empty((len(kinds), horizon + 1, kinds[0].shape[1]))
        for panel in panels:
            np.matmul(panel.to_every_day, on_tenors[:, panel.tenors], out=weights[:, panel.days])
        if (scales := _scales(model, horizon)) is not None:
            weights *= scales[:, None]
        return cls(candidates[np.append(0, nodes)], weights)


class BondTables(NamedTuple):
    """Some `BondTable`s, end to end. Table k has the nodes from node_starts[k] on."""

    number: Ints  # [currency, sort]
    node_starts: Ints
    nodes: Floats  # B[node, factor], filled up with zeros
    first_weight: Ints  # [table]
    days: Ints  # [table]: how many tenors each kind has
    width: Ints  # [table]
    weights: Floats

    @classmethod
    def of(cls, tables: dict[tuple[int, int], BondTable], currencies: int) -> "BondTables":
        """The keys are a currency's position and a sort."""
        number, own = np.full((currencies, 2 * WITH_TILTS), NO_TABLE), list(tables.values())
        for position, key in enumerate(tables):
            number[key] = position
        node_starts = np.cumsum([0, *(len(table.nodes) for table in own)])
        nodes = np.zeros((node_starts[-1], max((table.nodes.shape[1] for table in own), default=1)))
        for table, first in zip(own, node_starts, strict=False):
            nodes[first : first + len(table.nodes), : table.nodes.shape[1]] = table.nodes
        first_weight = np.cumsum([0, *(table.weights.size for table in own)])
        weights = lanes.aligned((first_weight[-1],))
        np.concatenate([np.empty(0), *(table.weights.ravel() for table in own)], out=weights)
        return cls(
            number,
            node_starts,
            nodes,
            first_weight,
            np.array([table.weights.shape[1] for table in own], dtype=np.int64),
            np.array([table.weights.shape[2] for table in own], dtype=np.int64),
            weights,
        )


@lru_cache(maxsize=32)  # every era asks
def _scales(model: RateModel, horizon: int) -> Floats | None:
    """exp(level) by τ in days, or None where that is 1 throughout."""
    levels = level(model, np.arange(horizon + 1))
    return np.exp(levels) if levels.any() else None


def _off_the_curve(model: RateModel, tenors: Ints) -> Floats:
    """More candidates for nodes: the loadings of those tenors, with one factor's taken a quarter later.

    With several factors a tilt's δ does not point along the curve B(τ), so no sum of real bonds can follow it.
    """
    loadings, later = model.loadings(tenors / YEAR), model.loadings((tenors + QUARTER) / YEAR)
    return np.vstack([np.where(is_later, later, loadings) for is_later in np.eye(loadings.shape[1], dtype=bool)])


def _reciprocal(sizes: Floats) -> Floats:
    return np.divide(1, sizes, out=np.zeros(sizes.shape), where=sizes > 1e-30)


class _Panel(NamedTuple):
    days: slice
    tenors: slice
    to_every_day: Floats  # [day, tenor]


@cache
def _interpolation(kinks: tuple[float, ...], horizon: int) -> tuple[Ints, list[_Panel]]:
    """Some whole days, and the matrices that take a smooth function from those tenors to every day.

    It is a polynomial through Chebyshev's points in each panel, and no panel straddles a kink.
    """
    last_days = np.floor(np.array([*_PANEL_EDGES, *kinks]) * YEAR).astype(np.int64)
    edges = np.unique([0, *(last_days[last_days < horizon] + 1), horizon + 1])
    places = (1 - np.cos(np.linspace(0, np.pi, _POINTS_IN_A_PANEL))) / 2
    tenors: list[int] = []
    panels = []
    for first, stop in pairwise(edges):
        points = np.unique(np.rint(first + places * (stop - 1 - first)).astype(np.int64))
        known, wanted = (
            np.polynomial.chebyshev.chebvander(2 * (days - first) / (stop - first) - 1, len(points) - 1)
            for days in (points, np.arange(first, stop))
        )
        own = slice(len(tenors), len(tenors) + len(points))
        panels.append(_Panel(slice(first, stop), own, np.ascontiguousarray(np.linalg.solve(known.T, wanted.T).T)))
        tenors += points.tolist()
    return np.array(tenors), panels
