"""The rows of a revaluation: the netting sets, then the counterparties."""

import numpy as np

from scengen.arrays import Floats, Ints


class Rows:
    """A counterparty's exposure is the sum of its sets' on each path. One with a single set only repeats that set."""

    def __init__(self, counterparty_of_set: Ints) -> None:
        self.sets, set_counts = len(counterparty_of_set), np.bincount(counterparty_of_set)
        self.count = self.sets + len(set_counts)
        self.owner = self.sets + counterparty_of_set  # [set]: its counterparty's row
        self.has_siblings = set_counts[counterparty_of_set] > 1  # [set]
        self.only_sets = np.flatnonzero(~self.has_siblings)
        self.first_sets = np.cumsum(set_counts) - set_counts  # [counterparty]

    def with_counterparties(self, by_set: Ints) -> Ints:
        """[row]: a counterparty has the largest of its sets' values."""
        return np.concatenate([by_set, np.maximum.reduceat(by_set, self.first_sets)])


class CounterpartyTotals:
    """Adds up exposures [path] for the counterparties that have several sets."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._by_row: dict[int, Floats] = {}

    def add(self, sets: Ints, values: Floats) -> None:
        for position in np.flatnonzero(self._rows.has_siblings[sets]):
            row, exposure = int(self._rows.owner[sets[position]]), np.maximum(values[position], 0)
            self._by_row[row] = np.add(exposure, self._by_row[row], out=exposure) if row in self._by_row else exposure

    def take(self) -> tuple[Ints, Floats]:
        """The rows, and their totals [row, path]. The next totals start from nothing."""
        totals, self._by_row = self._by_row, {}
        return np.array(list(totals), dtype=np.int64), np.array(list(totals.values()))
