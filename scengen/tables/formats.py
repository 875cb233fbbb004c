"""Tells what kind of file some bytes are, and reads the kinds that are neither text nor a workbook."""

import gzip
import io
import re
import zlib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scengen.errors import InputError
from scengen.tables import limits
from scengen.tables.sheet import BLANKS, GROUPED_NUMBER, Sheet, trimmed

GZIP, PARQUET, ZIP = b"\x1f\x8b", b"PAR1", b"PK\x03\x04"

# By how they start.
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an old xls workbook, or has a password",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument (ods) file",
    rb"%PDF-": "a PDF",
    rb"ARROW1|FEA1": "a Feather (Arrow) file",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"SQLite format 3": "an SQLite database",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x93NUMPY": "a NumPy file",
    rb"BZh[1-9]1AY": "compressed with bzip2",
    rb"\xfd7zXZ": "compressed with xz",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"7z\xbc\xaf|Rar!|.{257}ustar": "a 7z, rar or tar archive",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"(\xef\xbb\xbf)?\s*(?i:<!doctype html|<html|<table)": "an HTML page",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|\w+[^<>\n]*>\s*<)": "XML",
    rb"(\xef\xbb\xbf)?\s*(\[\s*[\[{]|\{\s*\")": "JSON",
    rb"\{\\rtf": "an RTF document",
}
_ROWS_AT_ONCE = 8192
_UNNAMED_INDEX = "__index_level_"  # what pandas calls an index that has no name


def other_format(label: str, what: str) -> InputError:
    return InputError(f"{label}: is {what}; save it as CSV (plain or gzipped), xlsx or Parquet")


def refuse_other_formats(data: bytes, label: str) -> None:
    for start, what in _REFUSED.items():
        if re.match(start, data[:1000], re.DOTALL):
            raise other_format(label, what)


def gunzipped(data: bytes, label: str) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            unpacked = stream.read(limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{label}: is a damaged or unfinished gzip file; compress it again") from None
    if len(unpacked) > limits.FILE_BYTES:
        raise _unpacks_too_far(label)
    return unpacked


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
            raise _unpacks_too_far(label)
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


def _unpacks_too_far(label: str) -> InputError:
    return InputError(f"{label}: unpacks to beyond the limit of {limits.FILE_BYTES // limits.MEGABYTE} MB; split it")
