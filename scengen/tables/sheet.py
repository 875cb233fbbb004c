"""A table's cells as text, whichever kind of file held them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scengen.arrays import Ints
from scengen.errors import InputError
from scengen.tables import limits

Mask = NDArray[np.bool_]

BLANKS = " \t\r\n\u00a0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"
GROUPED_NUMBER = r"(^|[^\d.])[1-9]\d{0,2}\.\d{3}($|[^\d.])"  # as text, 1.234 may be a thousand and more
_ROWS_AT_ONCE = 20_000


@dataclass
class Sheet:
    """`columns` hold the trimmed cells below the header, and `lines` the rows' numbers, as a spreadsheet has them."""

    label: str
    form: str
    header: list[str]
    header_line: int
    columns: list[pa.Array]
    lines: Ints
    name: str = ""  # in its workbook
    delimiter: str = ""
    exact_points: bool = False  # whether 1.234 can only be a stored number, and so has a decimal point
    titles: list[str] = field(default_factory=list)
    short_lines: list[int] = field(default_factory=list)  # those with fewer cells than the header

    def row(self, row: int) -> list[str]:
        return [column[int(row)].as_py() for column in self.columns]

    def rows_at(self, rows: Ints) -> "Sheet":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, header=list(self.header), columns=columns, lines=self.lines[rows])

    def keep(self, rows: Mask) -> None:
        if not rows.all():
            self.columns = [column.filter(rows) for column in self.columns]
            self.lines = self.lines[rows]


def as_mask(flags: pa.Array) -> Mask:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=bool)


def trimmed(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    cells = pc.utf8_trim(cells, BLANKS)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def to_columns(rows: Iterable[Sequence[str]], width: int) -> list[pa.Array]:
    """Rows of that width as columns, taken in batches so that few Python strings live at once."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    rows = iter(rows)
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        for column, cells in zip(chunks, zip(*batch, strict=True), strict=True):
            column.append(pa.array(cells, pa.string()))
    return [trimmed(pa.chunked_array(column, pa.string())) for column in chunks]


@dataclass(frozen=True)
class HeaderSearch:
    """`score` counts the cells of a row that name a column. `skips` says which row numbers to pass over."""

    score: Callable[[Sequence[str]], int]
    skips: Callable[[Ints], Mask]
    stated_row: int | None = None

    @property
    def depth(self) -> int:
        """How many rows to look at."""
        return limits.ROWS_ABOVE_HEADER + (self.stated_row or 1)

    def best(self, rows: Sequence[Sequence[str]], label: str) -> tuple[int, int]:
        """The header's place, and how many columns it names.

        It is the stated row; else the first that names the most; else, if none names two, the first full row.
        """
        if self.stated_row:
            if self.stated_row > len(rows) or not any(rows[self.stated_row - 1]):
                raise InputError(f"{label}: row {self.stated_row} is empty, so it is no header; correct header_row")
            return self.stated_row - 1, self.score(rows[self.stated_row - 1])
        skipped = self.skips(np.arange(len(rows)) + 1)
        candidates = [() if skip else row for row, skip in zip(rows, skipped, strict=True)]
        scores = [self.score(row) for row in candidates]
        if max(scores, default=0) > 1:
            return scores.index(max(scores)), max(scores)
        filled = [sum(map(bool, row)) for row in candidates] or [0]
        first = next(n for n, count in enumerate(filled) if count >= min(max(filled), max(2, max(filled) - 1)))
        return first, scores[first] if scores else 0


def titles_of(rows: Sequence[Sequence[str]]) -> list[str]:
    return [" ".join(filter(None, row)) for row in rows if any(row)]
