"""What valuation is asked for, and what it answers."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scengen.arrays import Floats, Ints, Singles
from scengen.compiled.lanes import aligned
from scengen.products.cashflows import Columns


@dataclass(frozen=True)
class Visits(Columns):
    """A visit is one row, such as a netting set, on one day. Visits are kept in the order of their days."""

    row: Ints
    day: Ints

    @classmethod
    def of(cls, rows: Ints, days: Ints) -> "Visits":
        """Each of the rows on each of the ascending days."""
        return cls(np.tile(rows, len(days)), np.repeat(days, len(rows)))

    @cached_property
    def day_starts(self) -> Ints:
        """Where each day's visits start, and then where the last end."""
        is_start = np.ones(len(self.day) + 1, dtype=bool)
        np.not_equal(self.day[1:], self.day[:-1], out=is_start[1:-1])
        return is_start.nonzero()[0]

    @cached_property
    def days(self) -> Ints:
        """The distinct days."""
        return np.asarray(self.day[self.day_starts[:-1]])

    @cached_property
    def day_number(self) -> Ints:
        """Each visit's position among `days`."""
        return np.repeat(np.arange(len(self.days)), np.diff(self.day_starts))

    @cached_property
    def by_row(self) -> Ints:
        """The order that puts each row's visits together. What they share then stays in the processor's cache."""
        # NumPy sorts short numbers by their digits, without comparing them.
        return np.argsort(self.row.astype(np.min_scalar_type(self.row.max(initial=0))), kind="stable")


class Values(NamedTuple):
    """The value on a path is centre[visit] + spread[visit, path], so what is the same on all paths stays exact."""

    centre: Floats
    spread: Singles

    @classmethod
    def empty(cls, visits: int, paths: int) -> "Values":
        return cls(np.empty(visits), aligned((visits, paths), np.float32))

    def part(self, visits: Ints | slice) -> "Values":
        return Values(self.centre[visits], self.spread[visits])

    def on_paths(self) -> Floats:
        """[visit, path]."""
        return self.spread + self.centre[:, None]
