"""Reads CSV and its relatives."""

import csv
import io
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from scengen.errors import InputError
from scengen.tables import limits
from scengen.tables.sheet import BLANKS, HeaderSearch, Sheet, titles_of, to_columns, trimmed

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


def check_extent(data: bytes, label: str) -> None:
    """Refuse too many rows, or an endless first one, before the bytes are even decoded."""
    line_count = max(data.count(b"\n"), data.count(b"\r") if b"\r" in data else 0)
    if line_count > limits.ROWS:
        raise InputError(f"{label}: its {line_count:,} rows are beyond the limit of {limits.ROWS:,}; split the project")
    if len(data) > (line_count + 1) * limits.LINE_CHARACTERS:
        raise _long_line(label)


def _long_line(label: str) -> InputError:
    return InputError(f"{label}: a line is beyond the limit of {limits.LINE_CHARACTERS:,} bytes; is it a table?")


def read_delimited(data: bytes, label: str, encoding: str, search: HeaderSearch) -> Sheet:
    """The table in UTF-8 `data`. Its last column, beyond the header, holds what overlong rows spill."""
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    head = list(islice(_lines(io.BytesIO(data), label), search.depth))
    if not "".join(head).strip(BLANKS):
        raise InputError(f"{label}: is empty; it needs a header row and data")
    delimiter, rows, ends, at = _find_header(head, search, label)
    header, line_count = rows[at], data.count(b"\n")
    if len(header) > limits.COLUMNS or len(header) * line_count > limits.CELLS:
        raise InputError(
            f"{label}: {len(header):,} columns by {line_count:,} rows are beyond the limits of {limits.COLUMNS:,} "
            f"columns and {limits.CELLS:,} cells; remove what is not needed"
        )
    first = sum(len(line.encode()) for line in head[: ends[at]])
    stop = max(_end_of_text(data), first)
    sheet = Sheet(label, f"{encoding}, {_DELIMITERS[delimiter]}", [*header, ""], at + 1, [], np.zeros(0, np.int64))
    sheet.delimiter, sheet.titles = delimiter, titles_of(rows[:at])
    if not _read_regular(data, first, stop, sheet):
        _read_irregular(data[first:stop], sheet)
    return sheet


def _end_of_text(data: bytes) -> int:
    """Before its last line breaks. A large file is not copied unless it ends in many."""
    return len(data.rstrip(b"\n")) if data.endswith(b"\n\n") else len(data) - data.endswith(b"\n")


def _lines(stream: io.BytesIO, label: str) -> Iterator[str]:
    while line := stream.readline(limits.LINE_CHARACTERS + 1):
        if len(line) > limits.LINE_CHARACTERS:
            raise _long_line(label)
        yield line.decode()


def _find_header(head: list[str], search: HeaderSearch, label: str) -> tuple[str, list[list[str]], list[int], int]:
    """The delimiter that gives the best header, the first rows, the line each ends on, and the header's place."""
    choices = []
    text = "".join(head)
    for delimiter in [mark for mark in _DELIMITERS if mark in text] or [","]:
        reader = csv.reader(head, delimiter=delimiter, skipinitialspace=True)
        try:
            records = [([cell.strip(BLANKS) for cell in row], reader.line_num) for row in reader]
        except csv.Error:
            continue
        rows = [row for row, _ in records]
        at, named = search.best(rows, label)
        choices.append(((named, len(rows[at])), (delimiter, rows, [end for _, end in records], at)))
    if not choices:
        raise InputError(f"{label}: a quotation mark near the top is never closed; close or remove it")
    return max(choices, key=lambda choice: choice[0])[1]


def _read_regular(data: bytes, first: int, stop: int, sheet: Sheet) -> bool:
    """The fast way, for one full row on every line of data[first:stop]. It holds the cells only once."""
    if data.find(b'"', first) >= 0 and (data.find(b' "', first) >= 0 or data.count(b'"', first) % 2):
        return False
    names = [str(n) for n in range(len(sheet.header) - 1)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[first:stop]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=sheet.delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return False
    rows, untrimmed = table.num_rows, table.columns
    if rows != data.count(b"\n", first, stop) + 1:
        return False
    del table
    sheet.columns = [*(trimmed(untrimmed.pop(0)) for _ in names), pa.repeat("", rows)]
    sheet.lines = np.arange(rows) + sheet.header_line + 1
    return True


def _read_irregular(body: bytes, sheet: Sheet) -> None:
    width, lines = len(sheet.header) - 1, []
    reader = csv.reader(_lines(io.BytesIO(body), sheet.label), delimiter=sheet.delimiter, skipinitialspace=True)

    def rows() -> Iterator[list[str]]:
        line, lines_read = sheet.header_line + 1, 0
        try:
            for row in reader:
                spans_lines, lines_read = reader.line_num > lines_read + 1, reader.line_num
                # A stray quotation mark swallows the rows after it into one cell.
                if spans_lines and any("\n" in cell and cell.count(sheet.delimiter) >= width - 1 for cell in row):
                    raise csv.Error
                if row:
                    lines.append(line)
                    if len(row) < width:
                        sheet.short_lines.append(line)
                    yield [*row[:width], *[""] * (width - len(row)), " ".join(row[width:])]
                line += 1
        except csv.Error:
            raise InputError(
                f"{sheet.label}, row {line}: a quotation mark is never closed; close or remove it"
            ) from None

    sheet.columns = to_columns(rows(), width + 1)
    sheet.lines = np.array(lines, dtype=np.int64)
