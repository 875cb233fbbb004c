"""Each trade's share of a figure of its set.

EEPE and CVA are weighted sums, over days and paths, of the set's exposure. Where that is positive it is linear in the
trades' values and flows, but for what the thresholds, the minimum transfer and the independent amount leave over. A
trade's share is the same sum of its own part, which is the figure's derivative in the trade's size (Euler's
allocation).
"""

import numpy as np

from scengen.arrays import Floats, Ints
from scengen.exposure.collateral import Agreement, FlowsInMpor
from scengen.exposure.set_values import NetValues, SetValues


class Shares:
    """Adds up one figure's shares, for some sets. `total` is by [trade], for all the book's."""

    def __init__(self, valued: SetValues) -> None:
        self.valued, self.total = valued, np.zeros(len(valued.row_of_trade))

    def add_day(self, day: int, net: NetValues, day_weights: Floats, path_weights: Floats) -> None:
        """A day that counts in the figure as day_weights[row] × Σ path_weights[path] × exposure[row, path]."""
        counted = np.flatnonzero(day_weights[net.rows] > 0)
        rows = net.rows[counted]
        weights = (net.values[counted] > 0) * path_weights
        weights *= day_weights[rows, None]
        self.add_values(day, rows, weights)
        for look_back, positions in self._margined(rows):
            self._add_collateral(day, look_back, rows[positions], weights[positions])
            self.add_flows(day, look_back, rows[positions], weights[positions], unpaid_only=True)

    def add_values(self, day: int, rows: Ints, weights: Floats) -> None:
        """Σ weights[row, path] × each trade's value."""
        if len(rows):
            self.total += self.valued.trade_shares.weighted(day, rows, weights)

    def add_flows(self, day: int, look_back: int, rows: Ints, weights: Floats, unpaid_only: bool) -> None:
        """Σ weights[row, path] × what each trade has fall due in the margin period that ends on that day."""
        counted = self.valued.terms.flows_in_mpor[rows] != FlowsInMpor.BOTH if unpaid_only else np.ones(len(rows), bool)
        if not counted.any() or not look_back:
            return
        payments = self.valued.valuer.calendar.between(np.arange(day - look_back, day + 1), rows[counted], day)
        for position, (row, row_weights) in enumerate(zip(rows[counted], weights[counted], strict=True)):
            _, flows = payments.of(position)
            counts = self._agreement(row).stays_owed(flows) if unpaid_only else np.ones_like(flows)
            payments.add_shares(position, counts * row_weights, self.total)

    def add_margin_periods(self, day: int, rows: Ints, on_move: Floats, on_value_before: Floats) -> None:
        """With weights [row, path] on each period's smooth move, and on the value at its start."""
        look_backs = self.valued.terms.look_back[rows]
        self.add_values(day, rows, np.where(look_backs[:, None] > 0, on_move, on_value_before))
        for look_back, positions in self._margined(rows):
            if look_back:
                self.add_values(day - look_back, rows[positions], on_value_before[positions] - on_move[positions])
                self.add_flows(day, look_back, rows[positions], on_move[positions], unpaid_only=False)

    def _add_collateral(self, day: int, look_back: int, rows: Ints, weights: Floats) -> None:
        """The balance moves with the value at the last call, on the paths where that was beyond a threshold."""
        call_day, terms = max(day - look_back, 0), self.valued.terms[rows]
        follows = np.repeat((np.isnan(terms.collateral_balance) | (call_day > 0))[:, None], weights.shape[1], axis=1)
        with_thresholds = np.flatnonzero((terms.threshold > 0) | (terms.own_threshold > 0))
        values = self.valued.valuer.values(call_day, rows[with_thresholds])
        for position, value in zip(with_thresholds, values, strict=True):
            follows[position] &= self._agreement(rows[position]).is_beyond_threshold(value)
        self.add_values(call_day, rows, -weights * follows)

    def _margined(self, rows: Ints) -> list[tuple[int, Ints]]:
        """The positions of the margined rows, by their margin periods in days."""
        look_backs, margined = self.valued.terms.look_back[rows], self.valued.terms.margined[rows]
        return [(days, np.flatnonzero(margined & (look_backs == days))) for days in set(look_backs[margined].tolist())]

    def _agreement(self, row: int) -> Agreement:
        agreement = self.valued.agreements[row]
        assert agreement is not None
        return agreement
