"""Reads Parquet files."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scengen.errors import InputError
from scengen.tables import limits
from scengen.tables.formats.kinds import unpacks_too_far
from scengen.tables.sheet import BLANKS, GROUPED_NUMBER, Sheet, trimmed

_ROWS_AT_ONCE = 8192
_UNNAMED_INDEX = "__index_level_"  # what pandas calls an index that has no name


def read_parquet(data: bytes, label: str) -> Sheet:
    """Its values as text, so that they pass the same checks as any others. The column names count as row 1."""
    try:
        table = _index_first(_bounded_table(data, label))
        columns = [_as_text(column) for column in table.columns]
    except (pa.ArrowException, OSError, ValueError):
        raise InputError(f"{label}: is a damaged or unfinished Parquet file; write it again") from None
    header = ["" if name.startswith(_UNNAMED_INDEX) else name.strip(BLANKS) for name in table.column_names]
    typed = [pa.types.is_floating(kind) or pa.types.is_decimal(kind) for kind in table.schema.types]
    texts = [column for column, is_number in zip(columns, typed, strict=True) if not is_number]
    exact = not any(pc.any(pc.match_substring_regex(column, GROUPED_NUMBER)).as_py() for column in texts)
    return Sheet(label, "Parquet", header, 1, columns, np.arange(table.num_rows) + 2, exact_points=exact)


def _bounded_table(data: bytes, label: str) -> pa.Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    rows, width = file.metadata.num_rows, file.metadata.num_columns
    if rows > limits.ROWS or width > limits.COLUMNS or rows * width > limits.CELLS:
        raise InputError(
            f"{label}: {width:,} columns by {rows:,} rows are beyond the limits of {limits.COLUMNS:,} columns, "
            f"{limits.ROWS:,} rows and {limits.CELLS:,} cells; remove what is not needed"
        )
    batches, size = [], 0
    for batch in file.iter_batches(_ROWS_AT_ONCE, use_threads=False):
        size += batch.nbytes
        if size > limits.FILE_BYTES:
            raise unpacks_too_far(label)
        batches.append(batch)
    return pa.Table.from_batches(batches, file.schema_arrow)


def _index_first(table: pa.Table) -> pa.Table:
    """Where it would stand in a CSV file."""
    names = table.column_names
    return table.select(sorted(range(len(names)), key=lambda place: not names[place].startswith(_UNNAMED_INDEX)))


def _as_text(column: pa.ChunkedArray) -> pa.Array:
    try:
        text = column.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # a list or a picture, say, which no reader will accept
        return pa.repeat(f"<{column.type}>", len(column))
    if pa.types.is_floating(column.type):
        text = pc.if_else(pc.is_nan(column), "", text)
    return trimmed(text.fill_null(""))
