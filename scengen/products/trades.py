"""Like trades of a book, as the columns that their legs are built from."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scengen.arrays import Bools, Floats, Ints
from scengen.market.calendars import Calendar
from scengen.market.dates import day_numbers
from scengen.market.indices import Index
from scengen.products.fixings import PastFixings


@dataclass(frozen=True)
class Trades:
    """Trades of one type, index and calendar. `terms` are rows of `Project.trades`; arrays are by [row]."""

    terms: pd.DataFrame
    number: Ints  # each one's place in the book
    notional_steps: pd.DataFrame
    index: Index
    calendar: Calendar  # of their schedules
    today: int  # the day number from which days are counted
    fixings: PastFixings

    def where(self, chosen: Bools) -> "Trades":
        return replace(self, terms=self.terms[chosen], number=self.number[chosen])

    def with_terms(self, **columns: object) -> "Trades":
        return replace(self, terms=self.terms.assign(**columns))  # type: ignore[arg-type]

    def floats(self, column: str) -> Floats:
        return self.terms[column].to_numpy(float)

    def ints(self, column: str) -> Ints:
        return self.terms[column].to_numpy(np.int64)

    def flags(self, column: str) -> Bools:
        return self.terms[column].to_numpy(bool)

    def dates(self, column: str) -> Ints:
        """As day numbers."""
        return day_numbers(self.terms[column])
