"""A table's cells as text, whichever kind of file held them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scengen.arrays import Ints

Mask = NDArray[np.bool_]
HeaderScore = Callable[[Sequence[str]], int]  # how many of a row's cells name a column

BLANKS = " \t\r\n\u00a0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"
_ROWS_AT_ONCE = 20_000


@dataclass
class Sheet:
    """`columns` hold the trimmed cells below the header, and `lines` each row's number in the file."""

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


def best_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> tuple[int, int]:
    """The first row that names the most columns, and how many. If none names two, the first full row."""
    scores = [score(row) for row in rows]
    if max(scores, default=0) > 1:
        return scores.index(max(scores)), max(scores)
    filled = [sum(map(bool, row)) for row in rows] or [0]
    first = next(n for n, count in enumerate(filled) if count >= min(max(filled), max(2, max(filled) - 1)))
    return first, scores[first] if scores else 0


def titles_of(rows: Sequence[Sequence[str]]) -> list[str]:
    return [" ".join(filter(None, row)) for row in rows if any(row)]
