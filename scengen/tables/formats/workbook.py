"""Reads xlsx workbooks.

The library that reads the values lays each sheet out in full, reads an error as an empty cell, and knows nothing
of number formats. So the workbook's XML is scanned first: for its size, its errors and its percentages.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from typing import Any
from xml.etree import ElementTree

import numpy as np

from scengen.errors import InputError
from scengen.tables import limits
from scengen.tables.formats.kinds import other_format
from scengen.tables.sheet import BLANKS, GROUPED_NUMBER, HeaderSearch, Sheet, titles_of, to_columns

_TAG = rb"<(?:\w+:)?"
_CELL_START = re.compile(_TAG + rb"c[\s/>]")
_VALUE = re.compile(_TAG + rb"(?:v|is)>")
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)([0-9]*)["']""")
_ROW_NUMBER = re.compile(rb"""r\s*=\s*["'][A-Za-z]*0*([0-9]{1,12})""")
_COLUMN_LETTERS = re.compile(rb"""r\s*=\s*["']([A-Za-z]+)[0-9]""")
_SHARED_TEXT = re.compile(rb"""t=["']s["'][^<>]*>\s*""" + _TAG + rb"v>([0-9]{1,9})<")
_ERROR = re.compile(_TAG + rb"""c(\s[^<>]*t=["']e["'][^<>]*)>(?:<[^v][^<]*)*(?:<v>([^<]*))?""")
_UNCALCULATED = re.compile(rb"""<c(\s(?![^<>]*t="str")[^<>]*)><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>""")
_GROUPED = re.compile(GROUPED_NUMBER)
_BUILT_IN_PERCENT_FORMATS = ("9", "10")


class Workbook:
    def __init__(self, data: bytes, label: str) -> None:
        from python_calamine import CalamineWorkbook

        self.label = label
        with _Readable(label):
            self._parts = _unpack(data, label)
            if "xl/workbook.xml" not in self._parts:
                raise other_format(label, "an xlsb workbook" if "xl/workbook.bin" in self._parts else "a zip archive")
            self._sheet_parts = _sheet_parts(self._parts)
            self._percent_styles = _percent_styles(self._parts.get("xl/styles.xml"))
            self._text_lengths = _shared_text_lengths(self._parts.get("xl/sharedstrings.xml", b""), label)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.sheet_names = list(self._sheet_parts)
        self._cells = 0

    def label_of(self, name: str) -> str:
        return f"{self.label}, sheet {name}"

    def has_data(self, name: str) -> bool:
        return bool(_VALUE.search(self._parts.get(self._sheet_parts[name], b"")))

    def sheet(self, name: str, search: HeaderSearch) -> Sheet:
        label = self.label_of(name)
        with _Readable(label):
            xml = self._parts[self._sheet_parts[name]]
            self._check_size(xml, label)
            source = self._book.get_sheet_by_name(name)
            rows: list[list[Any]] = source.to_python(skip_empty_area=False)
            exact = not any(isinstance(cell, str) and _GROUPED.search(cell) for row in rows for cell in row)
            for row in rows:
                row[:] = map(_text, row)
            self._restore_what_is_shown(xml, rows)
            for (top, left), (bottom, _) in source.merged_cell_ranges or ():
                for row in rows[top + 1 : bottom + 1]:
                    row[left : left + 1] = rows[top][left : left + 1]
        head = [[cell.strip(BLANKS) for cell in row] for row in rows[: search.depth]] or [[]]
        at, _ = search.best(head, label) if self.has_data(name) else (0, 0)
        columns, lines = to_columns(rows[at + 1 :], len(head[at])), np.arange(at + 1, len(rows)) + 1
        return Sheet(label, "workbook", head[at], at + 1, columns, lines, name, "", exact, titles_of(head[:at]))

    def _check_size(self, xml: bytes, label: str) -> None:
        height, width = _extent(xml)
        self._cells += height * width
        if self._cells > limits.WORKBOOK_CELLS or width > limits.COLUMNS:
            raise InputError(
                f"{label}: reaches {height:,} rows by {width:,} columns, beyond the limits of {limits.COLUMNS:,} "
                f"columns and {limits.WORKBOOK_CELLS:,} cells a workbook; delete unused rows and columns, or use CSV"
            )
        # Every use of a shared text becomes a copy of it.
        lengths = self._text_lengths
        if (
            max(lengths, default=0) * height * width > limits.WORKBOOK_BYTES
            and sum(lengths[int(use[1])] for use in _SHARED_TEXT.finditer(xml)) > limits.WORKBOOK_BYTES
        ):
            raise _too_large(label)

    def _restore_what_is_shown(self, xml: bytes, rows: list[list[str]]) -> None:
        if self._percent_styles:
            styled = _TAG + rb"""c(\s[^<>]*\bs=["'](?:""" + b"|".join(self._percent_styles) + rb""")["'][^<>]*)>"""
            for _, row, column in _places(re.compile(styled), xml):
                if row < len(rows) and column < len(rows[row]) and re.fullmatch(r"-?\d[\d.e+-]*", rows[row][column]):
                    rows[row][column] = f"{Decimal(rows[row][column]).scaleb(2):f}%"
        for pattern, hint in ((_ERROR, b't="e"'), (_UNCALCULATED, b"<f")):
            for match, row, column in _places(pattern, xml) if hint in xml else ():
                if row < len(rows) and column < len(rows[row]):
                    shown = (match[2] or b"#VALUE!").decode() if pattern is _ERROR else "=formula never calculated"
                    rows[row][column] = shown


class _Readable:
    """Turns whatever the zip, XML and Rust libraries raise on a damaged file, panics too, into an input error."""

    def __init__(self, label: str) -> None:
        self.label = label

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error and not isinstance(error, InputError | KeyboardInterrupt | SystemExit):
            raise InputError(f"{self.label}: is damaged or is not an xlsx workbook; save it as xlsx or CSV") from None


def _too_large(label: str) -> InputError:
    return InputError(
        f"{label}: unpacks to beyond the limits of {limits.WORKBOOK_BYTES // limits.MEGABYTE} MB and "
        f"{limits.WORKBOOK_PARTS:,} parts; save the table as CSV"
    )


def _unpack(data: bytes, label: str) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if len(members) > limits.WORKBOOK_PARTS or sum(one.file_size for one in members) > limits.WORKBOOK_BYTES:
            raise _too_large(label)
        parts = {}
        for member in members:
            # Reading no more than the stated size makes a part that understates it fail its checksum.
            with archive.open(member) as stream:
                parts[member.filename.lower()] = stream.read(member.file_size + 1)
        return parts


def _elements(xml: bytes, path: str) -> list[ElementTree.Element]:
    if b"<!DOCTYPE" in xml or len(xml) > 32 * limits.MEGABYTE:
        raise ValueError("not a part that a spreadsheet writes")
    return ElementTree.fromstring(xml).findall(path)


def _sheet_parts(parts: dict[str, bytes]) -> dict[str, str]:
    """The name of each worksheet, and the part that holds it."""
    targets = {link.get("Id"): link.attrib["Target"] for link in _elements(parts["xl/_rels/workbook.xml.rels"], "*")}
    found = {}
    for sheet in _elements(parts["xl/workbook.xml"], "{*}sheets/{*}sheet"):
        target = targets[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))].lower()
        if "chartsheets/" not in target:
            found[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return found


def _percent_styles(xml: bytes | None) -> list[bytes]:
    if xml is None:
        return []
    formats = set(_BUILT_IN_PERCENT_FORMATS)
    for custom in _elements(xml, "{*}numFmts/{*}numFmt"):
        # A quoted or escaped sign is only printed; it does not scale the number.
        if "%" in re.sub(r'"[^"]*"|[\\_].', "", custom.get("formatCode", "")):
            formats.add(custom.attrib["numFmtId"])
    styles = _elements(xml, "{*}cellXfs/{*}xf")
    return [b"%d" % number for number, style in enumerate(styles) if style.get("numFmtId") in formats]


def _shared_text_lengths(xml: bytes, label: str) -> list[int]:
    stated = re.search(rb"""uniqueCount=["']([0-9]{1,30})""", xml[:2000])
    if max(int(stated[1]) if stated else 0, xml.count(b"si>") // 2) > limits.WORKBOOK_CELLS:
        raise _too_large(label)
    starts = [match.start() for match in re.finditer(_TAG + rb"si[\s/>]", xml)]
    return list(map(int, np.diff([*starts, len(xml)])))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()[:8])))


def _extent(xml: bytes) -> tuple[int, int]:
    """An upper bound on the rows and columns that the sheet's cells span."""
    if (cells := xml.count(b"<c ") + xml.count(b"<c>") + xml.count(b"<c/")) > limits.WORKBOOK_CELLS:
        return cells, 1
    # Cells that are formatted but empty take no room, and often run to the sheet's edge.
    cells_only = xml[max(xml.find(b"sheetData"), 0) : xml.rfind(b"sheetData")]
    filled = re.sub(rb"<(?:c|row) r=[^<>]*/>", b"", cells_only)
    height = max(map(int, set(_ROW_NUMBER.findall(filled))), default=0)
    letters = _COLUMN_LETTERS.findall(filled)
    width = max(map(_column_number, set(letters)), default=0)
    if len(_CELL_START.findall(filled)) > len(letters):
        # A cell or row without a reference follows the one before it.
        rows = _ROW_END.split(xml)
        return height + len(rows), width + max(len(_CELL_START.findall(row)) for row in rows)
    return height, width


def _places(pattern: re.Pattern[bytes], xml: bytes) -> Iterator[tuple[re.Match[bytes], int, int]]:
    for match in pattern.finditer(xml):
        if (reference := _REFERENCE.search(match[1])) and reference[1] and reference[2]:
            yield match, int(reference[2]) - 1, _column_number(reference[1]) - 1


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else repr(cell)
    return str(cell.date() if isinstance(cell, datetime) and cell.time() == time() else cell)
