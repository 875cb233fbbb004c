"""The revaluation kernel for linear flows. Its cost on a date does not depend on the number of trades."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from scengen.arrays import Floats, Ints
from scengen.market.curve import Discounting
from scengen.market.dates import YEAR
from scengen.products.cashflows import Cashflows
from scengen.simulation.draws import Draws
from scengen.simulation.paths import Simulation
from scengen.valuation.coupons import FixedCoupons
from scengen.valuation.nodes import Matrix, Nodes

_PATHS_IN_CACHE = 1024
_DENSE_FROM = 0.05  # the share of non-zeros at which a dense product overtakes a sparse one


class Ladder:
    """Trades netted into rows of dated amounts. `row_of_trade` is −1 for a trade to leave out.

    A coupon that has not fixed is worth a bond maturing at its start, so it stands in the ladder as one. Once a
    path has fixed it, that entry is taken out again and the coupon gets a column of its own, shared by all rows.
    """

    def __init__(self, flows: Cashflows, row_of_trade: Ints, rows: int, discount: Discounting) -> None:
        fixed, floating = flows.fixed, flows.floating
        if (row_of_trade < 0).any():
            fixed, floating = fixed[row_of_trade[fixed.trade] >= 0], floating[row_of_trade[floating.trade] >= 0]
        used = np.flatnonzero(np.bincount(floating.coupon, minlength=len(flows.coupons)))
        used = used[np.argsort(flows.coupons.start[used], kind="stable")]
        self.coupons = coupons = flows.coupons[used]
        column = np.zeros(len(flows.coupons), dtype=np.int64)
        column[used] = np.arange(len(used))
        floating_row, floating_column = row_of_trade[floating.trade], column[floating.coupon]
        self.holdings = _netted(floating_row, floating_column, floating.amount, (rows, len(used)))

        self.start_amounts = coupons.value_today(discount) / np.exp(discount.log_discount(coupons.start / YEAR))
        days = np.concatenate([fixed.day, coupons.start[floating_column]])
        occurs = np.bincount(days) > 0
        self.days = np.flatnonzero(occurs)
        self.amounts = _netted(
            np.concatenate([row_of_trade[fixed.trade], floating_row]),
            (np.cumsum(occurs) - 1)[days],
            np.concatenate([fixed.amount, floating.amount * self.start_amounts[floating_column]]),
            (rows, len(self.days)),
        )

    def valuer(self, simulation: Simulation, day: int, rows: Ints) -> Callable[[Draws, Floats], Floats]:
        """A function that writes a tile's values [row, path] on that day, and returns the tile's state."""
        coupons = self.coupons
        nodes = Nodes(simulation.model, day, int(self.days.max(initial=0)), *simulation.extent(day))
        weights, tilts = (array[rows] for array in self._node_weights(nodes))
        bonds, (power, node) = weights.shape[1], np.nonzero(tilts.any(axis=0))
        weights = np.hstack([weights, tilts[:, power, node]])

        running = np.flatnonzero((coupons.fixing <= day) & (coupons.pay > day))
        fixed = FixedCoupons(coupons[running], simulation, day)
        exponents, holdings = fixed.log_growth + fixed.log_discount, self.holdings[:, running][rows]
        few_holdings = sparse.issparse(holdings) and holdings.nnz < _DENSE_FROM * len(rows) * len(running)
        split, bond_exponents = weights.shape[1], np.column_stack([-nodes.loadings, nodes.loadings @ nodes.centre])
        if few_holdings:
            holdings = holdings.tocsr()
        else:
            weights = np.hstack([weights, holdings.toarray() if sparse.issparse(holdings) else holdings])

        def write_values(tile: Draws, values: Floats) -> Floats:
            features, state = fixed.features(tile)
            offset, state_and_one = state - nodes.centre[:, None], np.vstack([state, features[-1]])
            space = np.empty((split + len(running), min(tile.paths, _PATHS_IN_CACHE)))
            for first in range(0, tile.paths, _PATHS_IN_CACHE):
                paths = slice(first, first + _PATHS_IN_CACHE)
                columns = space[:, : offset[:, paths].shape[1]]
                np.exp(np.matmul(bond_exponents, state_and_one[:, paths], out=columns[:bonds]), out=columns[:bonds])
                if len(node):
                    np.multiply(columns[node], _powers(offset[:, paths])[power], out=columns[bonds:split])
                np.exp(np.matmul(exponents, features[:, paths], out=columns[split:]), out=columns[split:])
                np.matmul(weights, columns[: weights.shape[1]], out=values[:, paths])
                if few_holdings:
                    values[:, paths] += holdings @ columns[split:]
            return state

        return write_values

    def _node_weights(self, nodes: Nodes) -> tuple[Floats, Floats]:
        """Weights [row, node] of the bonds, and [row, power, node] of the bonds times the state's `_powers`.

        The latter are for coupons paid late, whose start's bond is multiplied by P(t, pay)/P(t, end) where the ladder
        has today's ratio. The lag is days, so second order in the state is enough.
        """
        coupons, day = self.coupons, nodes.day
        weights = nodes.project(self.amounts, self.days, np.ones((len(self.days), 1)))
        fixed = np.flatnonzero((coupons.fixing <= day) & (coupons.start > day))
        if len(fixed):
            weights -= nodes.project(self.holdings[:, fixed], coupons.start[fixed], self.start_amounts[fixed, None])
        late = np.flatnonzero((coupons.fixing > day) & (coupons.pay != coupons.end))
        if not len(late):
            return weights[:, 0], weights[:, :0]
        pay, end = coupons.pay[late], coupons.end[late]
        amounts = np.exp(coupons.log_scale[late] + nodes.log_centre_bonds(pay) - nodes.log_centre_bonds(end))
        slopes = nodes.model.loadings((end - day) / YEAR) - nodes.model.loadings((pay - day) / YEAR)
        first, second = np.triu_indices(slopes.shape[1])
        taylor = _powers(slopes.T).T * np.append(np.ones(slopes.shape[1]), np.where(first == second, 0.5, 1))
        scales = np.column_stack([amounts - self.start_amounts[late], amounts[:, None] * taylor])
        tilted = nodes.project(self.holdings[:, late], coupons.start[late], scales)
        return weights[:, 0] + tilted[:, 0], tilted[:, 1:]


def _powers(values: Floats) -> Floats:
    """Each x_i, then each x_i·x_j with i ≤ j, of values[i, ...]."""
    return np.vstack([values, *(values[i] * values[i:] for i in range(len(values)))])


def _netted(row: Ints, column: Ints, amount: Floats, shape: tuple[int, int]) -> Matrix:
    """Add up amounts by row and column, in a matrix whose columns are quick to slice."""
    size = shape[0] * shape[1]
    if size <= max(2**18, len(amount) / (2 * _DENSE_FROM)):
        return np.bincount(column * shape[0] + row, amount, size).astype(float, copy=False).reshape(shape[::-1]).T
    return sparse.csc_array((amount, (row, column)), shape)
